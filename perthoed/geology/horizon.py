"""A surface of the study, in its own coordinates and in metres above the datum."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers import statements
from perthoed.readers.files import locate, reading
from perthoed.readers.projection import parse_crs, transform, wrapped
from perthoed.readers.statements import Stated
from perthoed.readers.surfaces import Gridded, Scattered, Surface, SurfaceOptions, read_surface
from perthoed.readers.tables import Column, TableOptions
from perthoed.readers.units import LENGTHS
from perthoed.study.sections import Tables
from perthoed.study.values import SurfaceFile

# A surface's gaps are measured at this many places along x and along y.
SAMPLES = 200


@dataclass(frozen=True)
class Horizon:
    """A surface file, read.

    Attributes:
        path: The file.
        data: Its elevations, in its own horizontal coordinates.
        stated: What is known of those coordinates.
        may_be_absent: Whether no data means that the layer is not there.
        notes: What was taken or assumed in reading it.
        hangs_from_ground: The elevations are relative to the ground.
    """

    path: Path
    data: Gridded | Scattered
    stated: Stated
    may_be_absent: bool
    notes: tuple[str, ...]
    hangs_from_ground: bool = False

    @property
    def crs(self) -> str | None:
        return self.stated.crs

    def extent(self, crs: str | None) -> FloatArray:
        """Return the range of x and of y that holds data, shape (2, 2)."""
        x, y = transform(self.crs, crs, *self.data.outline().T)
        if np.isnan(x).all():
            raise InputError(f"{self.path}: its coordinates do not fit its coordinate system")
        return np.array([(np.nanmin(axis), np.nanmax(axis)) for axis in (x, y)])

    def sample(self, positions: FloatArray, crs: str | None) -> FloatArray:
        """Return elevations. Gaps take the nearest value, or NaN if the layer may be absent."""
        points = self._own_points(positions, crs)
        values = self._interpolated(points)
        gaps = np.isnan(values)
        if gaps.any() and not self.may_be_absent:
            values[gaps] = self._nearest(points[gaps])
        return values

    def coverage_notes(self, footprint: FloatArray, crs: str | None) -> tuple[str, ...]:
        """Return a note if there are gaps in a footprint; refuse a surface that misses it."""
        self.stated.check_system(crs, self.path)
        points = self._own_points(cell_centres(footprint, [SAMPLES] * 2), crs)
        gaps = np.isnan(self._interpolated(points))
        if gaps.all():
            raise self._uncovered(crs)
        if not gaps.any():
            return ()
        rule = "the layer is absent" if self.may_be_absent else "filled from the nearest data"
        return (f"{self.path}: no data under {share_of_basin(gaps)}; {rule} there",)

    def _own_points(self, positions: FloatArray, crs: str | None) -> FloatArray:
        x, y = transform(crs, self.crs, *positions.T)
        if np.isnan(x + y).any():
            raise self._uncovered(crs)
        if self._central_longitude is not None:
            x = wrapped(x, self._central_longitude)
        return np.column_stack([x, y])

    @cached_property
    def _central_longitude(self) -> float | None:
        if not (self.crs and parse_crs(self.crs, str(self.path)).is_geographic):
            return None
        longitudes = self.data.outline()[:, 0]
        return float(longitudes.min() + longitudes.max()) / 2

    def _interpolated(self, points: FloatArray) -> FloatArray:
        with reading(self.path, "a surface"):
            return self.data.sample(points, strict=self.may_be_absent)

    def _uncovered(self, crs: str | None) -> InputError:
        (west, east), (south, north) = self.extent(crs)
        return InputError(
            f"{self.path}: does not cover the basin: its data span x {west:.7g} to {east:.7g} "
            f"and y {south:.7g} to {north:.7g}; check basin.x, basin.y and the surface's crs"
        )

    def _nearest(self, points: FloatArray) -> FloatArray:
        from scipy.spatial import KDTree

        known, elevations = self.data.rim()
        _, nearest = KDTree(known).query(points)
        return elevations[nearest]


def cell_centres(footprint: FloatArray, counts: list[int]) -> FloatArray:
    """Return the x and y of a grid's cells, in rows from the south, each from the west."""
    x, y = (
        low + (high - low) * (np.arange(count) + 0.5) / count
        for (low, high), count in zip(footprint, counts, strict=True)
    )
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def share_of_basin(is_in: np.ndarray) -> str:
    return f"{max(float(is_in.mean()), 0.001):.1%} of the basin"


def read_horizon(keys: SurfaceFile, tables: Tables) -> Horizon:
    """Read a surface. What the study states of it overrides what the file says."""
    path, surface = read_map(keys, tables, "surface")
    (stated,) = surface.said
    notes = list(surface.notes)
    if stated.temperature and not stated.vertical and not surface.is_table:
        raise InputError(f"{path}: holds temperatures, but the study needs a surface's levels")
    is_down = stated.down
    if is_down is None and (stated.speaks_of_depth or stated.below):
        # Some programs store depths as negative numbers.
        is_down = bool(np.nanmedian(surface.data.values) >= 0)
        if stated.below in (None, "sea"):
            direction = "positive" if is_down else "negative"
            notes.append(f"{path}: its depths were read as {direction} down from elevation 0")
    if stated.below == "kb":
        notes.append(
            f"Warning: {path}: its depths along wells were taken as vertical and below the ground, "
            "as no column kb gives the rigs' elevations"
        )
    if stated.vertical is None and _map_is_in_feet(stated, path):
        notes.append(
            f"Warning: {path}: its map is in feet, but it gives no unit for its values, which were "
            'read as metres; set unit to "ft" or "m"'
        )
    scale = stated.metres(path) * (-1 if is_down else 1)
    data = replace(surface.data, values=surface.data.values * scale)
    hangs = stated.below in ("ground", "kb")
    return Horizon(path, data, stated, keys.gaps == "absent", tuple(notes), hangs)


def read_map(keys: SurfaceFile, tables: Tables, quantity: str) -> tuple[Path, Surface]:
    """Read a surface file, with its x and y in the unit of its coordinate system."""
    path = locate(keys.file)
    of_crs = statements.of_crs(keys.crs, path)
    given = Stated(
        crs=of_crs.crs,
        vertical=LENGTHS[keys.unit] if keys.unit else of_crs.vertical,
        down=of_crs.down if keys.positive is None else keys.positive == "down",
        below=keys.below,
    )
    table = TableOptions(
        decimal=tables.decimal,
        encoding=tables.encoding,
        sheet=keys.sheet or tables.sheet,
        columns={name: Column(heading) for name, heading in (keys.columns or {}).items()},
        crs=given.crs,
    )
    horizon = None if keys.horizon is None else str(keys.horizon)
    surface = read_surface(path, SurfaceOptions(quantity, given, keys.nodata, horizon, table))
    (stated,) = surface.said
    data = surface.data.scaled(stated.map_scale(path))
    in_degrees = stated.crs and parse_crs(stated.crs, str(path)).is_geographic
    if in_degrees and isinstance(data, Scattered):
        longitudes = wrapped(data.points[:, 0], data.points[0, 0])
        if np.ptp(longitudes) < 180:  # the points may straddle the 180th meridian
            data = replace(data, points=np.column_stack([longitudes, data.points[:, 1]]))
    return path, replace(surface, data=data)


def _map_is_in_feet(stated: Stated, path: Path) -> bool:
    metres = stated.horizontal.factor if stated.horizontal else 1.0
    if stated.crs and not stated.horizontal:
        metres = parse_crs(stated.crs, str(path)).axis_info[0].unit_conversion_factor
    return bool(abs(metres - 0.3048) < 1e-3)
