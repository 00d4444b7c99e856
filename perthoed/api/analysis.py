"""What given sensors of a user's model tell, at one configuration."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from perthoed.api.arguments import checked_matrix
from perthoed.api.constraints import repeated_views
from perthoed.api.models import AssembledModel, ReducedModel, checked_theta
from perthoed.bayes.conditional import update
from perthoed.bayes.gaussian import Gaussian
from perthoed.bayes.noise import Noise, whitening
from perthoed.errors import InputError
from perthoed.numerics.arrays import checked, checked_indices
from perthoed.paper.observability import brackets, observability
from perthoed.results.coefficients import Brackets, Observability


class Analysis(NamedTuple):
    """A model's own coefficients, and the brackets that they put on the full-order ones."""

    observability: Observability
    brackets: Brackets | None


def posterior(
    matrix: ArrayLike,
    prior: Gaussian,
    noise: Noise,
    sensors: ArrayLike,
    readings: ArrayLike | None = None,
) -> Gaussian:
    """Return the belief after reading some sensors, if the configuration is known.

    Args:
        matrix: G over all sensors at that configuration, as `model(theta)` returns it.
        prior: Of the parameters.
        noise: Of all sensors.
        sensors: The indices of those that were read.
        readings: One for each. The covariance does not depend on them; without them, the mean
            stays the prior's.

    Example:
        One reading, as uncertain as the prior, moves the mean half way:

        >>> unit = perthoed.Gaussian([0], [[1]])
        >>> perthoed.posterior([[1]], unit, perthoed.Noise([[1]]), [0], [3]).mean
        array([1.5])
    """
    whole = checked_matrix(matrix, prior, noise)
    rows = checked_indices("sensors", sensors, len(whole))
    mixing = whitening(noise, rows) / np.sqrt(noise.scale)
    data = None if readings is None else mixing @ checked("readings", readings, (len(rows),))
    return update(prior, mixing @ whole[rows], data)


def analyse(
    model: ReducedModel | AssembledModel,
    prior: Gaussian,
    noise: Noise,
    sensors: ArrayLike,
    theta: ArrayLike,
) -> Analysis:
    """Return the observability coefficients of some sensors at θ, with the paper's brackets.

    Example:
        >>> found, brackets = perthoed.analyse(perthoed.reduce(model), prior, noise, [3, 7], [1, 2])
        >>> round(found.parameter, 2), round(brackets.parameter[0], 2)
        (1.2, 1.2)
    """
    if not isinstance(model, ReducedModel | AssembledModel):
        raise TypeError("analyse needs a MatrixModel, a FormModel or a ReducedModel, for the norms")
    point = checked_theta(model.coefficients, theta)
    if isinstance(model, ReducedModel):
        full = model._responses.full
        response = model._responses.approximate(point)
        bound = model.bound(point)
    else:
        full = model._full_order()
        response = full.response(point)
        bound = 0.0
    rows = checked_indices("sensors", sensors, len(checked_matrix(response.matrix, prior, noise)))
    if not len(rows):
        raise InputError("sensors is empty")

    mixing = whitening(noise, rows)
    seen = response.matrix[rows]
    found = observability(mixing @ seen, response.gram, prior, noise.scale, repeated_views(seen))
    if full is None:
        return Analysis(found, None)
    return Analysis(found, brackets(found, full.continuity(rows, mixing), bound))
