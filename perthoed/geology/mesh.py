"""A basin's mesh as plain arrays, and the geometry of its cells."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray

# The corners of each facet, by the number of a cell's corners, numbered as in Basix: the bits of
# a hexahedron's corner are its x, y and z, and a tetrahedron's facet lies opposite its corner.
FACETS = {
    4: np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]),
    8: np.array(
        [[0, 1, 2, 3], [0, 1, 4, 5], [0, 2, 4, 6], [1, 3, 5, 7], [2, 3, 6, 7], [4, 5, 6, 7]]
    ),
}
# Reorders a hexahedron's corners from Basix to VTK, and back.
VTK_ORDER = {4: [0, 1, 2, 3], 8: [0, 1, 3, 2, 4, 5, 7, 6]}
# How far outside a cell, in its own size, a point may lie and still belong to it.
SLACK = 1e-7


@dataclass(frozen=True)
class Mesh:
    """Tetrahedra or hexahedra in map coordinates.

    Attributes:
        points: Shape (nodes, 3).
        cells: Node numbers, shape (cells, 4 or 8).
        layers: The index of each cell's layer.
        top: The facets of the ground, as rows (cell, facet of that cell).
        bottom: The facets through which heat enters, likewise.
        grid: The number of nodes along z, y and x, if they form a grid with x running fastest.
    """

    points: FloatArray
    cells: IntArray
    layers: IntArray
    top: IntArray
    bottom: IntArray
    grid: tuple[int, int, int] | None = None

    @property
    def extent(self) -> FloatArray:
        """The lowest and highest x, y and z, shape (3, 2)."""
        return np.array([(axis.min(), axis.max()) for axis in self.points.T])

    @property
    def ground_nodes(self) -> IntArray:
        """The nodes of the top, in increasing order."""
        return np.unique(self.facet_nodes(self.top))

    @cached_property
    def outlines(self) -> dict[int, "Mesh"]:
        """For each layer with cells, the mesh with the facets around it as its top and bottom."""
        sides = len(FACETS[self.cells.shape[1]])
        outlines = {}
        for layer in np.unique(self.layers).tolist():
            cells = np.flatnonzero(self.layers == layer)
            facets = np.column_stack([cells.repeat(sides), np.tile(np.arange(sides), len(cells))])
            corners = np.sort(self.facet_nodes(facets), axis=1)
            _, first, counts = np.unique(corners, axis=0, return_index=True, return_counts=True)
            around = facets[first[counts == 1]]
            outlines[layer] = replace(self, top=around, bottom=around, grid=None)
        return outlines

    def facet_nodes(self, facets: IntArray) -> IntArray:
        """Return the node numbers of rows (cell, facet)."""
        return self.cells[facets[:, :1], FACETS[self.cells.shape[1]][facets[:, 1]]]

    def ground(self, positions: FloatArray) -> FloatArray:
        """Return the elevation of the mesh's top at each (x, y), and NaN outside it."""
        corners = self.points[self.facet_nodes(self.top)]
        flat = corners[:, :, :2]
        point, facet = self._facets_near(positions, flat)
        weights = shape_functions(flat[facet], positions[point])
        inside = weights.min(axis=1) >= -SLACK
        # Relative to one corner, so that flat ground comes out exact.
        heights = corners[facet[inside], :, 2]
        found = heights[:, 0] + (weights[inside] * (heights - heights[:, :1])).sum(axis=1)
        elevations = np.full(len(positions), np.nan)
        np.fmax.at(elevations, point[inside], found)
        return elevations

    def nearest_ground_nodes(self, positions: FloatArray) -> IntArray:
        """Return the place in `ground_nodes` of the nearest one to each x and y."""
        from scipy.spatial import KDTree

        nearest: IntArray = KDTree(self.points[self.ground_nodes, :2]).query(positions)[1]
        return nearest

    def depths(self) -> FloatArray:
        """Return each node's depth below the ground; where none is above it, below the highest."""
        places, column_of = np.unique(self.points[:, :2] @ [1, 1j], return_inverse=True)
        ground = self.ground(np.column_stack([places.real, places.imag]))
        ground[np.isnan(ground)] = self.extent[2, 1]
        return np.maximum(ground[column_of] - self.points[:, 2], 0.0)

    def floor(self, positions: FloatArray) -> FloatArray:
        """Return the elevation of the mesh's bottom at each (x, y), and NaN outside it."""
        return -replace(self, points=self.points * [1, 1, -1], top=self.bottom).ground(positions)

    def _facets_near(self, positions: FloatArray, flat: FloatArray) -> tuple[IntArray, IntArray]:
        """Return pairs of a position and a facet of the top that may hold it."""
        if self.grid:
            _, rows, columns = self.grid
            inner_x = self.points[1 : columns - 1, 0]
            inner_y = self.points[columns::columns, 1][: rows - 2]
            column = np.searchsorted(inner_x, positions[:, 0])
            row = np.searchsorted(inner_y, positions[:, 1])
            return np.arange(len(positions)), row * (columns - 1) + column
        import shapely

        low = flat.min(axis=1)
        high = flat.max(axis=1)
        padding = SLACK * (high - low)
        boxes = shapely.box(*(low - padding).T, *(high + padding).T)
        point, facet = shapely.STRtree(boxes).query(shapely.points(positions))
        return point, facet


