"""Read a surface in any format, and mark where it has no data."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import InputError
from perthoed.readers.files import read_text, reading
from perthoed.readers.surfaces import esri, irap, raster, surfer, xyz, zmap
from perthoed.readers.surfaces.surface import Surface

# No data, whether or not a header says so.
NO_DATA = (-9999.0, -99999.0, -999999.0, -999.25, -32768.0, -32767.0, 9999900.0)


def read_surface(
    path: Path, decimal: str | None = None, nodata: float | None = None, quantity: str = "z"
) -> Surface:
    """Read a surface, with NaN where it has no data.

    Args:
        path: The file.
        decimal: The decimal mark of XYZ text, if the user has stated it.
        nodata: A further value that stands for no data.
        quantity: What its values are: "z" or "temperature".
    """
    with reading(path, "a surface"), np.errstate(invalid="ignore", over="ignore"):
        surface = _read_by_content(path, decimal, quantity)
        data = replace(surface.data, values=_without_codes(surface.data.values, nodata))
        if np.isnan(data.values).all():
            raise InputError(f"{path}: holds no data: every value is marked as no-data")
        furthest = np.abs(data.outline()).max()
        if not furthest < 1e12:  # NaN fails this too
            raise InputError(f"{path}: has the impossible coordinate {furthest:g}")
    return replace(surface, data=data)


def _read_by_content(path: Path, decimal: str | None, quantity: str) -> Surface:
    """Tell the format from the content: extensions such as .grd and .dat mean many things."""
    with path.open("rb") as file:
        magic = file.read(8)
    if raster.matches(magic):
        return raster.read(path)
    if irap.matches_binary(magic):
        return irap.read_binary(path)
    text = read_text(path)
    head = text[:20_000].lstrip()
    if surfer.matches(head):
        return surfer.read(path, text)
    if esri.matches(head):
        return esri.read(path, text)
    if irap.matches_text(head):
        return irap.read_text(path, text)
    if zmap.matches(head):
        return zmap.read(path, text)
    return xyz.read(path, text, decimal, quantity)


def _without_codes(values: FloatArray, code: float | None) -> FloatArray:
    missing = np.isin(values, NO_DATA) | ~(np.abs(values) < 1e20)
    if code is not None:
        missing |= np.isclose(values, code, rtol=1e-7, atol=0)
    # -999 is a code where it stands alone, and an elevation where the surface passes through it.
    others = values[~missing & (values != -999)]
    if len(others) and not others.min() - 50 < -999 < others.max() + 50:
        missing |= values == -999
    return np.where(missing, np.nan, values)
