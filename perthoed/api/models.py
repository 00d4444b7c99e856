"""A user's full-order model, and its reduced model."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from perthoed.arrays import FloatArray, checked
from perthoed.errors import InputError
from perthoed.reduction.coefficients import (
    Coefficients,
    coercivities,
    load_weights,
    operator_weights,
)
from perthoed.reduction.full_order import FullOrder
from perthoed.reduction.galerkin import ARRAYS, Galerkin
from perthoed.reduction.responses import ReducedResponses, reduced_responses
from perthoed.reduction.sparse import SparseModel, checked_sparse
from perthoed.reduction.training import Settings, begin, train

MODEL_FORMAT = 1


def checked_theta(coefficients: Coefficients, theta: ArrayLike) -> FloatArray:
    return checked("theta", np.atleast_1d(theta), (len(coefficients.bounds),))


class MatrixModel:
    """The model Σ a_q(θ) A_q x = Σ f_q(θ) F_q u, read by linear sensors.

    Matrices may be dense or sparse. Calling the model with θ returns G, shape
    (sensors, parameters), from full-order solves.

    Args:
        operators: The A_q, each of shape (unknowns, unknowns). They need not be symmetric.
        loads: The F_q, each of shape (unknowns, parameters).
        product: X, the symmetric positive definite inner product of the states.
        sensors: One functional per row, shape (sensors, unknowns).
        coefficients: The box of θ, the a_q, the f_q and the coercivity bound.
    """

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
        self.coefficients = coefficients
        self._model = SparseModel(operators, loads, product, coefficients)
        self._sensors = checked_sparse("sensors", sensors, (None, self._model.loads.shape[2]))

    def __call__(self, theta: ArrayLike) -> FloatArray:
        return self._full_order().response(checked_theta(self.coefficients, theta)).matrix

    def _full_order(self) -> FullOrder:
        return FullOrder(self._model, self._sensors)

    def _signature(self) -> FloatArray:
        """Return numbers that differ between models, but not between builds of one."""
        model, probe = self._model, np.cos(np.arange(self._model.loads.shape[2]))
        parts = (model.terms(probe), model.product(probe[None]), model.loads, self._sensors @ probe)
        return np.array(
            [np.abs(part).ravel() @ (2 + np.sin(np.arange(part.size))) for part in parts]
        )


class ReducedModel:
    """A small, certified stand-in for a `MatrixModel`, made by `reduce` or `ReducedModel.load`.

    Calling it with θ returns its approximation of G, shape (sensors, parameters).

    Attributes:
        coefficients: Those of the full-order model.
        dimension: The number of basis vectors.
        error_bound: The largest value of `bound` on the configurations that were checked.
    """

    def __init__(
        self, responses: ReducedResponses, error_bound: float, signature: FloatArray
    ) -> None:
        self._responses, self._signature = responses, signature
        self.coefficients = responses.galerkin.coefficients
        self.dimension, self.error_bound = responses.galerkin.dimension, error_bound

    def __call__(self, theta: ArrayLike) -> FloatArray:
        return self._responses.approximate(checked_theta(self.coefficients, theta)).matrix

    def bound(self, theta: ArrayLike) -> float:
        """Bound ‖x − x̃‖ / ‖x̃‖ at θ, in the norm of X and over all parameters."""
        return float(
            self._responses.galerkin.bounds(checked_theta(self.coefficients, theta)[None])[0]
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy archive of plain arrays. The file appears whole or not at all."""
        arrays = {name: getattr(self._responses.galerkin, name) for name in ARRAYS}
        arrays |= {
            "format": MODEL_FORMAT,
            "sensors": self._responses.sensors,
            "error_bound": self.error_bound,
            "matrices_signature": self._signature,
            "coefficients_signature": _coefficients_signature(self.coefficients),
        }
        partial = Path(path).with_name(f".{Path(path).name}.{os.getpid()}")
        try:
            with partial.open("wb") as file:
                np.savez(file, **arrays)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], origin: MatrixModel | Coefficients
    ) -> "ReducedModel":
        """Read a saved model. A file holds no code, so the functions of θ come from `origin`.

        Args:
            path: Written by `save`.
            origin: The model that was reduced, or just its coefficients. Without the model,
                `select` works from reduced solves alone, and `analyse` gives no brackets.
        """
        try:
            with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as file:
                if (version := int(file["format"])) == MODEL_FORMAT:
                    *arrays, sensors = (file[name] for name in (*ARRAYS, "sensors"))
                    stored = {
                        name: file[f"{name}_signature"] for name in ("coefficients", "matrices")
                    }
                    bound = float(file["error_bound"])
        except Exception as error:  # a damaged archive fails in many ways
            raise InputError(f"{path}: cannot be read as a reduced model: {error}") from error
        if version != MODEL_FORMAT:
            raise InputError(f"{path}: has format {version}, and needs a newer perthoed")
        if isinstance(origin, MatrixModel):
            coefficients, full, given = (
                origin.coefficients,
                origin._full_order(),
                {"matrices": origin._signature()},
            )
        else:
            coefficients, full, given = origin, None, {}
        for name, values in (
            given | {"coefficients": _coefficients_signature(coefficients)}
        ).items():
            if stored[name].shape != values.shape or not np.allclose(
                stored[name], values, 1e-10, 0
            ):
                raise InputError(f"{path}: was made with other {name} than those given")
        return cls(
            ReducedResponses(Galerkin(coefficients, *arrays), sensors, full),
            bound,
            stored["matrices"],
        )


