"""How the configuration θ enters a model, and sets of configurations."""

import copy
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, checked

MAX_CORNERS = 1024


class Coefficients:
    """The coefficients of A(θ) = Σ a_q(θ) A_q and F(θ) = Σ f_q(θ) F_q.

    Each function takes one θ, an array of shape (dimensions,).

    Args:
        bounds: The lowest and highest value of each entry of θ, shape (dimensions, 2).
        operator: Returns the a_q. By default they are θ itself.
        load: Returns the f_q. By default there is one load, with coefficient one.
        coercivity: Returns a positive α with vᵀA(θ)v ≥ α vᵀXv for all v; the error bound is
            rigorous if this holds. By default `reduce` works one out from the matrices; it is
            the smallest a_q if the A_q are positive semi-definite and sum to X.

    Example:
        Two conductivities between 1 and 5, of which the model takes the inverses:

        >>> perthoed.Coefficients([(1, 5), (1, 5)], operator=lambda theta: 1 / theta).bounds
        array([[1., 5.],
               [1., 5.]])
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
        self._operator = operator
        self._load = load
        self._coercivity = coercivity
        self._constants: FloatArray | None = None


def lacks_coercivity(coefficients: Coefficients) -> bool:
    return coefficients._coercivity is None


def with_constants(coefficients: Coefficients, constants: FloatArray | None) -> Coefficients:
    """Return coefficients whose default coercivity rests on a model's `coercivity_constants`."""
    bounded = copy.copy(coefficients)
    bounded._constants = constants
    return bounded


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


def check_terms(coefficients: Coefficients, operators: int, loads: int) -> None:
    """Refuse numbers of terms that the coefficients are not for."""
    centre = coefficients.bounds.mean(axis=1)[None]
    for name, terms, weights in (
        ("operators", operators, operator_weights),
        ("loads", loads, load_weights),
    ):
        if terms != (count := weights(coefficients, centre).shape[1]):
            raise InputError(f"there are {terms} {name}, but {count} coefficients for them")


def coercivities(coefficients: Coefficients, thetas: FloatArray) -> FloatArray:
    """Return α at each configuration."""
    if (function := coefficients._coercivity) is None:
        values = _default_coercivities(coefficients, thetas)
        advice = "; give Coefficients a coercivity function"
    else:
        values = checked("the coercivity bound", [function(theta) for theta in thetas], (None,))
        advice = ""
    if not values.min() > 0:
        raise InputError(
            f"the coercivity bound must be positive, but it is {values.min():g} "
            f"at θ = {thetas[values.argmin()].tolist()}{advice}"
        )
    return values


def _default_coercivities(coefficients: Coefficients, thetas: FloatArray) -> FloatArray:
    """With a the smallest a_q, A(θ) is a ΣA_q + Σ (a_q − a) A_q, and each part has a bound."""
    weights = operator_weights(coefficients, thetas)
    smallest: FloatArray = np.minimum.reduce(np.ascontiguousarray(weights.T))
    if (constants := coefficients._constants) is None:
        return smallest
    return constants[0] * smallest + (weights - smallest[:, None]) @ constants[1:]


def uniform(bounds: FloatArray, count: int, generator: np.random.Generator) -> FloatArray:
    """Draw configurations uniformly from the box."""
    points = generator.random((count, len(bounds)))
    points *= bounds[:, 1] - bounds[:, 0]
    points += bounds[:, 0]
    return points


def has_too_many_corners(bounds: FloatArray) -> bool:
    return bool(2 ** int(np.count_nonzero(bounds[:, 0] < bounds[:, 1])) > MAX_CORNERS)


def corners(bounds: FloatArray, generator: np.random.Generator) -> FloatArray:
    """Return the box's corners; if they are too many, random ones, the lowest and the highest."""
    if not has_too_many_corners(bounds):
        return np.array(list(itertools.product(*(np.unique(pair) for pair in bounds))))
    low, high = bounds.T
    is_low = generator.random((MAX_CORNERS - 2, len(bounds))) < 0.5
    return np.vstack([np.where(is_low, low, high), low, high])


class Configurations(NamedTuple):
    """The configurations that a design must serve.

    Attributes:
        points: One θ per row.
        searched_box: A box whose corners count too, but are too many to list among the points.
    """

    points: FloatArray
    searched_box: FloatArray | None = None


def random_configurations(bounds: FloatArray, count: int, seed: int) -> Configurations:
    """Return `count` random configurations and then the corners; just one if the box is a point."""
    generator = np.random.default_rng(seed)
    if (bounds[:, 0] == bounds[:, 1]).all():
        count = 0
    points = np.vstack([uniform(bounds, count, generator), corners(bounds, generator)])
    return Configurations(points, bounds if has_too_many_corners(bounds) else None)


def grid_configurations(bounds: FloatArray, counts: Sequence[int]) -> Configurations:
    """Return a regular grid. An axis with one point takes its midpoint."""
    axes = [
        np.linspace(low, high, count) if count > 1 and low < high else [(low + high) / 2]
        for (low, high), count in zip(bounds, counts, strict=True)
    ]
    grid = np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1)
    return Configurations(grid.reshape(-1, len(axes)))
