"""What the error of a linearised posterior is made of.

The estimate of a value is a weighted sum of the readings. So its error is a sum of independent
parts, one from each unknown, one from each cause of a field, and one from the noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perthoed.bayes.fields import Field
from perthoed.bayes.forward import batches
from perthoed.bayes.noise_factor import NoiseFactor
from perthoed.numerics.arrays import BoolArray, FloatArray


class Budget(NamedTuple):
    """Mean squared errors over some points. What the parts leave of the total is the noise's."""

    total: float
    by_unknown: FloatArray
    by_group: list[float]


@dataclass(frozen=True)
class LinearBelief:
    """A posterior of unknowns that have a standard normal prior.

    Attributes:
        factor: Of the readings' errors.
        signal: The name of the field among those errors that other points have too.
        derivatives: Of the readings by the unknowns.
        tangent: Of the state's coordinates by the unknowns.
        spread: Times its transpose, the unknowns' covariance.
    """

    factor: NoiseFactor
    signal: str
    derivatives: FloatArray
    tangent: FloatArray
    spread: FloatArray

    def budget(
        self, sensors: FloatArray, field: Field | None, groups: Sequence[BoolArray] = ()
    ) -> Budget:
        """Return the error at some points, given their signal and some groups of its causes."""
        rows = sensors @ self.tangent
        rest = 0.0
        if field:
            whitened = self.factor.whiten_coupled(self.derivatives)
            loadings = self.factor.loadings({self.signal: field})
            rows = rows - loadings.T @ whitened
            rest = float(field.variances.sum() - np.sum(loadings**2))
        errors = rows @ self.spread
        by_unknown = errors @ self.spread.T
        by_group = []
        if field and groups:
            weights = self.factor.coupled_weights(loadings + whitened @ by_unknown.T)
            seen = self.factor.coupled[self.signal]
            by_group = [
                _missed(field.of_causes(each), seen.of_causes(each), weights) for each in groups
            ]
        total = (float(np.sum(errors**2)) + rest) / len(rows)
        return Budget(total, np.mean(by_unknown**2, axis=0), by_group)


def _missed(field: Field, seen: Field, weights: FloatArray) -> float:
    """Return the mean variance of a field less weighted sums of it where it is seen."""
    total = field.variances.sum() - 2 * np.sum(seen.covariance(field) * weights)
    for part in batches(len(seen), len(seen)):
        total += np.sum(weights[part] * (seen.take(part).covariance(seen) @ weights))
    return float(total / len(field))
