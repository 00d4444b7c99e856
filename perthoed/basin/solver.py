"""Conjugate gradients for Σ θ_q A_q: what the solvers of all kinds of mesh share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from petsc4py import PETSc

from perthoed.basin.layer_sums import layer_sum, one_triangle
from perthoed.errors import ConvergenceError
from perthoed.numerics.arrays import FloatArray

# PETSc would answer a closed pipe or a SIGTERM with a crash report.
PETSc.Sys.popSignalHandler()

MAX_ITERATIONS = 5000


class Solver(ABC):
    """Applies and inverts weighted sums of the layers' matrices A_q. Every method is collective.

    The number of iterations grows with the root of the contrast in conductivity at the most, and
    not with the size of the mesh. Once it is built, the matrices and their sum `product` may be
    destroyed.
    """

    def __init__(self, matrices: list[Any], product: Any) -> None:
        self._source, self._result = matrices[0].createVecs()
        self._layers = layer_sum(matrices)
        self._product = one_triangle(product)

    def terms(self, vector: FloatArray) -> FloatArray:
        """Return each A_q times the vector."""
        self._source.array[:] = vector
        return self._layers.terms(self._source)

    def product(self, vector: FloatArray) -> FloatArray:
        """Return X = Σ A_q times the vector."""
        self._source.array[:] = vector
        self._product.mult(self._source, self._result)
        return np.array(self._result.array_r)

    def solve(self, weights: FloatArray, load: FloatArray, accuracy: float) -> FloatArray:
        """Solve Σ weights_q A_q x = load."""
        self._source.array[:] = load
        self._solve(weights, accuracy, f"for the conductivities {weights.tolist()}")
        return np.array(self._result.array_r)

    def solve_with(
        self, matrix: Any, conductivity: float, load: FloatArray, accuracy: float
    ) -> FloatArray:
        """Solve with the PETSc matrix of any other rock, given its typical conductivity."""
        self._source.array[:] = load
        self._solve_with(matrix, conductivity, accuracy, "in rock that varies")
        return np.array(self._result.array_r)

    @abstractmethod
    def _solve(self, weights: FloatArray, accuracy: float, case: str) -> None:
        """Solve from `_source` into `_result`."""

    def _solve_with(self, matrix: Any, conductivity: float, accuracy: float, case: str) -> None:
        """Solve from `_source` into `_result`, with the solver's `apply` as the preconditioner."""
        krylov = conjugate_gradients(matrix, self)
        try:
            converge(krylov, self._source, self._result, accuracy, case)
        finally:
            krylov.destroy()


def python_matrix(context: Any, like: Any) -> Any:
    """Return the PETSc matrix that calls the context's `mult` on vectors like this one."""
    matrix = PETSc.Mat().createPython([like.getSizes()] * 2, context, like.getComm())
    matrix.setUp()
    return matrix


def conjugate_gradients(operator: Any, preconditioner: Any = None) -> Any:
    """Return PETSc's solver, which calls the `apply` of any preconditioner."""
    krylov = PETSc.KSP().create(operator.getComm())
    krylov.setOperators(operator)
    krylov.setType("cg")
    krylov.setNormType(PETSc.KSP.NormType.NATURAL)  # close to the error's energy norm
    krylov.getPC().setType("python" if preconditioner else "none")
    if preconditioner:
        krylov.getPC().setPythonContext(preconditioner)
    return krylov


def converge(krylov: Any, load: Any, solution: Any, accuracy: float, case: str) -> None:
    krylov.setTolerances(rtol=accuracy, atol=1e-300, max_it=MAX_ITERATIONS)
    krylov.solve(load, solution)
    if (reason := krylov.getConvergedReason()) <= 0:
        raise ConvergenceError(
            f"the heat equation's solver did not converge {case} in "
            f"{krylov.getIterationNumber()} iterations (PETSc's reason {reason}); look for "
            "extreme conductivities or badly shaped cells"
        )
