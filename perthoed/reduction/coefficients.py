"""How the configuration θ enters a model, and sets of configurations."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from perthoed.arrays import FloatArray, checked
from perthoed.errors import InputError

MAX_CORNERS = 1024


class Coefficients:
    """The coefficients of A(θ) = Σ a_q(θ) A_q and F(θ) = Σ f_q(θ) F_q.

    Each function takes one θ, an array of shape (dimensions,).

    Args:
        bounds: The lowest and highest value of each entry of θ, shape (dimensions, 2).
        operator: Returns the a_q. By default they are θ itself.
        load: Returns the f_q. By default there is one load, with coefficient one.
        coercivity: Returns a positive α with vᵀA(θ)v ≥ α vᵀXv for all v; the error bound is
            rigorous if this holds. The default, the smallest a_q, is right when the A_q are
            positive semi-definite and sum to X.
    """

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        operator: Callable[[FloatArray], ArrayLike] | None = None,
        load: Callable[[FloatArray], ArrayLike] | None = None,
        coercivity: Callable[[FloatArray], float] | None = None,
    ) -> None:
        self.bounds = checked("bounds", bounds, (None, 2))
        if not len(self.bounds) or (self.bounds[:, 0] > self.bounds[:, 1]).any():
            raise InputError("bounds must hold a pair (lowest, highest) for each entry of θ")
        self._operator, self._load, self._coercivity = operator, load, coercivity


def is_homogeneous(coefficients: Coefficients) -> bool:
    """Return whether x(cθ) = x(θ)/c is known to hold, with x analytic in log θ."""
    plain = coefficients._operator is None and coefficients._load is None
    return plain and bool((coefficients.bounds > 0).all())


def operator_weights(coefficients: Coefficients, thetas: FloatArray) -> FloatArray:
    """Return the a_q at each configuration, shape (configurations, operators)."""
    if (function := coefficients._operator) is None:
        return thetas
    values = [np.atleast_1d(function(theta)) for theta in thetas]
    return checked("the result of the operator function", values, (None, None))


def load_weights(coefficients: Coefficients, thetas: FloatArray) -> FloatArray:
    """Return the f_q at each configuration, shape (configurations, loads)."""
    if (function := coefficients._load) is None:
        return np.ones((len(thetas), 1))
    values = [np.atleast_1d(function(theta)) for theta in thetas]
    return checked("the result of the load function", values, (None, None))


def coercivities(coefficients: Coefficients, thetas: FloatArray) -> FloatArray:
    """Return α at each configuration."""
    values: FloatArray
    if (function := coefficients._coercivity) is None:
        values = np.minimum.reduce(np.ascontiguousarray(operator_weights(coefficients, thetas).T))
    else:
        values = checked("the coercivity bound", [function(theta) for theta in thetas], (None,))
    if values.min() <= 0:
        raise InputError(
            f"the coercivity bound must be positive, but it is {values.min():g} "
            f"at θ = {thetas[values.argmin()].tolist()}"
        )
    return values


def uniform(bounds: FloatArray, count: int, generator: np.random.Generator) -> FloatArray:
    """Draw configurations uniformly from the box."""
    points = generator.random((count, len(bounds)))
    points *= bounds[:, 1] - bounds[:, 0]
    points += bounds[:, 0]
    return points


def corners(bounds: FloatArray, generator: np.random.Generator) -> FloatArray:
    """Return the box's corners, or a random choice of them where they are too many."""
    if 2 ** int(np.count_nonzero(bounds[:, 0] < bounds[:, 1])) <= MAX_CORNERS:
        return np.array(list(itertools.product(*(np.unique(pair) for pair in bounds))))
    return np.where(generator.random((MAX_CORNERS, len(bounds))) < 0.5, bounds[:, 0], bounds[:, 1])


def random_configurations(bounds: FloatArray, count: int, seed: int) -> FloatArray:
    """Return `count` random configurations and then the corners; just one if the box is a point."""
    generator = np.random.default_rng(seed)
    if (bounds[:, 0] == bounds[:, 1]).all():
        count = 0
    return np.vstack([uniform(bounds, count, generator), corners(bounds, generator)])


def grid_configurations(bounds: FloatArray, counts: Sequence[int]) -> FloatArray:
    """Return a regular grid. An axis with one point takes its midpoint."""
    axes = [
        np.linspace(low, high, count) if count > 1 and low < high else [(low + high) / 2]
        for (low, high), count in zip(bounds, counts, strict=True)
    ]
    return np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1).reshape(-1, len(axes))
