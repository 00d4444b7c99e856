"""A reduced model under construction, with the distributed vectors behind it."""

from functools import cached_property

import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.reduction.coefficients import operator_weights
from perthoed.reduction.full_order import FullModel
from perthoed.reduction.galerkin import Galerkin
from perthoed.reduction.space import Space


class Projection:
    """Projects a full-order model onto a basis that grows.

    Attributes:
        basis: The reduced basis.
        range: An orthonormal basis of the Riesz representers of all possible residuals. It is
            needed for training alone, and stays empty unless the projection `keeps_residuals`.
        galerkin: The model on the current basis.
    """

    galerkin: Galerkin

    def __init__(self, model: FullModel, keeps_residuals: bool = True) -> None:
        self.model = model
        self.keeps_residuals = keeps_residuals
        self.basis = Space(model.ranks, model.loads.shape[2], model.product)
        self.range = Space(model.ranks, model.loads.shape[2], model.product)

    def start(self, accuracy: float) -> None:
        """Set up the model with an empty basis. `accuracy` is that of the representers."""
        coefficients = self.model.coefficients
        operator_terms = operator_weights(coefficients, coefficients.bounds.T[:1]).shape[1]
        terms, parameters, entries = self.model.loads.shape
        coordinates = np.empty(0)
        if self.keeps_residuals:
            loads = self.model.loads.reshape(terms * parameters, entries)
            coordinates = self.range.extend(self.model.riesz(loads, accuracy))
        self.galerkin = Galerkin(
            coefficients,
            operators=np.empty((operator_terms, 0, 0)),
            loads=np.empty((terms, 0, parameters)),
            residual_operators=np.empty((operator_terms, 0, self.range.dimension)),
            residual_loads=coordinates.reshape(terms, parameters, self.range.dimension),
        )

    def add(self, states: FloatArray, accuracy: float) -> bool:
        """Extend the basis by some states, and return whether they held anything new."""
        model = self.model
        old = self.galerkin
        first = self.basis.dimension
        self.basis.extend(states)
        size = self.basis.dimension
        if size == first:
            return False
        vectors = np.array([self.basis.vector(index) for index in range(first, size)])

        applied = None
        if self.keeps_residuals:
            applied = np.stack([model.terms(vector) for vector in vectors], axis=1)
            rows = applied.reshape(len(applied) * len(vectors), self.basis.entries)
            columns = self.basis.test(rows).reshape(len(applied), len(vectors), size)
        else:
            columns = self._tested_terms(vectors, transpose=False)
        operators = _grown(old.operators, size, size)
        operators[:, :, first:] = columns.transpose(0, 2, 1)
        operators[:, first:] = columns if model.symmetric else self._tested_terms(vectors, True)
        loads = _grown(old.loads, size, old.parameters)
        loads[:, first:] = model.ranks.sum(model.loads @ vectors.T).transpose(0, 2, 1)

        coordinates = np.empty(0)
        if applied is not None:
            coordinates = self.range.extend(self._representers(vectors, applied, accuracy))
        width = self.range.dimension
        residual_operators = _grown(old.residual_operators, size, width)
        residual_operators[:, first:] = coordinates.reshape(len(operators), len(vectors), width)
        residual_loads = _grown(old.residual_loads, old.parameters, width)
        self.galerkin = Galerkin(
            model.coefficients, operators, loads, residual_operators, residual_loads
        )
        return True

    def approximate(self, theta: FloatArray, directions: FloatArray) -> FloatArray:
        """Return the reduced states, as full vectors, for each row of leading parameters."""
        states = self.galerkin.states(theta[None])[0]
        return self.basis.combine(directions @ states[:, : directions.shape[1]].T)

    def _representers(
        self, vectors: FloatArray, applied: FloatArray, accuracy: float
    ) -> FloatArray:
        """Return X⁻¹ times each term of each vector, as rows."""
        rows = applied.reshape(len(applied) * len(vectors), self.basis.entries)
        if not self.model.terms_sum_to_product:
            return self.model.riesz(rows, accuracy)
        others = self.model.riesz(rows[: -len(vectors)], accuracy)
        last = vectors - others.reshape(len(applied) - 1, *vectors.shape).sum(axis=0)
        return np.vstack([others, last])

    def _tested_terms(self, vectors: FloatArray, transpose: bool) -> FloatArray:
        """Return the basis's product with each term of each vector, shape (terms, vectors, basis).

        A layer's matrix touches its own nodes alone, so this costs little more for many layers.
        """
        compact = [np.empty((len(vectors), len(support))) for support in self._supports]
        for index, vector in enumerate(vectors):
            terms = self.model.terms(vector, transpose)
            for rows, term, support in zip(compact, terms, self._supports, strict=True):
                rows[index] = term[support]
        products = []
        for block in self.basis.blocks():
            by_entry = np.ascontiguousarray(block.T)  # rows are gathered faster than columns
            pairs = zip(compact, self._supports, strict=True)
            products.append([rows @ by_entry[support] for rows, support in pairs])
        return self.model.ranks.sum(np.concatenate(products, axis=2))

    @cached_property
    def _supports(self) -> list[IntArray]:
        """The entries that each operator term, or its transpose, can reach."""
        probe = np.random.default_rng(self.model.ranks.rank).normal(size=self.basis.entries)
        reached = (self.model.terms(probe) != 0) | (self.model.terms(probe, True) != 0)
        return [np.flatnonzero(row) for row in reached]


def _grown(array: FloatArray, *lengths: int) -> FloatArray:
    """Pad the trailing two axes with zeros."""
    larger = np.zeros((len(array), *lengths))
    larger[:, : array.shape[1], : array.shape[2]] = array
    return larger
