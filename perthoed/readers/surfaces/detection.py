"""Read a surface in any format, and mark where it has no data."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers import statements
from perthoed.readers.files import read_text, reading
from perthoed.readers.formats import head_of, refuse_foreign
from perthoed.readers.isolation import isolated
from perthoed.readers.surfaces import cps3, esri, gocad, irap, netcdf, raster, surfer, xyz, zmap
from perthoed.readers.surfaces.grids import NO_DATA
from perthoed.readers.surfaces.surface import Surface, SurfaceOptions
from perthoed.readers.tables import data_frames, workbook


def read_surface(path: Path, options: SurfaceOptions) -> Surface:
    """Read a surface, with NaN where it has no data, and with one statement of its units."""
    with reading(path, "a surface"), np.errstate(invalid="ignore", over="ignore"):
        surface = _read_by_content(path, options)
        data = replace(surface.data, values=_without_codes(surface.data.values, options.nodata))
        if np.isnan(data.values).all():
            raise InputError(f"{path}: holds no data: every value is marked as no-data")
        furthest = np.abs(data.outline()).max()
        if not furthest < 1e12:  # NaN fails this too
            raise InputError(f"{path}: has the impossible coordinate {furthest:g}")
    if surface.is_table:
        stated = statements.combine(path, *surface.said)
    else:
        said = (*surface.said, statements.beside(path, options.given))
        stated = statements.combine(path, *said, overriding=options.given)
    return replace(surface, data=data, said=(stated,))


def _read_by_content(path: Path, options: SurfaceOptions) -> Surface:
    """Tell the format from the content: extensions such as .grd and .dat mean many things."""
    magic = head_of(path)
    if raster.matches(magic):
        return raster.read(path, options)
    if netcdf.matches(magic):
        return isolated(netcdf.read, "a netCDF grid", path, options)
    if irap.matches_binary(magic):
        return _sole(path, options, irap.read_binary(path))
    if workbook.matches(path) or data_frames.matches(path):
        return xyz.read_cells(path, options)
    refuse_foreign(path, "a surface")
    text = read_text(path)
    head = text[:20_000].lstrip()
    if gocad.matches(head):
        return gocad.read(path, text, options.horizon)
    for matches, read in (
        (surfer.matches, surfer.read),
        (esri.matches, esri.read),
        (irap.matches_text, irap.read_text),
        (zmap.matches, zmap.read),
        (cps3.matches, cps3.read),
    ):
        if matches(head):
            return _sole(path, options, read(path, text))
    return xyz.read_text(path, text, options)


def _sole(path: Path, options: SurfaceOptions, surface: Surface) -> Surface:
    if options.horizon:
        raise InputError(f"{path}: holds one surface with no name, so horizon does not apply")
    return surface


def _without_codes(values: FloatArray, code: float | None) -> FloatArray:
    missing = np.isin(values, NO_DATA) | ~(np.abs(values) < 1e20)
    if code is not None:
        missing |= np.isclose(values, code, rtol=1e-7, atol=0)
    # -999 is a code where it stands alone, and an elevation where the surface passes through it.
    others = values[~missing & (values != -999)]
    if len(others) and not others.min() - 50 < -999 < others.max() + 50:
        missing |= values == -999
    return np.where(missing, np.nan, values)
