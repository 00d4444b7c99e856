"""Coordinate systems. pyproj is slow to import, so it is loaded when one is used."""

import re
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.processes.children import environment_kept

# The EPSG code of longitude and latitude, by the pattern of the datum's name.
DATUMS = {
    "wgs ?(19)?84": 4326,
    "(nad|north american datum( of)?) ?(19)?27": 4267,
    "nad ?(19)?83": 4269,
    "(gda|mga) ?(19)?94": 4283,
    "(gda|mga) ?2020": 7844,
    "(agd|amg|australian geodetic datum) ?(19)?66": 4202,
    "(agd|amg|australian geodetic datum) ?(19)?84": 4203,
    "(ed|european datum) ?(19)?50": 4230,
    "etrs ?(19)?89": 4258,
    "nzgd ?2000": 4167,
    "nzgd ?(19)?49": 4272,
    "osgb ?(19)?36": 4277,
}
# Map grids that files name without their code.
GRIDS = {"british national grid": 27700, "nztm( ?2000)?": 2193, "rd new|(x|y|surface) rd": 28992}
# These agree to about two metres.
_LIKE_WGS_84 = {4326, 4269, 4283, 7844, 4258, 4167}


def parse_crs(text: str, place: str) -> Any:
    """Return the horizontal part of a coordinate system given as "EPSG:28350", WKT or the like."""
    return _whole_crs(text, place).to_2d()


def split_crs(text: str, place: str) -> tuple[str | None, Any]:
    """Return a coordinate system's horizontal part as text, and its vertical axis; or None."""
    whole = _whole_crs(text, place)
    upright = [axis for axis in whole.axis_info if axis.direction in ("up", "down")]
    if not upright:
        return text, None
    return (as_text(whole.to_2d()) if len(whole.axis_info) > 1 else None), upright[0]


def from_arc_info(text: str, place: str) -> tuple[str, str]:
    """Return the system in an Arc/Info .prj, and its word for the unit of heights."""
    with environment_kept():
        import rasterio

    # GDAL offers its reader of this form only for the .prj beside a grid.
    with tempfile.TemporaryDirectory() as folder:
        grid = Path(folder, "grid.asc")
        grid.write_text("ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 2\n0\n")
        grid.with_suffix(".prj").write_text(text + "\n", "utf-8")
        with rasterio.open(grid, driver="AAIGrid") as raster:
            found = raster.crs
    if not found or not (found.is_projected or found.is_geographic):
        raise InputError(f"{place}: names a projection that is not known; set crs in the study")
    heights = re.search(r"(?im)^zunits\s+(\S+)", text)
    return as_text(parse_crs(found.to_wkt(), place)), heights[1].lower() if heights else ""


def is_in_metres(crs: Any) -> bool:
    """Return whether a parsed coordinate system is a map projection in metres."""
    return bool(crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1)


def are_same(one: str, other: str, place: str) -> bool:
    """Return whether two texts give one system, whatever the order of its axes."""
    first = parse_crs(one, place)
    second = parse_crs(other, place)
    if first.equals(second, ignore_axis_order=True):
        return True
    if first.is_geographic != second.is_geographic:
        return False
    # Programs spell one system in many ways, so try what the two do to a few points.
    x, y = np.array([(5.0, 15.0), (20.0, 45.0)]) * (1 if first.is_geographic else 4e4)
    return bool(np.allclose(transform(one, other, x, y), (x, y), rtol=1e-7, atol=0))


def difference(system: Any, datum: int | None, zone: int | None) -> str:
    """Name the datum or the UTM zone that is not that of a parsed system; or return ""."""
    if system.is_bound:  # it also says how to reach WGS 84
        system = system.source_crs
    if datum:
        own = system.geodetic_crs.to_epsg(min_confidence=25)
        if own != datum and not {own, datum} <= _LIKE_WGS_84:
            return f"the datum {parse_crs(f'EPSG:{datum}', '').name}"
    if zone and system.is_projected:
        parameters = {each.name: each.value for each in system.coordinate_operation.params}
        if parameters.get("Longitude of natural origin") != 6 * zone - 183:
            return f"the zone {zone}"
    return ""


def scale_error(crs: str, footprint: FloatArray) -> float:
    """Return the largest share by which lengths on the map are off, within a footprint."""
    import pyproj

    x, y = np.meshgrid(*(np.linspace(low, high, 5) for low, high in footprint))
    projection = pyproj.Proj(parse_crs(crs, "basin.crs"))
    factors = projection.get_factors(*projection(x.ravel(), y.ravel(), inverse=True))
    errors = np.array([factors.tissot_semimajor, factors.tissot_semiminor]) - 1
    return float(np.abs(errors[np.isfinite(errors)]).max(initial=0.0))


def wrapped(longitudes: FloatArray, centre: float) -> FloatArray:
    """Return the same longitudes, within half a turn of a centre."""
    return longitudes - 360 * np.round((longitudes - centre) / 360)


def transform(
    source: str | None, target: str | None, x: FloatArray, y: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Convert coordinates, with x as easting or longitude. An unknown system changes nothing."""
    if source is None or target is None or source == target:
        return x, y
    converter = _converter(source, target)
    # Lists, because pyproj takes an array of length one for a scalar.
    converted = np.array(converter.transform(x.ravel().tolist(), y.ravel().tolist()))
    converted[~np.isfinite(converted)] = np.nan
    return converted[0].reshape(x.shape), converted[1].reshape(y.shape)


@lru_cache
def _converter(source: str, target: str) -> Any:
    """Kept, as PROJ may search its database for a tenth of a second."""
    import pyproj

    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"cannot convert from {source:.60} to {target:.60}: {error}") from None


def _whole_crs(text: str, place: str) -> Any:
    import pyproj

    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f'{place}: {text!r:.80} is no coordinate system such as "EPSG:28350"'
        ) from None


def as_text(system: Any) -> str:
    """Return a parsed system's EPSG code if that puts points in the same places; else its WKT."""
    wkt = str(system.to_wkt())
    code = (system.source_crs if system.is_bound else system).to_epsg()
    area = code and parse_crs(f"EPSG:{code}", "").area_of_use
    if not area:
        return wkt
    degrees = np.array([[area.west + 0.1], [(area.south + area.north) / 2]])
    own, coded = (transform("EPSG:4326", each, *degrees) for each in (wkt, f"EPSG:{code}"))
    tolerance = 1e-7 if system.is_geographic else 0.01
    return f"EPSG:{code}" if np.allclose(own, coded, rtol=0, atol=tolerance) else wkt


def exact_text(text: str, place: str) -> str:
    """Return a system as `as_text` does, or as it is if it has a vertical part."""
    whole = _whole_crs(text, place)
    return text if len(whole.axis_info) > 2 else as_text(whole)
