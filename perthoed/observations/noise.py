"""The noise that a study states for its readings."""

import numpy as np

from perthoed.bayes.fields import Field, by_distance
from perthoed.bayes.noise import CORRELATIONS, Noise, spatial_covariance
from perthoed.numerics.arrays import FloatArray
from perthoed.study import sections

# The name of the field that readings share as noise.
NOISE = "noise"


def own_variances(keys: sections.Noise, stds: FloatArray) -> FloatArray:
    """Return each reading's own variance, unscaled. A std of NaN leaves it to the study."""
    return np.where(np.isnan(stds), keys.independent_variance, stds**2)


def smallest_error(keys: sections.Noise, stds: FloatArray) -> float:
    """Return the least own error of any reading, in K; or, if none has any, the correlated one."""
    own = own_variances(keys, stds)
    variance = own[own > 0].min() if own.any() else keys.correlated_variance
    return float(np.sqrt(keys.scale * (variance or keys.independent_variance)))


def noise_at(keys: sections.Noise, positions: FloatArray, own: FloatArray | None = None) -> Noise:
    """Return the noise of sensors at the given x and y; by default with the study's own error."""
    independent = keys.independent_variance if own is None else own
    covariance = spatial_covariance(
        positions,
        keys.model,
        keys.range,
        correlated=keys.correlated_variance,
        common=keys.common_variance,
        independent=independent,
    )
    return Noise(covariance, keys.scale)


def shared_field(keys: sections.Noise, positions: FloatArray) -> Field:
    """Return the noise that readings at the given x and y share, in K."""
    total = keys.common_variance + keys.correlated_variance

    def correlation(ranges: FloatArray) -> FloatArray:
        fading = keys.correlated_variance * CORRELATIONS[keys.model](ranges)
        return (keys.common_variance + fading) / total

    patterns = np.full((len(positions), 1), np.sqrt(keys.scale * total))
    return Field(patterns, positions, by_distance(correlation, keys.range))
