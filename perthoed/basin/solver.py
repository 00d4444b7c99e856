"""Conjugate gradients for Σ θ_q A_q."""

from typing import Any

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from perthoed.basin.diagonalisation import vector_on
from perthoed.basin.domain import Domain
from perthoed.basin.forms import sum_of
from perthoed.basin.layer_sums import LayerSum, layer_sum, one_triangle
from perthoed.basin.preconditioners import ColumnSmoothing, FlatBasin
from perthoed.errors import ConvergenceError
from perthoed.numerics.arrays import FloatArray

# PETSc would answer a closed pipe or a SIGTERM with a crash report.
PETSc.Sys.popSignalHandler()

MAX_ITERATIONS = 5000
# Past this `unevenness` of a grid, smoothing its columns saves more steps than it costs.
MOST_UNEVENNESS = 12.0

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

    def __init__(self, matrices: list[Any], layers: LayerSum, box: FlatBasin) -> None:
        self.weights = np.ones(len(matrices))
        self._others = layers
        self._box = box
        self._largest = int(np.argmax([matrix.getInfo()["nz_used"] for matrix in matrices]))
        self._state, self._load = matrices[0].createVecs()

    def mult(self, _: Any, modes: Any, result: Any) -> None:
        self._others.weights = self.weights - self.weights[self._largest]
        self._box.columns.spread(self._box.factor.from_modes(modes.array_r), self._state)
        self._others.mult(None, self._state, self._load)
        result.array[:] = self._box.factor.to_modes(self._box.columns.gather(self._load))
        result.axpy(self.weights[self._largest], modes)


class Solver:
    """Applies and inverts weighted sums of the layer matrices.

    The number of iterations grows with the root of the contrast in conductivity at the most, and
    not with the size of the mesh.

    Args:
        domain: The unknowns.
        matrices: The A_q, which the solver takes over.
        is_laplacian: Whether their sum X is the plain Laplacian, which a box inverts exactly.
        multigrid: Use GAMG even on a grid.
    """

    def __init__(
        self, domain: Domain, matrices: list[Any], is_laplacian: bool, multigrid: bool = False
    ) -> None:
        self._source, self._result = matrices[0].createVecs()
        self._layers = layer_sum(matrices)
        product = sum_of(matrices)
        self._product = one_triangle(product)
        grid = None if multigrid else domain.grid
        self._on_grid: FlatBasin | ColumnSmoothing | None = None
        self._exact = None
        if grid and grid.unevenness > MOST_UNEVENNESS:
            self._on_grid = ColumnSmoothing(domain, grid)
            self._bands = scipy.sparse.vstack(list(map(self._on_grid.bands_of, matrices))).T.tocsr()
        elif grid:
            self._on_grid = FlatBasin(domain, grid)
            self._exact = self._on_grid if grid.is_box and is_laplacian else None
        self._sum = _SplitSum(matrices, self._layers, self._exact) if self._exact else self._layers
        size = self._exact.factor.size if self._exact else len(domain.nodes)
        self._unknown = vector_on(np.zeros(size), domain.ranks)
        sizes = [self._unknown.getSizes()] * 2
        self._operator = PETSc.Mat().createPython(sizes, self._sum, domain.ranks.comm)
        self._operator.setUp()

        self._krylov = _conjugate_gradients(self._operator)
        if self._exact:
            self._krylov.getPC().setType("none")
        elif self._on_grid:
            self._krylov.getPC().setType("python")
            self._krylov.getPC().setPythonContext(self._on_grid)
        else:
            self._use_multigrid(self._operator, product)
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
        modes = self._unknown.duplicate()
        modes.array[:] = self._exact.factor.to_modes(self._exact.columns.gather(self._source))
        if (weights == weights[0]).all():
            self._unknown.array[:] = modes.array_r / weights[0]
        else:
            self._iterate(weights, modes, accuracy)
        modes.destroy()
        self._exact.columns.spread(
            self._exact.factor.from_modes(self._unknown.array_r), self._result
        )
        return np.array(self._result.array_r)

    def solve_with(
        self, matrix: Any, conductivity: float, load: FloatArray, accuracy: float
    ) -> FloatArray:
        """Solve with the PETSc matrix of any other rock, given its typical conductivity."""
        if isinstance(self._on_grid, ColumnSmoothing):
            self._on_grid.prepare(matrix, self._on_grid.bands_of(matrix).toarray(), conductivity)
        krylov = _conjugate_gradients(matrix)
        krylov.getPC().setType("python")
        krylov.getPC().setPythonContext(self._on_grid or _Borrowed(self._krylov.getPC()))
        self._source.array[:] = load
        try:
            _converge(krylov, self._source, self._result, accuracy, "in rock that varies")
        finally:
            krylov.destroy()
        return np.array(self._result.array_r)

    def _iterate(self, weights: FloatArray, load: Any, accuracy: float) -> None:
        self._sum.weights = weights
        if isinstance(self._on_grid, ColumnSmoothing):
            # One matrix is quicker to apply than a sum of them.
            operator = self._product if (weights == 1).all() else self._operator
            self._on_grid.prepare(operator, self._bands @ weights, float(weights.mean()))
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
