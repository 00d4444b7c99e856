"""A reduced model under construction, with the distributed vectors behind it."""

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.reduction.full_order import FullModel
from perthoed.reduction.galerkin import Galerkin
from perthoed.reduction.space import Space


def _grown(array: FloatArray, *lengths: int) -> FloatArray:
    """Pad the trailing two axes with zeros."""
    larger = np.zeros((len(array), *lengths))
    larger[:, : array.shape[1], : array.shape[2]] = array
    return larger


class Projection:
    """Projects a full-order model onto a basis that grows.

    Attributes:
        basis: The reduced basis.
        range: An orthonormal basis of the Riesz representers of all possible residuals. It is
            needed for training alone.
        galerkin: The model on the current basis.
    """

    galerkin: Galerkin

    def __init__(self, model: FullModel) -> None:
        self.model = model
        self.basis = Space(model.ranks, model.loads.shape[2], model.product)
        self.range = Space(model.ranks, model.loads.shape[2], model.product)

    def start(self, operator_terms: int, accuracy: float) -> None:
        """Set up the model with an empty basis."""
        terms, parameters, entries = self.model.loads.shape
        representers = self.model.riesz(self.model.loads.reshape(-1, entries), accuracy)
        coordinates = self.range.extend(representers)
        self.galerkin = Galerkin(
            self.model.coefficients,
            operators=np.empty((operator_terms, 0, 0)),
            loads=np.empty((terms, 0, parameters)),
            residual_operators=np.empty((operator_terms, 0, self.range.dimension)),
            residual_loads=coordinates.reshape(terms, parameters, self.range.dimension),
        )

    def add(self, states: FloatArray, accuracy: float) -> bool:
        """Extend the basis by some states, and return whether they held anything new."""
        model, old, first = self.model, self.galerkin, self.basis.dimension
        self.basis.extend(states)
        if (size := self.basis.dimension) == first:
            return False
        vectors = np.array([self.basis.vector(index) for index in range(first, size)])
        shape = (len(old.operators), len(vectors), -1)

        def applied(transpose: bool) -> FloatArray:
            terms = np.stack([model.terms(vector, transpose) for vector in vectors], axis=1)
            return terms.reshape(shape[0] * shape[1], self.basis.entries)

        terms, operators = applied(False), _grown(old.operators, size, size)
        columns = self.basis.test(terms).reshape(shape)
        operators[:, :, first:] = columns.transpose(0, 2, 1)
        operators[:, first:] = (
            columns if model.symmetric else self.basis.test(applied(True)).reshape(shape)
        )
        loads = _grown(old.loads, size, old.parameters)
        loads[:, first:] = model.ranks.sum(model.loads @ vectors.T).transpose(0, 2, 1)

        if model.terms_sum_to_product:
            others = model.riesz(terms[: -len(vectors)], accuracy)
            last = vectors - others.reshape(shape[0] - 1, *vectors.shape).sum(axis=0)
            representers = np.vstack([others, last])
        else:
            representers = model.riesz(terms, accuracy)
        coordinates = self.range.extend(representers)
        residual_operators = _grown(old.residual_operators, size, self.range.dimension)
        residual_operators[:, first:] = coordinates.reshape(shape)
        residual_loads = _grown(old.residual_loads, old.parameters, self.range.dimension)
        self.galerkin = Galerkin(
            model.coefficients, operators, loads, residual_operators, residual_loads
        )
        return True

    def approximate(self, theta: FloatArray, directions: FloatArray) -> FloatArray:
        """Return the reduced states, as full vectors, for each row of `directions`."""
        return self.basis.combine(directions @ self.galerkin.states(theta[None])[0].T)
