"""A user's full-order model, and its reduced model."""

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from perthoed.api.saving import SavedModel, coefficients_signature, read_model, write_model
from perthoed.bayes.gaussian import Gaussian, principal_root
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, check_shape, checked
from perthoed.processes.ranks import SERIAL
from perthoed.reduction.bound_rule import BoundRule
from perthoed.reduction.coefficients import (
    Coefficients,
    coercivities,
    lacks_coercivity,
    operator_weights,
    random_configurations,
    with_constants,
)
from perthoed.reduction.definiteness import coercivity_constants
from perthoed.reduction.full_order import FullModel, FullOrder
from perthoed.reduction.galerkin import ARRAYS, Galerkin
from perthoed.reduction.reading_rule import ReadingRule
from perthoed.reduction.responses import ReducedResponses, reduced_responses
from perthoed.reduction.sparse import SparseModel, checked_sparse
from perthoed.reduction.training import Rule, train


def checked_theta(coefficients: Coefficients, theta: ArrayLike) -> FloatArray:
    return checked("theta", np.atleast_1d(theta), (len(coefficients.bounds),))


class AssembledModel(ABC):
    """What a `MatrixModel` and a `FormModel` share."""

    def __init__(self, model: FullModel, sensors: scipy.sparse.csr_array) -> None:
        self.coefficients = model.coefficients
        self._model = model
        self._sensors = sensors

    def __call__(self, theta: ArrayLike) -> FloatArray:
        return self._full_order().response(checked_theta(self.coefficients, theta)).matrix

    def _full_order(self) -> FullOrder:
        return FullOrder(self._model, self._sensors)

    def _constants(self) -> FloatArray | None:
        """Return what the default coercivity rests on, unless the user gave their own."""
        return self._coercivity_constants() if lacks_coercivity(self.coefficients) else None

    @abstractmethod
    def _coercivity_constants(self) -> FloatArray: ...

    @abstractmethod
    def _signature(self) -> FloatArray:
        """Return numbers that differ between models, but not between builds of one."""


class MatrixModel(AssembledModel):
    """The model Σ a_q(θ) A_q x = Σ f_q(θ) F_q u, read by linear sensors.

    Matrices may be dense or sparse. Calling the model with θ returns G, shape
    (sensors, parameters), from full-order solves.

    Args:
        operators: The A_q, each of shape (unknowns, unknowns). They need not be symmetric.
        loads: The F_q, each of shape (unknowns, parameters).
        product: X, the symmetric positive definite inner product of the states.
        sensors: One functional per row, shape (sensors, unknowns).
        coefficients: The box of θ, the a_q, the f_q and the coercivity bound.

    Example:
        Two springs in a row, pulled at the end, with a sensor behind each:

        >>> springs = [[[1, 0], [0, 0]], [[1, -1], [-1, 1]]]
        >>> stiffness = perthoed.Coefficients([(1, 4), (1, 4)])
        >>> product = np.sum(springs, axis=0)
        >>> chain = perthoed.MatrixModel(springs, [[[0], [1]]], product, np.eye(2), stiffness)
        >>> chain([2, 4])
        array([[0.5 ],
               [0.75]])
    """

    _model: SparseModel

    def __init__(
        self,
        operators: Sequence[Any],
        loads: Sequence[Any],
        product: Any,
        sensors: Any,
        coefficients: Coefficients,
    ) -> None:
        for name, terms in (("operators", operators), ("loads", loads)):
            if not isinstance(terms, list | tuple):
                raise InputError(f"{name} must be a list of matrices, even of one")
        model = SparseModel(operators, loads, product, coefficients)
        super().__init__(model, checked_sparse("sensors", sensors, (None, model.loads.shape[2])))

    def _coercivity_constants(self) -> FloatArray:
        return coercivity_constants(self._model.operators, self._model.inner_product)

    def _signature(self) -> FloatArray:
        model = self._model
        probe = np.cos(np.arange(model.loads.shape[2]))
        parts = (model.terms(probe), model.product(probe[None]), model.loads, self._sensors @ probe)
        return np.array(
            [np.abs(part).ravel() @ (2 + np.sin(np.arange(part.size))) for part in parts]
        )


