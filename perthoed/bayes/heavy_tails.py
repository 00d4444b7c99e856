"""Own errors of Student's law: Gaussian ones, each with an unknown *inflation* of its variance.

What the other readings predict of a reading gives the law of its inflation, by quadrature.
"""

from dataclasses import dataclass

import numpy as np
import scipy.special

from perthoed.numerics.arrays import FloatArray

DEGREES_OF_FREEDOM = 4.0
INFLATIONS = np.geomspace(0.05, 1e9, 96)


@dataclass(frozen=True)
class Inflations:
    """The law of each reading's inflation.

    Attributes:
        chances: Of each of `INFLATIONS`, shape (readings, inflations).
        typical: The one with which a Gaussian error pulls on the model as hard as the true one.
    """

    chances: FloatArray
    typical: FloatArray

    @property
    def weights(self) -> FloatArray:
        """What each reading counts for, where one with a Gaussian error would count 1."""
        return self.chances @ (1 / INFLATIONS)

    def draw(self, count: int, generator: np.random.Generator) -> FloatArray:
        """Return rows of inflations that cover each reading's law evenly, in a random order."""
        totals = np.cumsum(self.chances, axis=1)
        levels = (np.arange(count) + 0.5) / count
        places = np.array([(totals < level).sum(axis=1) for level in levels])
        return generator.permuted(INFLATIONS[places], axis=0)


def infer_inflations(errors: FloatArray, others: FloatArray, own: FloatArray) -> Inflations:
    """Return the inflations' law.

    Args:
        errors: Each reading less its prediction from all the others.
        others: The variance of that prediction.
        own: The reading's own variance, before inflation.
    """
    variances = others[:, None] + own[:, None] * INFLATIONS
    prior = -DEGREES_OF_FREEDOM / 2 * (np.log(INFLATIONS) + 1 / INFLATIONS)
    logarithms = prior - (np.log(variances) + errors[:, None] ** 2 / variances) / 2
    chances = scipy.special.softmax(logarithms, axis=1)
    pulls = chances / variances
    return Inflations(chances, pulls @ INFLATIONS / pulls.sum(axis=1))


def levels_of(
    errors: FloatArray, variances: FloatArray, heavy: FloatArray | None = None
) -> FloatArray:
    """Return the chance of an error below each of some.

    Each has a Gaussian part with one of `variances`, and a heavy-tailed one of the scale √heavy.
    """
    levels: FloatArray
    if heavy is None:
        levels = scipy.special.ndtr(errors / np.sqrt(variances))
        return levels
    shares = (np.arange(8) + 0.5) / 8
    inflations = DEGREES_OF_FREEDOM / scipy.special.chdtri(DEGREES_OF_FREEDOM, shares)
    stds = np.sqrt(variances + heavy * inflations[:, None])
    levels = scipy.special.ndtr(errors / stds).mean(axis=0)
    return levels
