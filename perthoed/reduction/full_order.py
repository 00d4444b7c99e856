"""What the reduction needs from a full-order model, and readings taken from one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse.linalg

from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks
from perthoed.reduction.coefficients import Coefficients, load_weights, operator_weights

# Relative accuracy of the full-order solves that results are read from.
ACCURACY = 1e-10
# And of those that merely rank sensors, whose gains tie within 1e-6.
RANKING_ACCURACY = 1e-8
# And of those that give a norm, in which conjugate gradients' error counts squared.
NORM_ACCURACY = 1e-4


class FullModel(Protocol):
    """The problem A(θ) x = F(θ) u, with an inner product X on its states.

    A vector is a NumPy array of the entries that this rank owns. Several vectors are the rows
    of an array. Every method is collective.
    """

    @property
    def ranks(self) -> Ranks: ...

    @property
    def coefficients(self) -> Coefficients: ...

    @property
    def loads(self) -> FloatArray:
        """The F_q, shape (load terms, parameters, entries)."""

    @property
    def symmetric(self) -> bool:
        """Whether every A_q is."""

    @property
    def terms_sum_to_product(self) -> bool:
        """Whether Σ A_q = X, which saves a solve per basis vector."""

    def terms(self, vector: FloatArray, transpose: bool = False) -> FloatArray:
        """Return each A_q times the vector, shape (operator terms, entries)."""

    def product(self, vectors: FloatArray) -> FloatArray:
        """Return X times each vector."""

    def riesz(self, functionals: FloatArray, accuracy: float) -> FloatArray:
        """Return X⁻¹ times each functional, to a relative accuracy."""

    def solve(self, weights: FloatArray, load: FloatArray, accuracy: float) -> FloatArray:
        """Solve Σ weights_q A_q x = load, to a relative accuracy."""


class Response(NamedTuple):
    """What a model gives at one configuration."""

    matrix: FloatArray  # G, shape (sensors, parameters)
    gram: FloatArray  # inner products of the states, shape (parameters, parameters)


def residual(
    model: FullModel, theta: FloatArray, direction: FloatArray, state: FloatArray | None
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the operator's weights, the load F(θ)u, and what `state` leaves of that load."""
    weights = operator_weights(model.coefficients, theta[None])[0]
    mixture = np.outer(load_weights(model.coefficients, theta[None])[0], direction)
    load = np.tensordot(mixture, model.loads, 2)
    return weights, load, load if state is None else load - weights @ model.terms(state)


@dataclass
class FullOrder:
    """A full-order model with sensors. Every method is collective.

    Attributes:
        model: The model.
        sensors: One functional per row; the columns are this rank's entries.
        guess: Returns approximate states for (θ, directions), from which solves start.
    """

    model: FullModel
    sensors: scipy.sparse.csr_array
    guess: Callable[[FloatArray, FloatArray], FloatArray] | None = None
    _responses: dict[bytes, Response] = field(default_factory=dict)

    def states(
        self, theta: FloatArray, directions: FloatArray, accuracy: float = ACCURACY
    ) -> FloatArray:
        """Return the state for each row of `directions`."""
        guesses = self.guess(theta, directions) if self.guess else None
        states = np.zeros((len(directions), self.model.loads.shape[2]))
        for index, direction in enumerate(directions):
            start = None if guesses is None else guesses[index]
            weights, load, left = residual(self.model, theta, direction, start)
            whole, part = np.sqrt(self.model.ranks.sum(np.array([load @ load, left @ left])))
            if part > accuracy * whole:
                states[index] = self.model.solve(weights, left, accuracy * whole / part)
        return states if guesses is None else states + guesses

    def read(self, states: FloatArray) -> FloatArray:
        """Return each sensor's reading of each state, shape (sensors, states)."""
        return self.model.ranks.sum(np.column_stack([self.sensors @ state for state in states]))

    def readings(self, theta: FloatArray, direction: FloatArray) -> FloatArray:
        """Return every sensor's reading for one parameter vector, from one solve at most."""
        if known := self._responses.get(theta.tobytes()):
            return known.matrix @ direction
        return self.read(self.states(theta, direction[None], RANKING_ACCURACY))[:, 0]

    def response(self, theta: FloatArray) -> Response:
        """Return G and the states' Gram matrix, from one solve per parameter."""
        if theta.tobytes() not in self._responses:
            states = self.states(theta, np.eye(self.model.loads.shape[1]))
            gram = self.model.ranks.sum(states @ self.model.product(states).T)
            self._responses[theta.tobytes()] = Response(self.read(states), gram)
        return self._responses[theta.tobytes()]

    def residual_gram(self, theta: FloatArray) -> FloatArray:
        """Return the inner products, in the dual norm, of what the guesses leave of the loads."""
        assert self.guess is not None
        directions = np.eye(self.model.loads.shape[1])
        pairs = zip(directions, self.guess(theta, directions), strict=True)
        left = np.array([residual(self.model, theta, *pair)[2] for pair in pairs])
        gram = self.model.ranks.sum(left @ self.model.riesz(left, NORM_ACCURACY).T)
        return (gram + gram.T) / 2

    def continuity(self, sensors: IntArray, whitening: Any) -> float:
        """Return γ_L, the largest whitened reading of any state of norm one."""
        chosen = self.sensors[sensors]
        count = whitening.shape[0]

        def apply(vector: FloatArray) -> FloatArray:
            # Whitening first keeps the solver's error out of the cancellation between neighbours.
            functional = (whitening.T @ vector.ravel()) @ chosen
            representer = self.model.riesz(functional[None], NORM_ACCURACY / 100)[0]
            return np.asarray(whitening @ self.model.ranks.sum(chosen @ representer))

        operator = scipy.sparse.linalg.LinearOperator((count, count), apply, dtype=float)
        start = np.cos(np.arange(count))
        if count > 20 and apply(start).any():  # Lanczos then needs fewer solves than sensors
            (largest,), _ = scipy.sparse.linalg.eigsh(
                operator, 1, v0=start, ncv=12, tol=NORM_ACCURACY
            )
        else:
            largest = np.linalg.eigvalsh(operator @ np.eye(count))[-1]
        return float(np.sqrt(max(largest, 0.0)))
