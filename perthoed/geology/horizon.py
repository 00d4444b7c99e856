"""A surface of the study, in its coordinates and in metres above the datum."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import InputError
from perthoed.readers.files import METRES, locate, reading
from perthoed.readers.projection import parse_crs, sidecar_crs, transform
from perthoed.readers.surfaces import Gridded, Scattered, Surface, read_surface
from perthoed.study.values import SurfaceFile


@dataclass(frozen=True)
class Horizon:
    """A surface file, read.

    Attributes:
        path: The file.
        data: Its elevations, in its own horizontal coordinates.
        crs: Those coordinates, if they are known.
        may_be_absent: Whether no data means that the layer is not there.
        notes: What was assumed in reading it.
    """

    path: Path
    data: Gridded | Scattered
    crs: str | None
    may_be_absent: bool
    notes: tuple[str, ...]

    def extent(self, crs: str | None) -> FloatArray:
        """Return the range of x and of y that holds data, shape (2, 2)."""
        x, y = transform(self.crs, crs, *self.data.outline().T)
        if np.isnan(x).all():
            raise InputError(f"{self.path}: its coordinates do not fit its coordinate system")
        return np.array([(np.nanmin(axis), np.nanmax(axis)) for axis in (x, y)])

    def sample(self, positions: FloatArray, crs: str | None) -> tuple[FloatArray, tuple[str, ...]]:
        """Return elevations, and a note if there are gaps.

        Gaps take the nearest value, or stay NaN if the layer may be absent.
        """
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
        if not gaps.any():
            return values, ()
        if self.may_be_absent:
            rule = "the layer is absent"
        else:
            rule = "filled from the nearest data"
            values[gaps] = self._nearest(points[gaps])
        note = f"{self.path}: no data under {gaps.mean():.1%} of the basin; {rule} there"
        return values, (note,)

    def _nearest(self, points: FloatArray) -> FloatArray:
        from scipy.spatial import KDTree

        known, elevations = self.data.rim()
        _, nearest = KDTree(known).query(points)
        return elevations[nearest]


def read_horizon(stated: SurfaceFile, decimal: str | None) -> Horizon:
    """Read a surface. What the study states of it overrides what the file says."""
    path = locate(stated.file)
    surface = read_surface(path, decimal, stated.nodata)
    positive = stated.positive
    notes = []
    if positive is None and surface.is_depth:
        if np.nanmedian(surface.data.values) < 0:
            raise InputError(f'{path}: its depths are negative; set positive to "up" or "down"')
        notes.append(f"{path}: its depths were read as positive down from elevation 0")
        positive = "down"
    metres = METRES[stated.unit] if stated.unit else surface.metres or 1.0
    scale = -metres if positive == "down" else metres
    crs = stated_crs(stated, path, surface)
    data = replace(surface.data, values=surface.data.values * scale)
    return Horizon(path, data, crs, may_be_absent=stated.gaps == "absent", notes=tuple(notes))


def stated_crs(stated: SurfaceFile, path: Path, surface: Surface) -> str | None:
    """Return the study's coordinate system for a surface, or else the file's own."""
    crs = stated.crs or surface.crs
    if crs is None:
        crs = sidecar_crs(path)
    if crs:
        parse_crs(crs, str(path))  # refuses a wrong one while the file can be named
    return crs
