"""Polygons in which no borehole may be drilled, from GeoJSON."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from perthoed.arrays import BoolArray, FloatArray
from perthoed.errors import InputError
from perthoed.readers.files import locate, read_text, reading
from perthoed.readers.projection import parse_crs, transform


@dataclass(frozen=True)
class Zones:
    """Shapely polygons in the study's coordinates, and a note if there are none."""

    polygons: tuple[Any, ...]
    notes: tuple[str, ...]


def read_zones(name: str | Path, crs: str | None, footprint: FloatArray) -> Zones:
    """Return the polygons that touch the basin, in the study's coordinates.

    A file that names no coordinate system holds longitude and latitude if it can, as GeoJSON
    prescribes, and otherwise the study's coordinates.
    """
    path = locate(name)
    with reading(path, "GeoJSON"):
        document = json.loads(read_text(path))
        polygons = list(_polygons(document, str(path)))
        stated = (document.get("crs") or {}).get("properties", {}).get("name")
    points = shapely.get_coordinates(polygons)
    if not np.isfinite(points).all():
        raise InputError(f"{path}: some coordinates are NaN")
    if stated:
        source = stated
        in_degrees = parse_crs(stated, str(path)).is_geographic
    else:
        in_degrees = len(points) > 0 and (np.abs(points) <= (360, 90)).all()
        source = "EPSG:4326" if in_degrees else None
    if in_degrees and crs is None and (stated or np.abs(footprint).max() > 360):
        raise InputError(f"{path}: holds longitude and latitude, so the study needs basin.crs")
    if source and crs:
        polygons = _projected_near(footprint, polygons, source, crs)
    # Twice, as a mended polygon may be a collection that holds multipolygons.
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(polygons)))
    basin = _box(footprint)
    touching = tuple(part for part in parts if part.area > 0 and part.intersects(basin))
    if not touching:
        note = f"{path}: none of its polygons touches the basin, so nothing is excluded"
        return Zones((), (note,))
    return Zones(touching, ())


def inside(polygons: Sequence[Any], positions: FloatArray) -> BoolArray:
    """Return which positions lie in a polygon or on its edge."""
    hits = shapely.STRtree(polygons).query(shapely.points(positions), predicate="intersects")[0]
    return np.isin(np.arange(len(positions)), hits)


def _polygons(node: dict[str, Any], place: str) -> Iterator[Any]:
    kind = node["type"]
    if kind in ("FeatureCollection", "GeometryCollection"):
        children = node["features" if "features" in node else "geometries"]
        for number, child in enumerate(children, start=1):
            yield from _polygons(child, f"{place}, feature {number}")
    elif kind == "Feature":
        if node["geometry"]:
            yield from _polygons(node["geometry"], place)
    elif kind in ("Polygon", "MultiPolygon"):
        yield shapely.force_2d(shapely.geometry.shape(node))
    else:
        raise InputError(f"{place}: is a {kind}, but an excluded zone must be a polygon")


def _projected_near(footprint: FloatArray, polygons: list[Any], source: str, crs: str) -> list[Any]:
    """Return the parts of the polygons that lie near the basin, in the study's coordinates."""
    # Far polygons may have no image in the study's projection, so the basin goes to them.
    size = np.ptp(footprint, axis=1).max()
    surroundings = _box(footprint).buffer(size / 20).segmentize(size / 50)
    region = _converted(surroundings, crs, source)
    step = np.sqrt(region.area) / 200  # edges that are straight there are curved here
    near = shapely.get_parts(shapely.intersection(shapely.make_valid(polygons), region))
    return [_converted(part.segmentize(step), source, crs) for part in near if part.area > 0]


def _box(footprint: FloatArray) -> Any:
    (west, east), (south, north) = footprint
    return shapely.box(west, south, east, north)


def _converted(geometry: Any, source: str, target: str) -> Any:
    return shapely.transform(geometry, lambda xy: np.column_stack(transform(source, target, *xy.T)))
