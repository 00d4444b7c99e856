"""A user's own forms as a full-order model, distributed as their mesh is."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import dolfinx
import numpy as np
import scipy.sparse
import ufl
from petsc4py import PETSc

from perthoed.basin.forms import compiled_form, free_matrix, free_vector, own_rows, sum_of
from perthoed.errors import ConvergenceError, InputError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks
from perthoed.reduction.coefficients import Coefficients, check_terms

# A solver's own measure of the residual may be smaller than the plain one by this factor.
LENIENCE = 10.0
ROUND_OFF = 1e-14
_PREFIXES = (f"perthoed_form_{number}_" for number in itertools.count())


class FormProblem:
    """A `FullModel`. `FormModel` explains the arguments.

    Attributes:
        space: The forms' function space.
        free: This rank's degrees of freedom that no boundary condition fixes.
    """

    def __init__(
        self,
        operators: Sequence[Any],
        loads: Sequence[Sequence[Any]],
        product: Any,
        coefficients: Coefficients,
        conditions: Sequence[Any],
        options: Mapping[str, Any],
    ) -> None:
        check_terms(coefficients, len(operators), len(loads))
        if len({len(term) for term in loads}) > 1 or not loads[0]:
            raise InputError("each term of loads must hold one form for each parameter")
        self.coefficients = coefficients
        self.space = _space_of("product", product, rank=2)
        self.ranks = Ranks(self.space.mesh.comm)
        self.free = _free_unknowns(self.space, conditions, self.ranks)
        self._product = self._matrix("product", product)
        self._operators = [self._matrix(f"operators[{q}]", a) for q, a in enumerate(operators)]
        self.loads = np.array(
            [
                [self.vector(f"loads[{q}][{j}]", form) for j, form in enumerate(term)]
                for q, term in enumerate(loads)
            ]
        )
        self.symmetric = all(map(_is_symmetric, self._operators))
        self._sum = sum_of(self._operators)
        self.terms_sum_to_product = _are_equal(self._sum, self._product)
        if not _is_symmetric(self._product):
            raise InputError("product is not symmetric positive definite")

        self._source, self._result = self._product.createVecs()
        # An array, so that copies of this problem know of one another's changes to the sum.
        self._weights = np.full(len(operators), np.nan)
        self._operator_solver = _Solver(self._sum, options)
        self._product_solver = _Solver(self._product, options)

    def vector(self, name: str, form: Any) -> FloatArray:
        """Return a linear form's value on each of this rank's unknowns. Collective."""
        if isinstance(form, ufl.ZeroBaseForm) or (isinstance(form, ufl.Form) and form.empty()):
            return np.zeros(len(self.free))
        self._check_space(name, form, rank=1)
        values = free_vector(compiled_form(form, self.ranks.comm), self.free)[0]
        if not all(self.ranks.gather(bool(np.isfinite(values).all()))):
            raise InputError(f"{name} holds NaN or infinity")
        return values

    def terms(self, vector: FloatArray, transpose: bool = False) -> FloatArray:
        return np.array([self._applied(matrix, vector, transpose) for matrix in self._operators])

    def product(self, vectors: FloatArray) -> FloatArray:
        return np.reshape([self._applied(self._product, each) for each in vectors], vectors.shape)

    def riesz(self, functionals: FloatArray, accuracy: float) -> FloatArray:
        solver = self._product_solver
        solutions = [solver.solve(functional, accuracy, "product") for functional in functionals]
        return np.reshape(solutions, functionals.shape)

    def solve(self, weights: FloatArray, load: FloatArray, accuracy: float) -> FloatArray:
        if not np.array_equal(weights, self._weights):
            self._sum.zeroEntries()
            for weight, matrix in zip(weights, self._operators, strict=True):
                self._sum.axpy(weight, matrix, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
            self._weights[:] = weights
        name = f"the operator with the coefficients {weights.tolist()}"
        return self._operator_solver.solve(load, accuracy, name)

    def matrices_on_root(self) -> list[Any]:
        """Return the operator's terms and then the product, whole; none on the other ranks."""
        parts = (self.ranks.comm.gather(own_rows(m)) for m in (*self._operators, self._product))
        return [scipy.sparse.vstack(rows, format="csr") for rows in parts if rows]

    def _matrix(self, name: str, form: Any) -> Any:
        self._check_space(name, form, rank=2)
        matrix = free_matrix(form, self.space, self.free)
        if not np.isfinite(matrix.norm()):
            raise InputError(f"{name} holds NaN or infinity")
        return matrix

    def _check_space(self, name: str, form: Any, rank: int) -> None:
        if _space_of(name, form, rank) != self.space:
            raise InputError(f"{name} is on another function space than product")

    def _applied(self, matrix: Any, vector: FloatArray, transpose: bool = False) -> FloatArray:
        self._source.array[:] = vector
        (matrix.multTranspose if transpose else matrix.mult)(self._source, self._result)
        return np.array(self._result.array_r)


