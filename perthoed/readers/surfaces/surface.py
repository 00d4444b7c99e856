"""A surface's data, gridded or scattered, and how to interpolate it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from perthoed.arrays import FloatArray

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
    """

    values: FloatArray
    origin: FloatArray
    steps: FloatArray
    cell_centred: bool = False

    def sample(self, points: FloatArray, strict: bool) -> FloatArray:
        """Return the value at each (x, y), or NaN where there is no data."""
        last = np.array(self.values.shape[::-1]) - 1
        index = np.nan_to_num((points - self.origin) @ np.linalg.inv(self.steps).T, nan=-1.0)
        inside = (np.abs(index - last / 2) <= last / 2 + 0.5 + 1e-6).all(axis=1)
        index = np.clip(index, 0, last)
        low = np.minimum(index.astype(int), np.maximum(last - 1, 0))
        total = np.zeros(len(points))
        weight = np.zeros(len(points))
        for corner in np.ndindex(2, 2):
            column, row = np.minimum(low + corner, last).T
            values = self.values[row, column]
            share = np.where(corner, index - low, 1 + low - index).prod(axis=1)
            share[np.isnan(values)] = 0.0
            total += share * np.nan_to_num(values)
            weight += share
        # Within the half cell around it, a node weighs at least a quarter.
        known = inside & (weight > 0.2499)
        return np.where(known, total / np.maximum(weight, 0.2), np.nan)

    def rim(self) -> tuple[FloatArray, FloatArray]:
        """Return the points and values of the nodes that border on no data."""
        known = np.pad(~np.isnan(self.values), 1)
        inner = known[:-2, 1:-1] & known[2:, 1:-1] & known[1:-1, :-2] & known[1:-1, 2:]
        row, column = np.nonzero(known[1:-1, 1:-1] & ~inner)
        points = self.origin + np.column_stack([column, row]) @ self.steps.T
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
    """What a surface file holds and says about itself."""

    data: Gridded | Scattered
    crs: str | None = None
    metres: float | None = None  # per unit of its values
    is_depth: bool = False
    celsius: tuple[float, float] | None = None  # the factor and offset that give °C
