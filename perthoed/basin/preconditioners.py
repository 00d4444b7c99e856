"""Preconditioners for the heat equation on a grid, as PETSc takes them from Python."""

from typing import Any

import numpy as np
import scipy.sparse

from perthoed.basin.diagonalisation import FastDiagonalisation, GridColumns, vector_on
from perthoed.basin.domain import Domain
from perthoed.basin.forms import own_rows
from perthoed.geology.grid import Grid
from perthoed.geology.layer_grid import depth_shares
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.numerics.batched import compiled

# A cell joins four columns, so smoothing with a half never overshoots.
DAMPING = 0.5


class FlatBasin:
    """The inverse of the Laplacian on the box of a grid's mean planes."""

    def __init__(self, domain: Domain, grid: Grid) -> None:
        self.columns = _columns_of(domain, grid)
        self.factor = FastDiagonalisation(grid, grid.planes, domain.ranks)

    def apply(self, _: Any, source: Any, result: Any) -> None:
        modes = self.factor.to_modes(self.columns.gather(source))
        self.columns.spread(self.factor.from_modes(modes), result)


class ColumnSmoothing:
    """For cells of any height: exact solves down each column, around a correction on a flat box.

    The box has half as many planes, at even shares of each column, so slivers are no part of it
    (an auxiliary space: Xu, 1996).
    """

    def __init__(self, domain: Domain, grid: Grid) -> None:
        self._domain = domain
        self._plane = grid.z[0].size
        self._product = vector_on(np.zeros(len(domain.nodes)), domain.ranks)
        self._columns = _columns_of(domain, grid)
        shares = 1 - depth_shares(np.linspace(1, 0, len(grid.z) // 2 + 1))
        self._planes = len(shares)
        self._box = FastDiagonalisation(grid, shares * np.ptp(grid.planes), domain.ranks)
        z = grid.z.reshape(len(grid.z), -1)[:, self._columns.mine]
        places = np.interp((z[:-1] - z[0]) / (z[-1] - z[0]), shares, np.arange(len(shares)))
        self._below = np.minimum(places.astype(np.int64), len(shares) - 2)
        self._weights = places - self._below

    def bands_of(self, matrix: Any) -> scipy.sparse.csr_array:
        """Return as one row a matrix's diagonal, and then its entries for the node above each."""
        nodes = self._domain.nodes
        entries = own_rows(matrix).tocoo()
        offsets = np.concatenate(self._domain.ranks.gather(nodes))[entries.col] - nodes[entries.row]
        bands = []
        vector = self._product
        for offset in (0, self._plane):
            chosen = offsets == offset
            vector.array[:] = np.bincount(entries.row[chosen], entries.data[chosen], len(nodes))
            bands.append(self._columns.gather(vector).flatten())
        return scipy.sparse.csr_array(np.concatenate(bands)[None])

    def prepare(self, operator: Any, bands: FloatArray, conductivity: float) -> None:
        """Get ready for an operator, given its `bands_of` and a typical conductivity."""
        self._operator = operator
        self._conductivity = conductivity
        diagonal, upper = bands.reshape(2, *self._below.shape) / DAMPING
        self._pivots, self._multipliers = _factorised(diagonal, upper)

    def apply(self, _: Any, source: Any, result: Any) -> None:
        load = self._columns.gather(source).copy()

        def left_by(state: FloatArray) -> FloatArray:
            self._columns.spread(state, result)
            self._operator.mult(result, self._product)
            return load - self._columns.gather(self._product)

        state = _solved(self._pivots, self._multipliers, load.copy())
        in_box = _restricted(left_by(state), self._below, self._weights, self._planes)
        solved = self._box.from_modes(self._box.to_modes(in_box[:-1])) / self._conductivity
        _add_interpolated(solved, self._below, self._weights, state)
        state += _solved(self._pivots, self._multipliers, left_by(state))
        self._columns.spread(state, result)


def _columns_of(domain: Domain, grid: Grid) -> GridColumns:
    return GridColumns((len(grid.z) - 1, grid.z[0].size), domain.nodes, domain.ranks)


@compiled
def _factorised(diagonal: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the inverse pivots and the multipliers of each column's tridiagonal matrix."""
    pivots = 1 / diagonal
    for plane in range(1, len(pivots)):
        pivots[plane] = 1 / (diagonal[plane] - upper[plane - 1] ** 2 * pivots[plane - 1])
    return pivots, upper * pivots


@compiled
def _solved(pivots: FloatArray, multipliers: FloatArray, values: FloatArray) -> FloatArray:
    """Solve down each column, in place."""
    planes, columns = values.shape
    for plane in range(1, planes):
        for column in range(columns):
            values[plane, column] -= multipliers[plane - 1, column] * values[plane - 1, column]
    values *= pivots
    for plane in range(planes - 2, -1, -1):
        for column in range(columns):
            values[plane, column] -= multipliers[plane, column] * values[plane + 1, column]
    return values


@compiled
def _restricted(load: FloatArray, below: IntArray, weights: FloatArray, planes: int) -> FloatArray:
    in_box = np.zeros((planes, load.shape[1]))
    for plane in range(len(load)):
        for column in range(load.shape[1]):
            upward = weights[plane, column] * load[plane, column]
            in_box[below[plane, column], column] += load[plane, column] - upward
            in_box[below[plane, column] + 1, column] += upward
    return in_box


@compiled
def _add_interpolated(
    in_box: FloatArray, below: IntArray, weights: FloatArray, state: FloatArray
) -> None:
    for plane in range(len(state)):
        for column in range(state.shape[1]):
            lower = below[plane, column]
            state[plane, column] += (1 - weights[plane, column]) * in_box[lower, column]
            if lower + 1 < len(in_box):  # the ground's plane is 0
                state[plane, column] += weights[plane, column] * in_box[lower + 1, column]
