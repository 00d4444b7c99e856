"""Coordinate systems. pyproj is slow to import, so it is loaded when one is used."""

from pathlib import Path
from typing import Any

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import InputError
from perthoed.readers.files import read_text, sidecar


def parse_crs(text: str, place: str) -> Any:
    """Return the horizontal part of a coordinate system given as "EPSG:28350", WKT or the like."""
    import pyproj

    try:
        return pyproj.CRS.from_user_input(text).to_2d()
    except pyproj.exceptions.CRSError:
        raise InputError(
            f'{place}: {text!r:.80} is no coordinate system such as "EPSG:28350"'
        ) from None


def sidecar_crs(path: Path) -> str | None:
    """Return the coordinate system in the .prj file beside a file, if there is one."""
    projection = sidecar(path, ".prj")
    return read_text(projection).strip() if projection else None


def is_in_metres(crs: Any) -> bool:
    """Return whether a parsed coordinate system is a map projection in metres."""
    return bool(crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1)


def transform(
    source: str | None, target: str | None, x: FloatArray, y: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Convert coordinates, with x as easting or longitude. An unknown system changes nothing."""
    if source is None or target is None or source == target:
        return x, y
    import pyproj

    try:
        converter = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"cannot convert from {source:.60} to {target:.60}: {error}") from None
    # Lists, because pyproj takes an array of length one for a scalar.
    converted = np.array(converter.transform(x.ravel().tolist(), y.ravel().tolist()))
    converted[~np.isfinite(converted)] = np.nan
    return converted[0].reshape(x.shape), converted[1].reshape(y.shape)
