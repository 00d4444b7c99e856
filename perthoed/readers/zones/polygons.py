"""A file's polygons that touch the basin, in the study's coordinates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from perthoed.errors import InputError
from perthoed.numerics.arrays import BoolArray, FloatArray
from perthoed.readers import statements
from perthoed.readers.companions import sidecar
from perthoed.readers.files import locate
from perthoed.readers.projection import parse_crs, transform, wrapped
from perthoed.readers.statements import Stated
from perthoed.readers.zones.features import read_layers
from perthoed.readers.zones.layer import Layer


@dataclass(frozen=True)
class Zones:
    """Shapely polygons in the study's coordinates, and what was assumed or passed over."""

    polygons: tuple[Any, ...]
    notes: tuple[str, ...]


def read_zones(
    name: str | Path,
    crs: str | None,
    footprint: FloatArray,
    layer: str | None = None,
    own_crs: str | None = None,
) -> Zones:
    """Return the polygons that touch the basin.

    A file that names no coordinate system holds longitude and latitude if it can, as GeoJSON
    prescribes, and otherwise the study's coordinates.

    Args:
        name: The file.
        crs: The study's coordinate system.
        footprint: The basin's range of x and of y.
        layer: The one of the file's layers to read; by default all.
        own_crs: The file's coordinate system, if the user has stated it.
    """
    path = locate(name)
    layers = _chosen(path, read_layers(path), layer)
    given = statements.of_crs(own_crs, path)
    # After an export, the .prj beside the file is that of the Shapefile which it came from.
    is_export = path.suffix.lower() not in (".shp", ".zip") and sidecar(path, ".shp")
    beside = Stated() if is_export else statements.beside(path, given)
    names = dict.fromkeys(each.name for each in layers)
    polygons = []
    notes = []
    for each in layers:
        place = f"{path}, layer {each.name!r}" if len(names) > 1 else str(path)
        stated = statements.combine(
            place, statements.of_crs(each.crs, place), beside, overriding=given
        )
        polygons += _on_map(place, list(_polygons(place, each)), stated, crs, footprint)
        if empty := sum(shape is None for shape in each.shapes):
            notes.append(f"{place}: {empty} of its features have no shape, and were skipped")
    if len(names) > 1:
        notes.append(f"{path}: these layers count: {', '.join(names)}")
    basin = _box(footprint)
    touching = tuple(part for part in _areas(polygons) if part.intersects(basin))
    return Zones(touching, tuple(notes))


def inside(polygons: Sequence[Any], positions: FloatArray) -> BoolArray:
    """Return which positions lie in a polygon or on its edge."""
    hits = shapely.STRtree(polygons).query(shapely.points(positions), predicate="intersects")[0]
    return np.isin(np.arange(len(positions)), hits)


def _chosen(path: Path, layers: list[Layer], name: str | None) -> list[Layer]:
    chosen = [layer for layer in layers if name in (None, layer.name, *layer.within)]
    if name and not chosen:
        raise InputError(f"{path}: has no layer {name!r}, among {[each.name for each in layers]}")
    return chosen


def _polygons(place: str, layer: Layer) -> Iterator[Any]:
    """Yield each polygon by itself: taken together, two that overlap would cancel there."""
    for number, shape in enumerate(layer.shapes, start=1):
        parts = _parts([shape])
        polygons = [part for part in parts if part.geom_type == "Polygon"]
        # A point beside a polygon is the place of its label.
        others = [part for part in parts if part.geom_type not in ("Polygon", "Point")]
        if others or (parts and not polygons):
            hint = "; name the layer of zones in the study" if ", layer " in place else ""
            raise InputError(
                f"{place}, feature {number}: is a {(others or parts)[0].geom_type}, but a zone "
                f"must be a polygon{hint}"
            )
        yield from shapely.force_2d(polygons)


def _on_map(
    place: str, polygons: list[Any], stated: Stated, crs: str | None, footprint: FloatArray
) -> list[Any]:
    points = shapely.get_coordinates(polygons)
    if not np.isfinite(points).all():
        raise InputError(f"{place}: some coordinates are NaN")
    could_be_degrees = len(points) > 0 and (np.abs(points) <= (360, 90)).all()
    if stated.crs is None and could_be_degrees and (crs or np.abs(footprint).max() > 360):
        stated = stated.in_degrees(place)
    if stated.crs is None or crs is None:
        stated.to_map(points[:, 0], points[:, 1], crs, place)  # refuses what needs basin.crs
        return polygons
    in_degrees = parse_crs(stated.crs, place).is_geographic
    if in_degrees and len(points) and not could_be_degrees:
        raise InputError(f"{place}: its coordinate system is in degrees, and its points are not")

    # Far polygons may have no image in the study's projection, so the basin goes to them.
    size = np.ptp(footprint, axis=1).max()
    surroundings = _box(footprint).buffer(size / 20).segmentize(size / 50)
    region = _converted(surroundings, crs, stated.crs)
    if in_degrees:
        region = _unwrapped(region)
        polygons = [turned for each in polygons for turned in _turns(_unwrapped(each))]
    step = np.sqrt(region.area) / 200  # edges that are straight there are curved here
    near = _areas(shapely.intersection(_areas(polygons), region))
    return [_converted(part.segmentize(step), stated.crs, crs) for part in near]


def _unwrapped(polygon: Any) -> Any:
    """Return a polygon whose edges take the short way across the 180th meridian."""
    shell = shapely.get_coordinates(polygon.exterior)[:, 0]
    jumps = np.abs(np.diff(shell))
    # An edge of a whole turn belongs to a band around the globe.
    if not ((jumps > 180) & (jumps < 360)).any():
        return polygon
    return shapely.transform(
        polygon, lambda xy: np.column_stack([wrapped(xy[:, 0], shell[0]), xy[:, 1]])
    )


def _turns(polygon: Any) -> list[Any]:
    return [shapely.affinity.translate(polygon, shift) for shift in (-360, 0, 360)]


def _areas(shapes: Any) -> list[Any]:
    """Return valid polygons. Where an outline loops over itself, the loop stays inside."""
    mended = [
        part if part.is_valid else shapely.make_valid(part, method="structure")
        for part in _parts(shapes)
    ]
    return [part for part in _parts(mended) if part.area > 0]


def _parts(shapes: Any) -> list[Any]:
    parts = []
    for shape in shapes:
        if shape is not None and not shape.is_empty:
            parts += _parts(shape.geoms) if hasattr(shape, "geoms") else [shape]
    return parts


def _box(footprint: FloatArray) -> Any:
    (west, east), (south, north) = footprint
    return shapely.box(west, south, east, north)


def _converted(geometry: Any, source: str, target: str) -> Any:
    return shapely.transform(geometry, lambda xy: np.column_stack(transform(source, target, *xy.T)))