def grid_mesh(x: FloatArray, y: FloatArray, z: FloatArray, layers: IntArray) -> Mesh:
    """Return hexahedra on a grid. `z` and `layers` have the axes (z, y, x), bottom first."""
    nodes = np.arange(z.size).reshape(z.shape)
    offsets = nodes[:2, :2, :2].ravel()
    cells = nodes[:-1, :-1, :-1].reshape(-1, 1) + offsets
    points = np.stack(np.broadcast_arrays(x, y[:, None], z), axis=-1).reshape(-1, 3)
    lowest = np.arange(layers[0].size)
    highest = lowest + len(cells) - len(lowest)
    # In `FACETS`, a hexahedron's lower facet is 0 and its upper one 5.
    top = np.column_stack([highest, np.full(len(highest), 5)])
    bottom = np.column_stack([lowest, np.zeros_like(lowest)])
    levels, rows, columns = z.shape
    return Mesh(points, cells, layers.ravel(), top, bottom, (levels, rows, columns))


def shape_functions(corners: FloatArray, points: FloatArray) -> FloatArray:
    """Return the weight of each corner at a point, for pairs of a cell and a point.

    Works for triangles, quadrilaterals, tetrahedra and hexahedra. A point is inside its cell if
    no weight is negative; where the cell cannot be inverted, the weights are -1.

    Args:
        corners: Shape (pairs, corners, dimension).
        points: Shape (pairs, dimension).
    """
    count, dimension = corners.shape[1:]
    # Map coordinates are large, and would cost digits.
    points = points - corners[:, 0]
    corners = corners - corners[:, :1]
    size = np.abs(corners).max(axis=(1, 2), initial=0.0)
    reference = np.full(points.shape, 0.5)
    weights = np.full((len(points), count), -1.0)
    active = np.arange(len(points))
    for _ in range(20):  # Newton's method
        values, slopes = _basis(reference[active], count)
        residual = points[active] - np.einsum("pc,pcd->pd", values, corners[active])
        done = np.abs(residual).max(axis=1) <= 1e-13 * size[active]
        weights[active[done]] = values[done]
        jacobians = corners[active].transpose(0, 2, 1) @ slopes
        regular = np.abs(np.linalg.det(jacobians)) > 1e-30 * size[active] ** dimension
        going = ~done & regular & (np.abs(reference[active]).max(axis=1) < 100)
        if not going.any():
            break
        active = active[going]
        reference[active] += np.linalg.solve(jacobians[going], residual[going, :, None])[:, :, 0]
    return weights


def _basis(reference: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """Return the shape functions and their gradients at reference coordinates."""
    dimension = reference.shape[1]
    if count == dimension + 1:
        slopes = np.vstack([-np.ones(dimension), np.eye(dimension)])
        return np.column_stack([1 - reference.sum(axis=1), reference]), slopes
    bits = (np.arange(count)[:, None] >> np.arange(dimension)) & 1
    factors = [
        np.stack([1 - axis, axis], axis=1)[:, bit]
        for axis, bit in zip(reference.T, bits.T, strict=True)
    ]
    others = [np.prod(factors[:axis] + factors[axis + 1 :], axis=0) for axis in range(dimension)]
    return factors[0] * others[0], np.stack(others, axis=-1) * (2 * bits - 1)
