"""A user's full-order model, from their own DOLFINx forms."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from perthoed.api.models import AssembledModel
from perthoed.basin.form_problem import FormProblem
from perthoed.basin.point_sensors import point_sensors
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, checked_positions
from perthoed.reduction.coefficients import Coefficients
from perthoed.reduction.definiteness import coercivity_constants


class FormModel(AssembledModel):
    """The model Σ a_q(θ) A_q(x, v) = Σ f_q(θ) Σ_j u_j F_qj(v), read by linear sensors.

    It serves wherever a `MatrixModel` does, and stays distributed on the mesh's communicator: all
    its ranks must make the same calls, and all get the results. The forms are assembled at once,
    so later changes to their constants and functions have no effect.

    Args:
        operators: The A_q, bilinear UFL forms. They need not be symmetric.
        loads: One linear form for each parameter; or, if there are several f_q, a list of those
            for each.
        product: X, a symmetric positive definite form.
        sensors: Points, shape (points, 1 to 3), the same on all ranks; or a list of linear forms.
            In a vector space each point gives one sensor for each component.
        coefficients: The box of θ, the a_q, the f_q and the coercivity bound. Without that bound,
            `reduce` gathers the matrices on one rank to work one out.
        bcs: DOLFINx's Dirichlet conditions, all with the value zero.
        petsc_options: For the solvers, such as `{"ksp_type": "cg", "pc_type": "gamg"}`. By default
            they factorise.

    Example:
        A rod that is held at one end and heated evenly:

        >>> from mpi4py import MPI
        >>> import dolfinx, ufl
        >>> mesh = dolfinx.mesh.create_unit_interval(MPI.COMM_SELF, 8)
        >>> space = dolfinx.fem.functionspace(mesh, ("Lagrange", 1))
        >>> x, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        >>> stiffness = x.dx(0) * v.dx(0) * ufl.dx
        >>> end = dolfinx.fem.locate_dofs_geometrical(space, lambda at: at[0] < 1e-9)
        >>> rod = perthoed.FormModel(
        ...     [stiffness], [v * ufl.dx], stiffness, [[1.0]], perthoed.Coefficients([(1, 4)]),
        ...     bcs=[dolfinx.fem.dirichletbc(0.0, end, space)],
        ... )
        >>> rod([2]).round(6)
        array([[0.25]])
    """

    _model: FormProblem

    def __init__(
        self,
        operators: Sequence[Any],
        loads: Sequence[Any],
        product: Any,
        sensors: Any,
        coefficients: Coefficients,
        *,
        bcs: Sequence[Any] = (),
        petsc_options: Mapping[str, Any] | None = None,
    ) -> None:
        for name, forms in (("operators", operators), ("loads", loads), ("bcs", bcs)):
            if not isinstance(forms, list | tuple):
                raise InputError(f"{name} must be a list, even of one")
        is_nested = bool(loads) and all(isinstance(term, list | tuple) for term in loads)
        terms = loads if is_nested else [loads]
        problem = FormProblem(operators, terms, product, coefficients, bcs, petsc_options or {})
        super().__init__(problem, _sensor_rows(problem, sensors))

    def _coercivity_constants(self) -> FloatArray:
        matrices = self._model.matrices_on_root()
        return self._model.ranks.on_root(lambda: coercivity_constants(matrices[:-1], matrices[-1]))

    def _signature(self) -> FloatArray:
        """These are norms, since the unknowns' order changes with the number of ranks."""
        model = self._model
        loads = model.loads.reshape(-1, model.loads.shape[2])
        load = (2 + np.sin(np.arange(len(loads)))) @ loads
        sensor = (2 + np.sin(np.arange(self._sensors.shape[0]))) @ self._sensors
        vectors = np.array([load, sensor, load + sensor])
        images = np.vstack([vectors, model.product(vectors), *map(model.terms, vectors)])
        return np.sqrt(model.ranks.sum((images**2).sum(axis=1)))


def _sensor_rows(problem: FormProblem, sensors: Any) -> scipy.sparse.csr_array:
    is_list = isinstance(sensors, list | tuple)
    if is_list and any(hasattr(sensor, "arguments") for sensor in sensors):
        rows = (problem.vector(f"sensors[{index}]", form) for index, form in enumerate(sensors))
        return scipy.sparse.vstack([scipy.sparse.csr_array(row[None]) for row in rows], "csr")
    points = checked_positions("sensors", sensors, None)
    if not len(points):
        raise InputError("sensors is empty")
    return point_sensors(problem.space, points, problem.ranks)[:, problem.free]