class ReducedModel:
    """A small, certified stand-in for a full-order model, made by `reduce` or `ReducedModel.load`.

    Calling it with θ returns its approximation of G, shape (sensors, parameters).

    Attributes:
        coefficients: Those of the full-order model.
        dimension: The number of basis vectors.
        error_bound: The largest value of `bound` on the configurations that were checked;
            infinite if it was trained for a prior.
        reading_error: If it was, the error that was measured; otherwise None.

    Example:
        >>> perthoed.reduce(model).save("rod.npz")
        >>> reduced = perthoed.ReducedModel.load("rod.npz", model)
        >>> np.allclose(reduced([1.5, 3]), model([1.5, 3]))
        True
    """

    def __init__(
        self, responses: ReducedResponses, coefficients: Coefficients, saved: SavedModel
    ) -> None:
        self._responses = responses
        self._saved = saved
        self.coefficients = coefficients
        self.dimension = responses.galerkin.dimension
        self.error_bound = saved.error_bound
        self.reading_error = saved.reading_error

    def __call__(self, theta: ArrayLike) -> FloatArray:
        return self._responses.approximate(checked_theta(self.coefficients, theta)).matrix

    def bound(self, theta: ArrayLike) -> float:
        """Bound ‖x − x̃‖ / ‖x̃‖ at θ, in the norm of X and over all parameters.

        If the model was trained for a prior, this takes full-order solves, and is infinite once
        the model has been saved and loaded.
        """
        return self._responses.bound(checked_theta(self.coefficients, theta))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy archive of plain arrays. It appears whole or not at all. Collective."""
        full = self._responses.full
        ranks = full.model.ranks if full else SERIAL
        ranks.on_root(lambda: write_model(path, self._saved))

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], origin: AssembledModel | Coefficients
    ) -> "ReducedModel":
        """Read a saved model. A file holds no code, so the functions of θ come from `origin`.

        Args:
            path: Written by `save`.
            origin: The model that was reduced, or just its coefficients. Without the model,
                `select` works from reduced solves alone, and `analyse` gives no brackets.
        """
        if isinstance(origin, AssembledModel):
            coefficients = origin.coefficients
            full = origin._full_order()
            saved = read_model(path, coefficients, origin._signature())
            if saved.constants is None:
                saved = _with_valid_bound(saved, origin)
        else:
            coefficients = origin
            full = None
            saved = read_model(path, coefficients, None)
        galerkin = Galerkin(with_constants(coefficients, saved.constants), *saved.galerkin)
        return cls(ReducedResponses(galerkin, saved.sensors, full), coefficients, saved)


def reduce(
    model: AssembledModel,
    tolerance: float = 1e-4,
    *,
    checks: int = 10_000,
    seed: int = 0,
    prior: Gaussian | None = None,
    reading_error: float | None = None,
) -> ReducedModel:
    """Train a reduced basis until its error bound is within `tolerance` on fresh configurations.

    With a prior, train instead until the readings are right, as a root mean square over the
    sensors and over fresh draws of θ and the parameters. That needs a far smaller basis for many
    parameters or operators, and the loads may be linearly dependent.

    Args:
        model: The full-order model.
        tolerance: On ‖x − x̃‖ / ‖x̃‖, for the worst parameter vector.
        checks: How many fresh, uniformly drawn configurations must pass.
        seed: For those draws.
        prior: Of the parameters.
        reading_error: With a prior, the readings' error to train for. By default `tolerance`
            times their own root mean square.

    Raises:
        ConvergenceError: If the error stops falling above its goal.

    Example:
        >>> perthoed.reduce(model, tolerance=1e-6).error_bound <= 1e-6
        True
        >>> perthoed.reduce(model, prior=prior, reading_error=1e-3).reading_error <= 1e-3
        True
    """
    if not 0 < tolerance < 1 or checks < 1:
        raise InputError("tolerance must lie between 0 and 1, and checks must be at least 1")
    constants = model._constants()
    bounded: Any = copy.copy(model._model)
    bounded.coefficients = with_constants(model.coefficients, constants)
    rule: Rule = BoundRule(tolerance, checks, seed)
    if prior is not None or reading_error is not None:
        rule = _reading_rule(model, prior, reading_error, tolerance, seed)
    training = rule.begin(bounded)
    train(training, rule)
    assert training.error is not None
    galerkin = training.projection.galerkin
    responses = reduced_responses(training.projection, model._sensors)
    if galerkin.has_residuals:
        _check_coercivity(galerkin, training.points)
    saved = SavedModel(
        galerkin=tuple(getattr(galerkin, name) for name in ARRAYS),
        sensors=responses.sensors,
        error_bound=training.error if galerkin.has_residuals else np.inf,
        reading_error=None if galerkin.has_residuals else training.error,
        constants=constants,
        matrices_signature=model._signature(),
        coefficients_signature=coefficients_signature(model.coefficients),
    )
    return ReducedModel(responses, model.coefficients, saved)


def _reading_rule(
    model: AssembledModel, prior: Gaussian | None, goal: float | None, tolerance: float, seed: int
) -> ReadingRule:
    if not isinstance(prior, Gaussian):
        raise InputError("training for a reading_error needs a prior, a perthoed.Gaussian")
    check_shape("the prior's mean", prior.mean.shape, model._model.loads.shape[1:2])
    if goal is not None and not 0 < goal < np.inf:
        raise InputError(f"reading_error must be positive and finite, not {goal}")
    mean = prior.mean
    axes = principal_root(prior)

    def draw(thetas: FloatArray, generator: np.random.Generator) -> FloatArray:
        return mean + generator.normal(size=(len(thetas), axes.shape[1])) @ axes.T

    everyone = [np.arange(model._sensors.shape[0])]
    return ReadingRule(
        goal or tolerance, model._sensors, everyone, draw, seed=seed, relative=not goal
    )


def _with_valid_bound(saved: SavedModel, model: AssembledModel) -> SavedModel:
    """Correct a file without constants, whose bound took the smallest a_q for the coercivity."""
    constants = model._constants()
    if constants is None:
        return saved
    thetas = random_configurations(model.coefficients.bounds, 1000, seed=0).points
    assumed = coercivities(model.coefficients, thetas)
    try:
        valid = coercivities(with_constants(model.coefficients, constants), thetas)
        growth = float((assumed / valid).max())
    except InputError:  # there is no bound, but the model's readings are still of use
        growth = np.inf
    return replace(saved, constants=constants, error_bound=saved.error_bound * growth)


def _check_coercivity(galerkin: Galerkin, thetas: FloatArray) -> None:
    """Catch a coercivity bound that fails on the reduced space, and so voids the error bound."""
    weights = operator_weights(galerkin.coefficients, thetas)
    claims = coercivities(galerkin.coefficients, thetas)
    for theta, weight, claim in zip(thetas, weights, claims, strict=True):
        matrix = np.tensordot(weight, galerkin.operators, 1)
        actual = np.linalg.eigvalsh(matrix + matrix.T)[0] / 2
        if actual < claim * (1 - 1e-6):
            raise InputError(
                f"the coercivity bound is {claim:.4g} at θ = {theta.tolist()}, but the coercivity "
                f"is at most {actual:.4g}; give Coefficients a function that is a lower bound"
            )
