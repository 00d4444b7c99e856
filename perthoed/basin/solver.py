"""Conjugate gradients for Σ θ_q A_q, with one preconditioner for every θ."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from perthoed.basin.diagonalisation import FastDiagonalisation
from perthoed.basin.domain import Domain
from perthoed.basin.forms import sum_of
from perthoed.basin.layer_sums import LayerSum, layer_sum, one_triangle
from perthoed.errors import ConvergenceError
from perthoed.numerics.arrays import FloatArray

# PETSc would answer a closed pipe or a SIGTERM with a crash report.
PETSc.Sys.popSignalHandler()

MAX_ITERATIONS = 5000

# Cells are much wider than thick, so the aggregates must follow the strong couplings. Without
# aggressive coarsening on every level, the coarse matrices of such cells fill in.
MULTIGRID_OPTIONS = {
    "pc_gamg_threshold": 0.01,
    "pc_gamg_threshold_scale": 0.1,
    "pc_gamg_aggressive_coarsening": 20,
    "pc_gamg_coarse_eq_limit": 500,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
    "pc_use_amat": False,
}


class _SplitSum:
    """Sᵀ(Σ weights_q A_q)S where SᵀXS = I: fast diagonalisation as a split preconditioner.

    In this form any multiple of X = Σ A_q is free, so the largest layer is never applied.
    """

    def __init__(self, matrices: list[Any], layers: LayerSum, factor: FastDiagonalisation) -> None:
        self.weights = np.ones(len(matrices))
        self._others = layers
        self._factor = factor
        self._largest = int(np.argmax([matrix.getInfo()["nz_used"] for matrix in matrices]))
        self._state, self._load = matrices[0].createVecs()

    def mult(self, _: Any, modes: Any, result: Any) -> None:
        self._others.weights = self.weights - self.weights[self._largest]
        self._factor.from_modes(modes, self._state)
        self._others.mult(None, self._state, self._load)
        self._factor.to_modes(self._load, result)
        result.axpy(self.weights[self._largest], modes)


class Solver:
    """Applies and inverts weighted sums of the layer matrices.

    Both preconditioners approximate the inverse of X = Σ A_q, so the number of iterations grows
    with the root of the contrast in conductivity, and not with the size of the mesh.

    Args:
        domain: The unknowns.
        matrices: The A_q, which the solver takes over.
        multigrid: Use GAMG even on a grid, where fast diagonalisation is the default.
    """

    def __init__(self, domain: Domain, matrices: list[Any], multigrid: bool = False) -> None:
        comm = domain.ranks.comm
        self._source, self._result = matrices[0].createVecs()
        self._layers = layer_sum(matrices)
        product = sum_of(matrices)
        self._product = one_triangle(product)
        factor = None
        if domain.axes and not multigrid:
            factor = FastDiagonalisation(domain.axes, domain.nodes, domain.ranks)
        self._factor = factor
        # Under topography the factor is that of a flat basin, and a preconditioner like any other.
        self._exact = factor if domain.is_box else None
        self._sum = _SplitSum(matrices, self._layers, self._exact) if self._exact else self._layers
        self._unknown = (self._exact.modes if self._exact else self._result).duplicate()
        operator = PETSc.Mat().createPython([self._unknown.getSizes()] * 2, self._sum, comm)
        operator.setUp()

        self._krylov = _conjugate_gradients(operator)
        if self._exact:
            self._krylov.getPC().setType("none")
        elif factor:
            self._krylov.getPC().setType("python")
            self._krylov.getPC().setPythonContext(factor)
        else:
            self._use_multigrid(operator, product)
        self._krylov.setUp()
        for matrix in (*matrices, product):  # the preconditioner keeps its own reference
            matrix.destroy()

    def _use_multigrid(self, operator: Any, product: Any) -> None:
        product.setOption(PETSc.Mat.Option.SPD, True)
        self._krylov.setOperators(operator, product)
        preconditioner = self._krylov.getPC()
        preconditioner.setType("gamg")
        preconditioner.setOptionsPrefix("perthoed_")
        options = PETSc.Options("perthoed_")
        for name, value in MULTIGRID_OPTIONS.items():
            if not options.hasName(name):  # PETSC_OPTIONS may override them
                options[name] = value
        preconditioner.setFromOptions()

    def terms(self, vector: FloatArray) -> FloatArray:
        """Return each A_q times the vector."""
        self._source.array[:] = vector
        return self._layers.terms(self._source)

    def product(self, vector: FloatArray) -> FloatArray:
        """Return X times the vector."""
        self._source.array[:] = vector
        self._product.mult(self._source, self._result)
        return np.array(self._result.array_r)

    def solve(self, weights: FloatArray, load: FloatArray, accuracy: float) -> FloatArray:
        """Solve Σ weights_q A_q x = load."""
        self._source.array[:] = load
        if not self._exact:
            self._iterate(weights, self._source, accuracy)
            return np.array(self._unknown.array_r)
        self._exact.to_modes(self._source, self._exact.modes)
        if (weights == weights[0]).all():
            self._unknown.array[:] = self._exact.modes.array_r / weights[0]
        else:
            self._iterate(weights, self._exact.modes, accuracy)
        self._exact.from_modes(self._unknown, self._result)
        return np.array(self._result.array_r)

    def solve_with(self, matrix: Any, load: FloatArray, accuracy: float) -> FloatArray:
        """Solve with any other conductivities' PETSc matrix, under the same preconditioner."""
        krylov = _conjugate_gradients(matrix)
        krylov.getPC().setType("python")
        krylov.getPC().setPythonContext(self._factor or _Borrowed(self._krylov.getPC()))
        self._source.array[:] = load
        try:
            _converge(krylov, self._source, self._result, accuracy, "in rock that varies")
        finally:
            krylov.destroy()
        return np.array(self._result.array_r)

    def _iterate(self, weights: FloatArray, load: Any, accuracy: float) -> None:
        self._sum.weights = weights
        case = f"for the conductivities {weights.tolist()}"
        _converge(self._krylov, load, self._unknown, accuracy, case)


class _Borrowed:
    """A preconditioner that stays as it was set up for another matrix."""

    def __init__(self, preconditioner: Any) -> None:
        self._preconditioner = preconditioner

    def apply(self, _: Any, source: Any, result: Any) -> None:
        self._preconditioner.apply(source, result)


def _conjugate_gradients(operator: Any) -> Any:
    krylov = PETSc.KSP().create(operator.getComm())
    krylov.setOperators(operator)
    krylov.setType("cg")
    krylov.setNormType(PETSc.KSP.NormType.NATURAL)  # close to the error's energy norm
    return krylov


def _converge(krylov: Any, load: Any, solution: Any, accuracy: float, case: str) -> None:
    krylov.setTolerances(rtol=accuracy, atol=1e-300, max_it=MAX_ITERATIONS)
    krylov.solve(load, solution)
    if (reason := krylov.getConvergedReason()) <= 0:
        raise ConvergenceError(
            f"the heat equation's solver did not converge {case} in "
            f"{krylov.getIterationNumber()} iterations (PETSc's reason {reason}); look for "
            "extreme conductivities or badly shaped cells"
        )
