"""The view of a model that the selector needs: readings, at one configuration or at many."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import scipy.sparse

from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks
from perthoed.reduction.chebyshev import Chebyshev
from perthoed.reduction.coefficients import Configurations, is_homogeneous
from perthoed.reduction.full_order import FullModel, FullOrder, Response
from perthoed.reduction.galerkin import Galerkin
from perthoed.reduction.projection import Projection
from perthoed.reduction.sweep import Sweep

INTERPOLATION_ACCURACY = 1e-12

Observer = Callable[[FloatArray], FloatArray]


class Responses(Protocol):
    """A cheap model for sweeps, and the best available one for single configurations."""

    def sweep(self, configurations: Configurations, ranks: Ranks) -> Sweep:
        """Return a sweep over this model's states."""

    def states(self, thetas: FloatArray) -> FloatArray:
        """Return the cheap states, shape (configurations, any, parameters)."""

    def observer(self, sensors: IntArray, mixing: Any) -> Observer:
        """Return the function from states to `mixing` times the rows `sensors` of their G.

        Its result may have fewer rows, with the same products of columns.
        """

    def coordinates(self, states: FloatArray) -> FloatArray:
        """Return the states in a basis that is orthonormal in their inner product."""

    def approximate(self, theta: FloatArray) -> Response:
        """Return the cheap model's response."""

    def exact(self, theta: FloatArray) -> Response:
        """Return the full-order response, if there is one. Collective."""

    def readings(self, theta: FloatArray, direction: FloatArray) -> FloatArray:
        """Return `exact(theta).matrix @ direction`, at the cost of one solve. Collective."""


@dataclass(frozen=True)
class ReducedResponses:
    """Responses of a reduced model.

    Attributes:
        galerkin: The reduced model.
        sensors: Each sensor's reading of each basis vector.
        full: The full-order model. Without it, the reduced one stands in.
    """

    galerkin: Galerkin
    sensors: FloatArray
    full: FullOrder | None

    def sweep(self, configurations: Configurations, ranks: Ranks) -> Sweep:
        coefficients, grid = self.galerkin.coefficients, None
        if is_homogeneous(coefficients):
            grid = Chebyshev(coefficients.bounds, INTERPOLATION_ACCURACY)
        return Sweep(self.states, configurations, ranks, grid)

    def states(self, thetas: FloatArray) -> FloatArray:
        return self.galerkin.states(thetas)

    def observer(self, sensors: IntArray, mixing: Any) -> Observer:
        mixed = mixing @ self.sensors[sensors]
        if len(mixed) > self.galerkin.dimension:
            mixed = np.linalg.qr(mixed, mode="r")
        return lambda states: mixed @ states

    def of_leading(self, model: FullModel) -> "ReducedResponses":
        """Return the responses of the leading parameters, given the full model of just those."""
        assert self.full is not None
        galerkin = self.galerkin.of_leading(model.loads.shape[1])
        full = FullOrder(model, self.full.sensors, self.full.guess)
        return ReducedResponses(galerkin, self.sensors, full)

    def bound(self, theta: FloatArray) -> float:
        """Bound ‖x − x̃‖ / ‖x̃‖ at θ, over all parameters. Collective."""
        if self.galerkin.has_residuals:
            return float(self.galerkin.bounds(theta[None])[0])
        if self.full is None or self.full.guess is None:
            return np.inf
        residuals = self.full.residual_gram(theta)[:, :, None].copy()
        grams = self.approximate(theta).gram[:, :, None].copy()
        return float(self.galerkin.bound_from(theta[None], residuals, grams)[0])

    def coordinates(self, states: FloatArray) -> FloatArray:
        return states

    def approximate(self, theta: FloatArray) -> Response:
        state = self.states(theta[None])[0]
        return Response(self.sensors @ state, state.T @ state)

    def exact(self, theta: FloatArray) -> Response:
        return self.full.response(theta) if self.full else self.approximate(theta)

    def readings(self, theta: FloatArray, direction: FloatArray) -> FloatArray:
        if self.full:
            return self.full.readings(theta, direction)
        return self.exact(theta).matrix @ direction


def reduced_responses(projection: Projection, sensors: scipy.sparse.csr_array) -> ReducedResponses:
    """Read the basis with the sensors. Collective."""
    full = FullOrder(projection.model, sensors, projection.approximate)
    readings = np.hstack([full.read(block) for block in projection.basis.blocks()])
    return ReducedResponses(projection.galerkin, readings, full)


@dataclass(frozen=True)
class FunctionResponses:
    """Responses given by a function of θ. A state is G above a root of the Gram matrix."""

    exact: Callable[[FloatArray], Response]

    def sweep(self, configurations: Configurations, ranks: Ranks) -> Sweep:
        return Sweep(self.states, configurations, ranks)

    def states(self, thetas: FloatArray) -> FloatArray:
        matrices, grams = zip(*map(self.exact, thetas), strict=True)
        # At unit length, states of very unlike size lose no digits to each other.
        lengths = np.sqrt(np.maximum(np.einsum("nii->ni", grams), np.finfo(float).tiny))
        values, vectors = np.linalg.eigh(grams / lengths[:, :, None] / lengths[:, None, :])
        roots = np.sqrt(np.maximum(values, 0.0))[:, :, None] * vectors.transpose(0, 2, 1)
        return np.concatenate([matrices, roots * lengths[:, None, :]], axis=1)

    def observer(self, sensors: IntArray, mixing: Any) -> Observer:
        if isinstance(mixing, np.ndarray):
            return lambda states: mixing @ states[:, sensors]
        return lambda states: np.array([mixing @ state[sensors] for state in states])

    def coordinates(self, states: FloatArray) -> FloatArray:
        return states[:, -states.shape[2] :]

    def approximate(self, theta: FloatArray) -> Response:
        return self.exact(theta)

    def readings(self, theta: FloatArray, direction: FloatArray) -> FloatArray:
        return self.exact(theta).matrix @ direction