def reduce(
    model: MatrixModel, tolerance: float = 1e-4, *, checks: int = 10_000, seed: int = 0
) -> ReducedModel:
    """Train a reduced basis until its error bound is within `tolerance` on fresh configurations.

    Args:
        model: The full-order model.
        tolerance: On ‖x − x̃‖ / ‖x̃‖, for the worst parameter vector.
        checks: How many fresh, uniformly drawn configurations must pass.
        seed: For those draws.

    Raises:
        ConvergenceError: If the bound stops falling above the tolerance.
    """
    if not 0 < tolerance < 1 or checks < 1:
        raise InputError("tolerance must lie between 0 and 1, and checks must be at least 1")
    settings = Settings(tolerance, checks, seed)
    training = begin(model._model, settings)
    train(training, settings)
    _check_coercivity(training.projection.galerkin, training.points)
    assert training.error_bound is not None
    responses = reduced_responses(training.projection, model._sensors)
    return ReducedModel(responses, training.error_bound, model._signature())


def _check_coercivity(galerkin: Galerkin, thetas: FloatArray) -> None:
    """Catch a coercivity bound that fails on the reduced space, and so voids the error bound."""
    coefficients = galerkin.coefficients
    weights, claims = operator_weights(coefficients, thetas), coercivities(coefficients, thetas)
    for theta, weight, claim in zip(thetas, weights, claims, strict=True):
        matrix = np.tensordot(weight, galerkin.operators, 1)
        if (actual := np.linalg.eigvalsh(matrix + matrix.T)[0] / 2) < claim * (1 - 1e-6):
            raise InputError(
                f"the coercivity bound is {claim:.4g} at θ = {theta.tolist()}, but the coercivity "
                f"is at most {actual:.4g}; give Coefficients a function that is a lower bound"
            )


def _coefficients_signature(coefficients: Coefficients) -> FloatArray:
    """Return the box, and the functions' values at a few fixed points in it."""
    low, high = coefficients.bounds.T
    shares = np.cos(np.arange(4 * len(low)).reshape(4, -1) + 1.0) ** 2
    thetas = low + shares * (high - low)
    values = (
        function(coefficients, thetas)
        for function in (operator_weights, load_weights, coercivities)
    )
    return np.concatenate([low, high, *(value.ravel() for value in values)])
