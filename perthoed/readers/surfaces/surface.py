"""A surface's data, gridded or scattered, and how to interpolate it."""

import itertools
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers import headers, units
from perthoed.readers.statements import Stated
from perthoed.readers.tables.options import TableOptions

# With gaps = "absent", a scattered surface ends this many typical spacings from its data.
REACH = 1.5


@dataclass(frozen=True)
class Gridded:
    """Values at the nodes origin + steps · (column, row), interpolated bilinearly.

    Each node stands for the half cell around it.

    Attributes:
        values: Shape (rows, columns). NaN is no data.
        steps: Its columns are the steps from one column, and from one row, to the next.
        cell_centred: Whether the grid's extent takes in that half cell, as a raster's does.
        axes: If the nodes are uneven, where each column and each row is, in steps from the origin.
    """

    values: FloatArray
    origin: FloatArray
    steps: FloatArray
    cell_centred: bool = False
    axes: tuple[FloatArray, FloatArray] | None = None

    def sample(self, points: FloatArray, strict: bool) -> FloatArray:
        """Return the value at each (x, y), or NaN where there is no data."""
        last = np.array(self.values.shape[::-1])[:, None] - 1
        index = np.nan_to_num(np.linalg.inv(self.steps) @ (points - self.origin).T, nan=-1.0)
        for along, axis in zip(index, self.axes or (), strict=False):
            within = np.clip(along, axis[0], axis[-1])
            along += np.interp(within, axis, np.arange(len(axis))) - within
        inside = (np.abs(index - last / 2) <= last / 2 + 0.5 + 1e-6).all(axis=0)
        index = np.clip(index, 0, last)
        low = np.minimum(index.astype(int), np.maximum(last - 1, 0))
        ends = [(low, 1 + low - index), (np.minimum(low + 1, last), index - low)]
        total = np.zeros(len(points))
        weight = np.zeros(len(points))
        for (columns, eastward), (rows, northward) in itertools.product(ends, ends):
            values = self.values[rows[1], columns[0]]
            share = eastward[0] * northward[1]
            gaps = np.isnan(values)
            share[gaps] = values[gaps] = 0.0
            total += share * values
            weight += share
        # Within the half cell around it, a node weighs at least a quarter.
        known = inside & (weight > 0.2499)
        return np.where(known, total / np.maximum(weight, 0.2), np.nan)

    def scaled(self, factor: float) -> "Gridded":
        return replace(self, origin=factor * self.origin, steps=factor * self.steps)

    def rim(self) -> tuple[FloatArray, FloatArray]:
        """Return the points and values of the nodes that border on no data."""
        known = np.pad(~np.isnan(self.values), 1)
        inner = known[:-2, 1:-1] & known[2:, 1:-1] & known[1:-1, :-2] & known[1:-1, 2:]
        row, column = np.nonzero(known[1:-1, 1:-1] & ~inner)
        places = [self.axes[0][column], self.axes[1][row]] if self.axes else [column, row]
        points = self.origin + np.column_stack(places) @ self.steps.T
        return points, self.values[row, column]

    def outline(self) -> FloatArray:
        """Return points whose bounding box is the extent of the data."""
        points, _ = self.rim()
        margin = 0.5 if self.cell_centred else 0.0
        to_corners = margin * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
        return (points[:, None] + to_corners @ self.steps.T).reshape(-1, 2)


@dataclass(frozen=True)
class Scattered:
    """Values at any points, interpolated linearly on their Delaunay triangles."""

    values: FloatArray
    points: FloatArray

    def sample(self, points: FloatArray, strict: bool) -> FloatArray:
        """Return the value at each (x, y), or NaN outside the data.

        With `strict`, triangles do not bridge gaps between patches of data.
        """
        from scipy.spatial import KDTree

        values: FloatArray = self._interpolator(points - self.points[0])
        if strict:
            tree = KDTree(self.rim()[0])
            # The nearest point is the point itself, so the third is its second neighbour.
            spacing = np.median(tree.query(tree.data, [3])[0])
            known = ~np.isnan(values)
            distances = tree.query(points[known])[0]
            values[known] = np.where(distances > REACH * spacing, np.nan, values[known])
        return values

    def scaled(self, factor: float) -> "Scattered":
        return replace(self, points=factor * self.points)

    def rim(self) -> tuple[FloatArray, FloatArray]:
        known = ~np.isnan(self.values)
        return self.points[known], self.values[known]

    def outline(self) -> FloatArray:
        return self.rim()[0]

    @cached_property
    def _interpolator(self) -> Any:
        from scipy.interpolate import LinearNDInterpolator

        points, values = self.rim()
        return LinearNDInterpolator(points - self.points[0], values)


@dataclass(frozen=True)
class Surface:
    """What a surface file holds.

    Attributes:
        said: What it says about itself, in each place where it does.
        notes: What was taken, skipped or averaged.
        is_table: Then `said` takes in the .prj file beside it, and what the user says.
    """

    data: Gridded | Scattered
    said: tuple[Stated, ...] = ()
    notes: tuple[str, ...] = ()
    is_table: bool = False


@dataclass(frozen=True)
class SurfaceOptions:
    """What the user says of a surface file.

    Attributes:
        quantity: What its values are: "surface" for levels, or "temperature".
        given: Overrides what the file says.
        nodata: A further value that stands for no data.
        horizon: Which of the file's surfaces to read.
        table: For a file that is a table.
    """

    quantity: str = "surface"
    given: Stated = field(default_factory=Stated)
    nodata: float | None = None
    horizon: str | None = None
    table: TableOptions = field(default_factory=TableOptions)


def named_one(path: Path, names: list[str], horizon: str | None, kind: str) -> int:
    """Return the index of the surface that the user names, or of the sole one."""
    if horizon is None and len(names) == 1:
        return 0
    found = [at for at, name in enumerate(names) if units.words(name) == units.words(horizon)]
    if horizon is None or len(found) != 1:
        raise InputError(f"{path}: has {len(names)} {kind}; set horizon to one of {names[:40]}")
    return found[0]


def stated_by_unit(text: str, path: Path, given: Stated | None = None) -> Stated:
    """Return what the unit of a grid's values says. Refuse an unknown one, unless overridden."""
    parts = units.words(text)
    if units.TIMES.keys() & parts:
        return Stated(vertical=units.TRAVEL_TIME)
    length = headers.qualify("z", parts)
    temperature = headers.qualify("temperature", parts)
    if temperature.unit and not temperature.unknown:
        return Stated(temperature=temperature.unit)
    if length.unknown and not (given and given.vertical):
        raise InputError(f"{path}: the unit {text!r} of its values is not known; set unit")
    is_depth = not units.DOWNWARDS.isdisjoint(parts)
    below = headers.qualify("depth", parts).below if is_depth else None
    return Stated(vertical=length.unit, below=below)
