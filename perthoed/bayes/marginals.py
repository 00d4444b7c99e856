"""Means, standard deviations and quantiles of a posterior that is an even mixture of Gaussians."""

from dataclasses import dataclass

import numpy as np
import scipy.special
from scipy.optimize.elementwise import find_root

from perthoed.numerics.arrays import FloatArray, IntArray

LEVELS = np.array([0.05, 0.10, 0.50, 0.90, 0.95])


@dataclass(frozen=True)
class Marginals:
    """Each of several quantities on its own. `q05` is the value with 5 % below it, and so on."""

    mean: FloatArray
    std: FloatArray
    q05: FloatArray
    q10: FloatArray
    q50: FloatArray
    q90: FloatArray
    q95: FloatArray

    @property
    def quantiles(self) -> tuple[FloatArray, ...]:
        """The five quantiles, from the lowest to the highest."""
        return self.q05, self.q10, self.q50, self.q90, self.q95


def of_samples(samples: FloatArray) -> Marginals:
    """Return the marginals of samples of shape (samples, quantities)."""
    offsets = samples - samples[0]  # so that a known value comes out exact
    mean = samples[0] + offsets.mean(axis=0)
    return Marginals(mean, offsets.std(axis=0), *np.quantile(samples, LEVELS, axis=0))


def moments_of_mixture(means: FloatArray, stds: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return a mixture's mean and std, given arrays of shape (components, quantities)."""
    return means.mean(axis=0), np.sqrt((stds**2).mean(axis=0) + means.var(axis=0))


def of_mixture(means: FloatArray, stds: FloatArray) -> Marginals:
    """Return the marginals of a mixture, given arrays of shape (components, quantities)."""
    mean, std = moments_of_mixture(means, stds)
    widths = np.maximum(stds, 1e-100)

    def excess(scores: FloatArray, levels: FloatArray, quantities: IntArray) -> FloatArray:
        values = mean[quantities] + scores * std[quantities]
        shares: FloatArray = scipy.special.ndtr(
            (values - means[:, quantities]) / widths[:, quantities]
        )
        return shares.mean(axis=0) - levels

    # By Cantelli's inequality, no quantile from 5 to 95 % is more than 4.4 std from the mean.
    arguments = (LEVELS[:, None], np.arange(len(mean)))
    scores = find_root(excess, (-4.4, 4.4), args=arguments, tolerances={"xatol": 1e-7}).x
    return Marginals(mean, std, *(mean + std * np.nan_to_num(scores)))  # NaN if nothing varies
