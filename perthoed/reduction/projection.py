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
    """Projects a full-order model onto a basis that grows one vector at a time.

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

    def add(self, state: FloatArray, accuracy: float) -> bool:
        """Extend the basis by a state, and return whether it held anything new."""
        model, old, last = self.model, self.galerkin, self.basis.dimension
        self.basis.extend(state[None])
        if self.basis.dimension == last:
            return False
        vector = self.basis.vector(last)
        terms = model.terms(vector)

        operators = _grown(old.operators, last + 1, last + 1)
        column = self.basis.test(terms)
        operators[:, :, last] = column
        operators[:, last] = (
            column if model.symmetric else self.basis.test(model.terms(vector, True))
        )
        loads = _grown(old.loads, last + 1, old.parameters)
        loads[:, last] = model.ranks.sum(model.loads @ vector)

        if model.terms_sum_to_product:
            representers = model.riesz(terms[:-1], accuracy)
            representers = np.vstack([representers, vector - representers.sum(axis=0)])
        else:
            representers = model.riesz(terms, accuracy)
        coordinates = self.range.extend(representers)
        residual_operators = _grown(old.residual_operators, last + 1, self.range.dimension)
        residual_operators[:, last] = coordinates
        residual_loads = _grown(old.residual_loads, old.parameters, self.range.dimension)
        self.galerkin = Galerkin(
            model.coefficients, operators, loads, residual_operators, residual_loads
        )
        return True

    def approximate(self, theta: FloatArray, directions: FloatArray) -> FloatArray:
        """Return the reduced states, as full vectors, for each row of `directions`."""
        return self.basis.combine(directions @ self.galerkin.states(theta[None])[0].T)
