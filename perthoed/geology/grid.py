"""A mesh whose nodes stand in upright columns over a rectangular grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perthoed.geology.mesh import SLACK, Mesh
from perthoed.numerics.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Grid:
    """`z` is that of the nodes and `layers` those of the cells, over z, y and x; bottom first."""

    x: FloatArray
    y: FloatArray
    z: FloatArray
    layers: np.ndarray

    @classmethod
    def of(cls, mesh: Mesh) -> "Grid | None":
        if not mesh.grid:
            return None
        x, y, z = mesh.points.T.reshape(3, *mesh.grid)
        layers = mesh.layers.astype(np.int16).reshape([count - 1 for count in mesh.grid])
        return cls(x[0, 0].copy(), y[0, :, 0].copy(), z.copy(), layers)

    @cached_property
    def planes(self) -> FloatArray:
        """The mean z of each plane of nodes."""
        planes: FloatArray = self.z.mean(axis=(1, 2))
        return planes

    @property
    def is_box(self) -> bool:
        """Whether every plane is flat."""
        return not np.ptp(self.z, axis=(1, 2)).any()

    def locate(self, points: FloatArray) -> tuple[IntArray, IntArray, FloatArray, IntArray]:
        """Return the points in the grid, and for each its cell's nodes, their weights and layer."""
        rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        column, east = _interval(self.x, points[rows, 0])
        row, north = _interval(self.y, points[rows, 1])
        width = len(self.x)
        corners = (row * width + column)[:, None] + [0, 1, width, width + 1]
        flat = np.einsum("ap,bp->pab", [1 - north, north], [1 - east, east]).reshape(-1, 4)
        elevations = self.z.reshape(len(self.z), -1)

        def above(planes: IntArray) -> FloatArray:
            """Return how far each point lies above one plane."""
            offsets = points[rows, 2:] - elevations[planes[:, None], corners]
            heights: FloatArray = np.einsum("pc,pc->p", flat, offsets)
            return heights

        lower = np.zeros(len(rows), dtype=np.int64)
        upper = np.full(len(rows), len(self.z) - 1)
        slack = SLACK * (above(lower) - above(upper)) / len(self.z)
        inside = (above(lower) >= -slack) & (above(upper) <= slack)
        inside &= (np.abs([east - 0.5, north - 0.5]) <= 0.5 + SLACK).all(axis=0)
        while (upper - lower).max(initial=0) > 1:
            middle = (lower + upper) // 2
            is_above = (above(middle) > 0) | (middle == lower)
            lower = np.where(is_above, middle, lower)
            upper = np.where(is_above, upper, middle)
        up = np.clip(above(lower) / (above(lower) - above(upper)), 0.0, 1.0)[:, None]
        plane = elevations.shape[1]
        nodes = np.hstack([corners, corners + plane]) + plane * lower[:, None]
        weights = np.hstack([(1 - up) * flat, up * flat])
        layers = self.layers[lower, row, column].astype(np.int64)
        return rows[inside], nodes[inside], weights[inside], layers[inside]


def _interval(axis: FloatArray, values: FloatArray) -> tuple[IntArray, FloatArray]:
    """Return the nearest interval of an axis, and the share of it that lies below each value."""
    index = np.searchsorted(axis[1:-1], values)
    return index, (values - axis[index]) / (axis[index + 1] - axis[index])
