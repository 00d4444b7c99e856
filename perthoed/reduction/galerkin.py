"""The small matrices of a reduced model, its solves and its error bound."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg

from perthoed.numerics.arrays import FloatArray
from perthoed.numerics.batched import LANES, eigenvalues, gram_batch, relative_to, solve_definite
from perthoed.reduction.coefficients import (
    Coefficients,
    coercivities,
    load_weights,
    operator_weights,
)

ARRAYS = ("operators", "loads", "residual_operators", "residual_loads")

# Working memory of one batch of solves, in numbers: small enough to stay in the cache.
BATCH_NUMBERS = 2**20
# Up to this dimension, and from so many on, matrices are factorised quicker side by side.
LARGEST_SIDE_BY_SIDE = 48
FEWEST_SIDE_BY_SIDE = 16


@dataclass(frozen=True)
class Galerkin:
    """A model projected onto an X-orthonormal basis. A state is a matrix (basis, parameters).

    The residual is kept as coordinates in an orthonormal basis of its range. Its norm is then
    a plain sum of squares, exact to round-off, where expanding the square stalls near 1e-7.

    Attributes:
        operators: Shape (operator terms, basis, basis).
        loads: Shape (load terms, basis, parameters).
        residual_operators: Shape (operator terms, basis, range).
        residual_loads: Shape (load terms, parameters, range).
    """

    coefficients: Coefficients
    operators: FloatArray
    loads: FloatArray
    residual_operators: FloatArray
    residual_loads: FloatArray

    @property
    def dimension(self) -> int:
        return int(self.loads.shape[1])

    @property
    def parameters(self) -> int:
        return int(self.loads.shape[2])

    @property
    def has_residuals(self) -> bool:
        """Whether the error can be bounded without the full-order model."""
        return bool(self.residual_loads.shape[2])

    @cached_property
    def _batch(self) -> int:
        """At least a few, which then share one pass over the operators."""
        fewest = 16 if self.dimension < 700 else 8
        return max(fewest, BATCH_NUMBERS // self.dimension**2)

    @cached_property
    def _scratch(self) -> FloatArray:
        """For a batch of matrices. Fresh memory would cost more than filling it does."""
        return np.empty((self._batch, self.dimension**2))

    @cached_property
    def _is_symmetric(self) -> bool:
        # One at a time, as together they may take hundreds of megabytes.
        asymmetry = max(np.abs(each - each.T).max(initial=0.0) for each in self.operators)
        size = max(np.abs(each).max(initial=0.0) for each in self.operators)
        return bool(asymmetry <= 1e-13 * size)

    def states(self, thetas: FloatArray) -> FloatArray:
        """Solve at each configuration; shape (configurations, basis, parameters)."""
        loads = np.tensordot(load_weights(self.coefficients, thetas), self.loads, 1)
        weights = operator_weights(self.coefficients, thetas)
        is_small = self.dimension <= LARGEST_SIDE_BY_SIDE and len(thetas) >= FEWEST_SIDE_BY_SIDE
        if is_small and self._is_symmetric:
            states = self._side_by_side(weights, loads)
            if np.isfinite(states).all():  # or else a matrix is not definite
                return states
        return self._one_by_one(weights, loads)

    def _side_by_side(self, weights: FloatArray, loads: FloatArray) -> FloatArray:
        states = np.empty(loads.shape)
        flat = self.operators.reshape(len(self.operators), -1)
        for start in range(0, len(weights), LANES):
            part = slice(start, start + LANES)
            block = (flat.T @ weights[part].T).reshape(self.dimension, self.dimension, -1)
            solved = loads[part].transpose(1, 2, 0).copy()
            solve_definite(block, solved)
            states[part] = solved.transpose(2, 0, 1)
        return states

    def _one_by_one(self, weights: FloatArray, states: FloatArray) -> FloatArray:
        """Overwrite some loads with their states."""
        flat = self.operators.reshape(len(self.operators), -1)
        for start in range(0, len(weights), self._batch):
            part = slice(start, start + self._batch)
            matrices = np.matmul(weights[part], flat, out=self._scratch[: len(weights[part])])
            matrices = matrices.reshape(-1, self.dimension, self.dimension)
            if not self._is_symmetric:
                states[part] = np.linalg.solve(matrices, states[part])
                continue
            for matrix, weight, state in zip(matrices, weights[part], states[part], strict=True):
                _, solution, failed = scipy.linalg.lapack.dposv(matrix.T, state, 1, overwrite_a=1)
                if failed:  # it is not definite
                    solution = np.linalg.solve(np.tensordot(weight, self.operators, 1), state)
                state[:] = solution
        return states

    def changes(self, theta: FloatArray, moved: FloatArray, mixtures: FloatArray) -> FloatArray:
        """Return how far one state moves from θ to each row of `moved`, to first order.

        `mixtures` has the parameters at θ, and then those at each row. One factor serves all.
        """
        thetas = np.vstack([theta, moved])
        weights = operator_weights(self.coefficients, thetas)
        by_term = self.loads @ mixtures.T
        loads = np.einsum("nt,tbn->nb", load_weights(self.coefficients, thetas), by_term)
        factor = scipy.linalg.lu_factor(np.tensordot(weights[0], self.operators, 1))
        state = scipy.linalg.lu_solve(factor, loads[0])
        left = loads[1:] - loads[0] - (weights[1:] - weights[0]) @ (self.operators @ state)
        changes: FloatArray = scipy.linalg.lu_solve(factor, left.T).T
        return changes

    def residual_grams(self, thetas: FloatArray, states: FloatArray) -> FloatArray:
        """Return the batch of the residuals' inner products, in the dual norm."""
        residuals = np.tensordot(load_weights(self.coefficients, thetas), self.residual_loads, 1)
        weights = operator_weights(self.coefficients, thetas)
        weighted = weights[:, None, :, None] * states.transpose(0, 2, 1)[:, :, None, :]
        terms, size, width = self.residual_operators.shape
        applied = weighted.reshape(-1, terms * size) @ self.residual_operators.reshape(-1, width)
        residuals -= applied.reshape(residuals.shape)
        return gram_batch(residuals.transpose(0, 2, 1))

    def bound_from(
        self, thetas: FloatArray, residuals: FloatArray, grams: FloatArray
    ) -> FloatArray:
        """Return the bound, given the batches of the residuals' and the states' inner products."""
        largest = eigenvalues(relative_to(residuals, grams)).max(axis=0)
        bounds = np.sqrt(np.maximum(largest, 0.0)) / coercivities(self.coefficients, thetas)
        return np.where(np.isnan(bounds), np.inf, bounds)

    def bounds(self, thetas: FloatArray) -> FloatArray:
        """Bound ‖x − x̃‖ / ‖x̃‖ over all parameters u, at each configuration."""
        bounds = np.empty(len(thetas))
        for start in range(0, len(thetas), self._batch):
            part = thetas[start : start + self._batch]
            states = self.states(part)
            residuals = self.residual_grams(part, states)
            bounds[start : start + len(part)] = self.bound_from(part, residuals, gram_batch(states))
        return bounds

    def of_leading(self, parameters: int) -> "Galerkin":
        """Return the model of the leading parameters alone."""
        return replace(
            self,
            loads=self.loads[:, :, :parameters].copy(),
            residual_loads=self.residual_loads[:, :parameters].copy(),
        )

    def truncated(self, dimension: int) -> "Galerkin":
        """Return the model on the leading vectors of the basis."""
        return Galerkin(
            self.coefficients,
            self.operators[:, :dimension, :dimension].copy(),
            self.loads[:, :dimension].copy(),
            self.residual_operators[:, :dimension].copy(),
            self.residual_loads,
        )
