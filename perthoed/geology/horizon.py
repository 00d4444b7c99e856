"""A surface of the study, in its coordinates and in metres above the datum."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import InputError
from perthoed.readers import grid_formats
from perthoed.readers.files import METRES, locate, read_text, reading, sidecar
from perthoed.readers.projection import parse_crs, transform
from perthoed.readers.surface import Gridded, Scattered, Surface
from perthoed.readers.xyz import read_xyz
from perthoed.study.schema import SurfaceFile

# No data, whether or not a header says so.
NO_DATA = (-9999.0, -99999.0, -999999.0, -999.25, -32768.0, -32767.0, 9999900.0)


@dataclass(frozen=True)
class Horizon:
    """A surface file, read.

    Attributes:
        path: The file.
        data: Its elevations, in its own horizontal coordinates.
        crs: Those coordinates, if they are known.
        may_be_absent: Whether no data means that the layer is not there.
    """

    path: Path
    data: Gridded | Scattered
    crs: str | None
    may_be_absent: bool

    def extent(self, crs: str | None) -> FloatArray:
        """Return the range of x and of y that holds data, shape (2, 2)."""
        x, y = transform(self.crs, crs, *self.data.outline().T)
        if np.isnan(x).all():
            raise InputError(f"{self.path}: its coordinates do not fit its coordinate system")
        return np.array([(np.nanmin(axis), np.nanmax(axis)) for axis in (x, y)])

    def sample(self, positions: FloatArray, crs: str | None, notes: list[str]) -> FloatArray:
        """Return elevations. Gaps take the nearest value, or stay NaN if the layer is absent."""
        points = np.column_stack(transform(crs, self.crs, *positions.T))
        with reading(self.path, "a surface"):
            values = self.data.sample(points, strict=self.may_be_absent)
        gaps = np.isnan(values)
        if gaps.all() or np.isnan(points).any():
            (west, east), (south, north) = self.extent(crs)
            raise InputError(
                f"{self.path}: does not cover the basin: its data span x {west:.7g} to {east:.7g} "
                f"and y {south:.7g} to {north:.7g}; check basin.x, basin.y and the crs"
            )
        if gaps.any():
            rule = "the layer is absent" if self.may_be_absent else "filled from the nearest data"
            notes.append(f"{self.path}: no data under {gaps.mean():.1%} of the basin; {rule} there")
        if gaps.any() and not self.may_be_absent:
            from scipy.spatial import KDTree

            known, heights = self.data.rim()
            values[gaps] = heights[KDTree(known).query(points[gaps])[1]]
        return values


def read_horizon(spec: SurfaceFile, decimal: str | None, notes: list[str]) -> Horizon:
    """Read a surface. What the study says of it overrides what the file says."""
    path = locate(spec.file)
    with reading(path, "a surface"), np.errstate(invalid="ignore", over="ignore"):
        surface = _read(path, decimal)
        data = replace(surface.data, values=_without_codes(surface.data.values, spec.nodata))
        if np.isnan(data.values).all():
            raise InputError(f"{path}: holds no data: every value is marked as no-data")
        if not (furthest := np.abs(data.outline()).max()) < 1e12:
            raise InputError(f"{path}: has the impossible coordinate {furthest:g}")
    down = spec.positive == "down"
    if surface.is_depth and spec.positive is None:
        if np.nanmedian(data.values) < 0:
            raise InputError(f'{path}: its depths are negative; set positive to "up" or "down"')
        notes.append(f"{path}: its depths were read as positive down from elevation 0")
        down = True
    scale = (METRES[spec.unit] if spec.unit else surface.metres or 1.0) * (-1 if down else 1)
    crs = spec.crs or surface.crs
    if crs is None and (projection := sidecar(path)):
        crs = read_text(projection).strip()
    if crs:
        parse_crs(crs, str(path))
    return Horizon(path, replace(data, values=data.values * scale), crs, spec.gaps == "absent")


def _without_codes(values: FloatArray, code: float | None) -> FloatArray:
    missing = np.isin(values, NO_DATA) | ~(np.abs(values) < 1e20)
    if code is not None:
        missing |= np.isclose(values, code, rtol=1e-7, atol=0)
    # -999 is a code where it stands alone, and an elevation where the surface passes through it.
    others = values[~missing & (values != -999)]
    if len(others) and not others.min() - 50 < -999 < others.max() + 50:
        missing |= values == -999
    return np.where(missing, np.nan, values)


def _read(path: Path, decimal: str | None) -> Surface:
    """Tell the format from the content: extensions such as .grd and .dat mean many things."""
    with path.open("rb") as file:
        magic = file.read(8)
    if magic[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"DSBB", b"DSRB"):
        return grid_formats.read_raster(path, ["GTiff", "GSBG", "GS7BG"])
    if magic[4:] == grid_formats.IRAP_MARK.to_bytes(4, signed=True):
        return grid_formats.read_irap_binary(path)
    text = read_text(path)
    head = text[:20_000].lstrip()
    if head.startswith("DSAA"):
        return grid_formats.read_surfer(path, text)
    if re.match(r"(ncols|nrows)\s", head, re.IGNORECASE):
        return grid_formats.read_esri(path, text)
    if re.match(r"-996\s+\d+\s+\S+[ \t]+\S", head):
        return grid_formats.read_irap_text(path, text)
    if re.search(r"(?mi)^\s*@.*,\s*GRID\s*,", head):
        return grid_formats.read_zmap(path, text)
    return read_xyz(path, text, decimal)
