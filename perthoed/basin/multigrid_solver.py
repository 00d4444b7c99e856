"""The solver for any mesh: one GAMG hierarchy of Σ A_q serves all weights."""

from typing import Any

from petsc4py import PETSc

from perthoed.basin.solver import Solver, conjugate_gradients, converge, python_matrix
from perthoed.numerics.arrays import FloatArray

# Cells are much wider than thick, so the aggregates must follow the strong couplings. Without
# aggressive coarsening on every level, the coarse matrices of such cells fill in.
OPTIONS = {
    "pc_gamg_threshold": 0.01,
    "pc_gamg_threshold_scale": 0.1,
    "pc_gamg_aggressive_coarsening": 20,
    "pc_gamg_coarse_eq_limit": 500,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
    "pc_use_amat": False,
}


class MultigridSolver(Solver):
    def __init__(self, matrices: list[Any], product: Any) -> None:
        super().__init__(matrices, product)
        operator = python_matrix(self._layers, self._source)
        product.setOption(PETSc.Mat.Option.SPD, True)
        self._krylov = conjugate_gradients(operator)
        self._krylov.setOperators(operator, product)
        preconditioner = self._krylov.getPC()
        preconditioner.setType("gamg")
        preconditioner.setOptionsPrefix("perthoed_")
        options = PETSc.Options("perthoed_")
        for name, value in OPTIONS.items():
            if not options.hasName(name):  # PETSC_OPTIONS may override them
                options[name] = value
        preconditioner.setFromOptions()
        self._krylov.setUp()

    def apply(self, _: Any, source: Any, result: Any) -> None:
        self._krylov.getPC().apply(source, result)

    def _solve(self, weights: FloatArray, accuracy: float, case: str) -> None:
        self._layers.weights = weights
        converge(self._krylov, self._source, self._result, accuracy, case)