class _Solver:
    """Solves with a matrix whose entries may change; by default by factorising it."""

    def __init__(self, matrix: Any, options: Mapping[str, Any]) -> None:
        self._solution, self._load = matrix.createVecs()
        self._matrix = matrix
        self._has_tolerance = "ksp_rtol" in options
        self._is_users_own = bool(options)
        self._krylov = PETSc.KSP().create(matrix.getComm())
        self._krylov.setOperators(matrix)
        prefix = next(_PREFIXES)
        self._krylov.setOptionsPrefix(prefix)
        database = PETSc.Options(prefix)
        for name, value in (_default_options(options, matrix.getComm().size) | {**options}).items():
            database[name] = value
        self._krylov.setFromOptions()

    def solve(self, load: FloatArray, accuracy: float, name: str) -> FloatArray:
        """Solve. A user's own solver may stop anywhere, so what it leaves is solved for again."""
        solution = self._solved(load, accuracy, name)
        if not self._is_users_own:
            return solution
        whole = self._load.norm()
        earlier = np.inf
        while True:
            self._solution.array[:] = solution
            self._matrix.mult(self._solution, self._load)
            self._load.array[:] = load - self._load.array_r
            left = self._load.norm()
            round_off = (
                ROUND_OFF * self._matrix.norm(PETSc.NormType.INFINITY) * self._solution.norm()
            )
            if left <= max(LENIENCE * accuracy * whole, round_off):
                return solution
            if not left < earlier / 2:
                raise ConvergenceError(
                    f"the solver leaves {left / whole:.2g} of the load on {name}; petsc_options "
                    'must make it converge, and ksp_type = "preonly" needs a pc_type such as "lu"'
                )
            earlier = left
            solution = solution + self._solved(np.array(self._load.array_r), accuracy, name)

    def _solved(self, load: FloatArray, accuracy: float, name: str) -> FloatArray:
        self._load.array[:] = load
        if not self._has_tolerance:
            self._krylov.setTolerances(rtol=min(accuracy, 0.5), atol=1e-300)
        self._krylov.solve(self._load, self._solution)
        reason = self._krylov.getConvergedReason()
        if reason <= 0 or not np.isfinite(self._solution.norm()):
            raise ConvergenceError(
                f"the solver failed on {name} (PETSc's reason {reason}); is it singular, or do "
                "petsc_options not suit it?"
            )
        return np.array(self._solution.array_r)


def _default_options(options: Mapping[str, Any], ranks: int) -> dict[str, Any]:
    if "ksp_type" in options or "pc_type" in options:
        return {}
    direct = {"ksp_type": "preonly", "pc_type": "lu"}
    for package in ("mumps", "superlu_dist") if ranks > 1 else ():
        if PETSc.Sys.hasExternalPackage(package):
            return direct | {"pc_factor_mat_solver_type": package}
    return direct if ranks == 1 else direct | {"pc_type": "redundant"}


def _space_of(name: str, form: Any, rank: int) -> Any:
    arguments = form.arguments() if isinstance(form, ufl.Form) else ()
    if len(arguments) != rank:
        raise InputError(f"{name} must be a {'bi' * (rank == 2)}linear UFL form, not yet compiled")
    space, *others = (argument.ufl_function_space() for argument in arguments)
    if any(other != space for other in others):
        raise InputError(f"{name} must have its trial and its test function on one space")
    return space


def _free_unknowns(space: Any, conditions: Sequence[Any], ranks: Ranks) -> IntArray:
    values = dolfinx.fem.Function(space).x.array
    if np.iscomplexobj(values):
        raise InputError("complex numbers are not supported")
    is_free = np.ones(len(values), dtype=bool)
    for index, condition in enumerate(conditions):
        if not space._cpp_object.contains(
            getattr(condition, "_cpp_object", condition).function_space
        ):
            raise InputError(f"bcs[{index}] is on another function space than the forms")
        is_free[condition.dof_indices()[0]] = False
        condition.set(values)
        if any(ranks.gather(bool(values.any()))):
            raise InputError(
                f"bcs[{index}] is not zero, so the state is not linear in the parameters; solve "
                "for the state less a function that has those boundary values"
            )
    return np.flatnonzero(is_free[: space.dofmap.index_map.size_local * space.dofmap.index_map_bs])


def _is_symmetric(matrix: Any) -> bool:
    return _are_equal(matrix, matrix.transpose(PETSc.Mat()))


def _are_equal(first: Any, second: Any) -> bool:
    difference = first.copy()
    difference.axpy(-1.0, second, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    return bool(difference.norm() <= 1e-14 * first.norm())
