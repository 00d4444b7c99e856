"""Polygons in which no borehole may be drilled, from GeoJSON."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from perthoed.arrays import BoolArray, FloatArray
from perthoed.errors import InputError
from perthoed.readers.files import locate, read_text, reading
from perthoed.readers.projection import parse_crs, transform


def read_zones(name: str, crs: str | None, footprint: FloatArray, notes: list[str]) -> list[Any]:
    """Return the Shapely polygons that touch the basin, in the study's coordinates.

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
    could_be_degrees = len(points) > 0 and (np.abs(points) <= (360, 90)).all()
    if stated:
        could_be_degrees = parse_crs(stated, str(path)).is_geographic
    basin, source = (
        shapely.box(*footprint.T.ravel()),
        stated or ("EPSG:4326" if could_be_degrees else None),
    )
    if could_be_degrees and crs is None and (stated or np.abs(footprint).max() > 360):
        raise InputError(f"{path}: holds longitude and latitude, so the study needs basin.crs")
    if source and crs:
        # Far polygons may have no image in the study's projection, so the basin goes to them.
        size = np.ptp(footprint, axis=1).max()
        region = _converted(basin.buffer(size / 20).segmentize(size / 50), crs, source)
        step = np.sqrt(region.area) / 200  # edges that are straight there are curved here
        near = shapely.get_parts(shapely.intersection(shapely.make_valid(polygons), region))
        polygons = [
            _converted(part.segmentize(step), source, crs) for part in near if part.area > 0
        ]
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(polygons)))
    zones = [part for part in parts if part.area > 0 and part.intersects(basin)]
    if not zones:
        notes.append(f"{path}: none of its polygons touches the basin, so nothing is excluded")
    return zones


def inside(zones: list[Any], positions: FloatArray) -> BoolArray:
    """Return which positions lie in a zone or on its edge."""
    hits = shapely.STRtree(zones).query(shapely.points(positions), predicate="intersects")[0]
    return np.isin(np.arange(len(positions)), hits)


def _polygons(node: dict[str, Any], place: str) -> Iterator[Any]:
    kind = node["type"]
    if kind in ("FeatureCollection", "GeometryCollection"):
        for index, child in enumerate(node["features" if "features" in node else "geometries"]):
            yield from _polygons(child, f"{place}, feature {index + 1}")
    elif kind == "Feature":
        yield from _polygons(node["geometry"], place) if node["geometry"] else ()
    elif kind in ("Polygon", "MultiPolygon"):
        yield shapely.force_2d(shapely.geometry.shape(node))
    else:
        raise InputError(f"{place}: is a {kind}, but an excluded zone must be a polygon")


def _converted(geometry: Any, source: str, target: str) -> Any:
    return shapely.transform(geometry, lambda xy: np.column_stack(transform(source, target, *xy.T)))
