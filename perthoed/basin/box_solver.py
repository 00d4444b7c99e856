"""The solver for a flat grid whose Σ A_q is the Laplacian X, which fast diagonalisation inverts."""

from typing import Any

import numpy as np

from perthoed.basin.diagonalisation import FastDiagonalisation, GridColumns, vector_on
from perthoed.basin.domain import Domain
from perthoed.basin.layer_sums import LayerSum
from perthoed.basin.solver import Solver, conjugate_gradients, converge, python_matrix
from perthoed.geology.grid import Grid
from perthoed.numerics.arrays import FloatArray


class BoxSolver(Solver):
    def __init__(self, matrices: list[Any], product: Any, domain: Domain, grid: Grid) -> None:
        super().__init__(matrices, product)
        self._sum = _SplitSum(matrices, self._layers, domain, grid)
        self._load = vector_on(np.zeros(self._sum.factor.size), domain.ranks)
        self._modes = self._load.duplicate()
        self._krylov = conjugate_gradients(python_matrix(self._sum, self._load))

    def apply(self, _: Any, source: Any, result: Any) -> None:
        self._sum.from_modes(self._sum.to_modes(source), result)

    def _solve(self, weights: FloatArray, accuracy: float, case: str) -> None:
        modes = self._sum.to_modes(self._source)
        if (weights == weights[0]).all():
            self._sum.from_modes(modes / weights[0], self._result)
            return
        self._sum.weights = weights
        self._load.array[:] = modes
        converge(self._krylov, self._load, self._modes, accuracy, case)
        self._sum.from_modes(self._modes.array_r, self._result)


class _SplitSum:
    """Sᵀ(Σ weights_q A_q)S where SᵀXS = I: fast diagonalisation as a split preconditioner.

    In this form any multiple of X is free, so the largest layer is never applied.
    """

    def __init__(self, matrices: list[Any], layers: LayerSum, domain: Domain, grid: Grid) -> None:
        self.weights = np.ones(len(matrices))
        self.factor = FastDiagonalisation(grid, grid.planes, domain.ranks)
        self._columns = GridColumns(grid, len(grid.z) - 1, domain.nodes, domain.ranks)
        self._others = layers
        self._largest = int(np.argmax([matrix.getInfo()["nz_used"] for matrix in matrices]))
        self._state, self._load = matrices[0].createVecs()

    def to_modes(self, load: Any) -> FloatArray:
        return self.factor.to_modes(self._columns.gather(load))

    def from_modes(self, modes: FloatArray, state: Any) -> None:
        self._columns.spread(self.factor.from_modes(modes), state)

    def mult(self, _: Any, modes: Any, result: Any) -> None:
        self._others.weights = self.weights - self.weights[self._largest]
        self.from_modes(modes.array_r, self._state)
        self._others.mult(None, self._state, self._load)
        result.array[:] = self.to_modes(self._load)
        result.axpy(self.weights[self._largest], modes)
