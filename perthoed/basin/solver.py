"""Conjugate gradients for Σ θ_q A_q, with one preconditioner for every θ."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from perthoed.arrays import FloatArray
from perthoed.basin.diagonalisation import FastDiagonalisation
from perthoed.basin.domain import Domain
from perthoed.errors import ConvergenceError

MAX_ITERATIONS = 5000

# Cells are much wider than thick, so the aggregates must follow the strong couplings.
MULTIGRID_OPTIONS = {
    "pc_gamg_threshold": 0.05,
    "pc_gamg_aggressive_coarsening": 0,
    "pc_gamg_coarse_eq_limit": 500,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
    "pc_use_amat": False,
}


class _WeightedSum:
    """Σ weights_q A_q, never assembled: each A_q stores just its own layer's entries."""

    def __init__(self, matrices: list[Any]) -> None:
        self.matrices, self.weights = matrices, np.ones(len(matrices))
        self._term = matrices[0].createVecLeft()

    def mult(self, _: Any, vector: Any, result: Any) -> None:
        self.matrices[0].mult(vector, result)
        result.scale(self.weights[0])
        for weight, matrix in zip(self.weights[1:], self.matrices[1:], strict=True):
            matrix.mult(vector, self._term)
            result.axpy(weight, self._term)


class Solver:
    """Applies and inverts weighted sums of the layer matrices.

    Both preconditioners approximate the inverse of X = Σ A_q, so the number of iterations grows
    with the root of the contrast in conductivity, and not with the size of the mesh.

    Args:
        domain: The unknowns.
        matrices: The A_q.
        multigrid: Use GAMG even on a grid, where fast diagonalisation is the default.
    """

    def __init__(self, domain: Domain, matrices: list[Any], multigrid: bool = False) -> None:
        comm = domain.ranks.comm
        self._sum = _WeightedSum(matrices)
        self._source, self._result = matrices[0].createVecs()
        self._operator = PETSc.Mat().createPython(matrices[0].getSizes(), self._sum, comm)
        self._operator.setUp()
        self._krylov = PETSc.KSP().create(comm)
        self._krylov.setType("cg")
        self._krylov.setNormType(PETSc.KSP.NormType.NATURAL)  # close to the error's energy norm
        self._preconditioner = self._krylov.getPC()
        self._exact = domain.is_box and not multigrid
        if domain.axes and not multigrid:
            self._krylov.setOperators(self._operator)
            self._preconditioner.setType("python")
            self._preconditioner.setPythonContext(
                FastDiagonalisation(domain.axes, domain.nodes, domain.ranks)
            )
        else:
            self._use_multigrid(matrices)
        self._krylov.setUp()

    def _use_multigrid(self, matrices: list[Any]) -> None:
        product = matrices[0].copy()
        for matrix in matrices[1:]:
            product.axpy(1.0, matrix, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        product.setOption(PETSc.Mat.Option.SPD, True)
        self._krylov.setOperators(self._operator, product)
        self._preconditioner.setType("gamg")
        self._preconditioner.setOptionsPrefix("perthoed_")
        options = PETSc.Options("perthoed_")
        for name, value in MULTIGRID_OPTIONS.items():
            if not options.hasName(name):  # PETSC_OPTIONS may override them
                options[name] = value
        self._preconditioner.setFromOptions()

    def terms(self, vector: FloatArray) -> FloatArray:
        """Return each A_q times the vector."""
        self._source.array[:] = vector
        products = np.empty((len(self._sum.matrices), len(vector)))
        for product, matrix in zip(products, self._sum.matrices, strict=True):
            matrix.mult(self._source, self._result)
            product[:] = self._result.array_r
        return products

    def solve(self, weights: FloatArray, load: FloatArray, accuracy: float) -> FloatArray:
        """Solve Σ weights_q A_q x = load."""
        self._source.array[:] = load
        if self._exact and (weights == weights[0]).all():
            self._preconditioner.apply(self._source, self._result)
            return np.array(self._result.array_r / weights[0])
        self._sum.weights = weights
        self._krylov.setTolerances(rtol=accuracy, atol=1e-300, max_it=MAX_ITERATIONS)
        self._krylov.solve(self._source, self._result)
        if (reason := self._krylov.getConvergedReason()) <= 0:
            raise ConvergenceError(
                f"the heat equation's solver did not converge for the conductivities "
                f"{weights.tolist()} in {self._krylov.getIterationNumber()} iterations (PETSc's "
                f"reason {reason}); look for extreme conductivities or badly shaped cells"
            )
        return np.array(self._result.array_r)
