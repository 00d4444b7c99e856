"""The solver for a grid with cells of any height and any rock."""

import math
from typing import Any

import numpy as np
import scipy.sparse

from perthoed.basin.diagonalisation import FastDiagonalisation, GridColumns, vector_on
from perthoed.basin.domain import Domain
from perthoed.basin.solver import Solver, conjugate_gradients, converge, python_matrix
from perthoed.basin.stencil import Stencil, rows_of
from perthoed.basin.strip import Strip
from perthoed.geology.grid import Grid
from perthoed.geology.layer_grid import depth_shares
from perthoed.numerics.arrays import FloatArray
from perthoed.processes.ranks import Ranks

# The sweeps remove what varies over less than a column's width, so the box's cells may be this many
# times as high as wide. A finer box saves no iteration.
BOX_ASPECT = 2
LEAST_BOX_CELLS = 4


class ColumnSolver(Solver):
    def __init__(self, matrices: list[Any], product: Any, domain: Domain, grid: Grid) -> None:
        super().__init__(matrices, product)
        self._columns = GridColumns(grid, len(grid.z) - 1, domain.nodes, domain.ranks)
        # The mesh has a communicator of its own, on which no message of a user's can be met.
        self._strip = Strip(grid, Ranks(domain.mesh.comm))
        nodes = np.concatenate(domain.ranks.gather(domain.nodes))
        self._nodes = np.unravel_index(nodes, grid.z.shape)
        self._terms = [rows_of(matrix, self._nodes, self._strip) for matrix in matrices]
        # Training alternates between X and other sums, so X keeps a stencil of its own.
        self._of_product = Stencil(self._strip)
        self._of_product.set_to(self._terms, np.ones(len(matrices)))
        self._of_others = Stencil(self._strip)
        self._cycle = _Cycle(self._strip, grid, domain.ranks)
        self._load = vector_on(np.zeros(self._strip.shape), domain.ranks)
        self._state = self._load.duplicate()
        self._krylov = conjugate_gradients(python_matrix(self._cycle, self._load), self._cycle)

    def _solve(self, weights: FloatArray, accuracy: float, case: str) -> None:
        if (weights == 1).all():
            self._iterate(self._of_product, 1.0, accuracy, case)
        else:
            self._of_others.set_to(self._terms, weights)
            self._iterate(self._of_others, float(weights.mean()), accuracy, case)

    def _solve_with(self, matrix: Any, conductivity: float, accuracy: float, case: str) -> None:
        self._of_others.set_to([rows_of(matrix, self._nodes, self._strip)], np.ones(1))
        self._iterate(self._of_others, conductivity, accuracy, case)

    def _iterate(self, stencil: Stencil, conductivity: float, accuracy: float, case: str) -> None:
        self._cycle.stencil = stencil
        self._cycle.conductivity = conductivity
        self._load.array[self._strip.own] = self._columns.gather(self._source)
        converge(self._krylov, self._load, self._state, accuracy, case)
        self._columns.spread(self._state.array_r[self._strip.own], self._result)


class _Cycle:
    """A stencil's product and preconditioner, as PETSc takes them from Python.

    Two sweeps over the columns go around a correction on a flat box. The box's planes lie at the
    same shares of every column, so slivers are no part of it (an auxiliary space: Xu, 1996).
    """

    stencil: Stencil
    conductivity: float

    def __init__(self, strip: Strip, grid: Grid, ranks: Ranks) -> None:
        self._strip = strip
        height = np.ptp(grid.planes)
        width = min(np.diff(grid.x).min(), np.diff(grid.y).min())
        cells = min(max(round(height / width / BOX_ASPECT), LEAST_BOX_CELLS), len(grid.z) - 1)
        shares = 1 - depth_shares(np.linspace(1, 0, cells + 1))
        self._box = FastDiagonalisation(grid, shares * height, ranks)
        z = grid.z[:, ranks.share(len(grid.y))].reshape(len(grid.z), -1)
        places = np.interp((z[:-1] - z[0]) / (z[-1] - z[0]), shares, np.arange(cells + 1))
        self._interpolation = _interpolation(places, cells, strip)
        self._restriction = self._interpolation.T
        self._box_shape = (cells, z.shape[1])
        self._work = np.zeros(strip.shape)

    def mult(self, _: Any, source: Any, result: Any) -> None:
        self._work.ravel()[:] = source.array_r
        self._strip.share_borders(self._work)
        self.stencil.multiply(self._work, result.array.reshape(self._strip.shape))

    def apply(self, _: Any, source: Any, result: Any) -> None:
        load = source.array_r.reshape(self._strip.shape)
        state = result.array.reshape(self._strip.shape)
        self.stencil.sweep_forward(load, state, excess=self._work)
        excess = (self._restriction @ self._work.ravel()).reshape(self._box_shape)
        error = self._box.from_modes(self._box.to_modes(excess) / self.conductivity)
        state.ravel()[:] -= self._interpolation @ error.ravel()
        self._strip.share_borders(state)
        self.stencil.sweep_backward(load, state)
        self._strip.clear_borders(state)


def _interpolation(places: FloatArray, cells: int, strip: Strip) -> scipy.sparse.csr_array:
    """Return the matrix from the box to the strip, given its nodes' places among the planes."""
    below = np.minimum(places.astype(np.int64), cells - 1)
    upward = places - below
    columns = places.shape[1]
    lower = below * columns + np.arange(columns)
    entries = (np.append(strip.own, strip.own), np.append(lower, lower + columns))
    shape = (math.prod(strip.shape), (cells + 1) * columns)
    with_ground = scipy.sparse.csr_array((np.append(1 - upward, upward), entries), shape)
    return with_ground[:, : cells * columns]
