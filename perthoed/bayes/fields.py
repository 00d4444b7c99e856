"""Gaussian random fields that are shared by place, each in its own pattern with depth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray

# Takes two sets of positions, and returns the correlation of each pair.
type Kernel = Callable[[FloatArray, FloatArray], FloatArray]


class Shape(NamedTuple):
    """How a field in the plane varies, with lengths in correlation lengths.

    Attributes:
        correlation: Takes distances.
        wavenumbers: Takes shares of the variance, and returns the wavenumber below which each is.
    """

    correlation: Callable[[FloatArray], FloatArray]
    wavenumbers: Callable[[FloatArray], FloatArray]


# From the smoothest to the roughest. Matérn's has the smoothness 3/2.
SHAPES = {
    "gaussian": Shape(lambda r: np.exp(-r * r / 2), lambda u: np.sqrt(-2 * np.log1p(-u))),
    "matern": Shape(
        lambda r: (1 + np.sqrt(3) * r) * np.exp(-np.sqrt(3) * r),
        lambda u: np.sqrt(3 * ((1 - u) ** (-2 / 3) - 1)),
    ),
    "exponential": Shape(lambda r: np.exp(-r), lambda u: np.sqrt((1 - u) ** -2 - 1)),
}


@dataclass(frozen=True)
class Field:
    """At a point, the sum over some causes of a pattern there times the cause at its position.

    The causes are independent of each other, and each has the variance 1.

    Attributes:
        patterns: Shape (points, causes).
        positions: Shape (points, coordinates).
        kernel: The correlation of each cause between positions.
    """

    patterns: FloatArray
    positions: FloatArray
    kernel: Kernel

    def __len__(self) -> int:
        return len(self.patterns)

    @property
    def variances(self) -> FloatArray:
        variances: FloatArray = np.einsum("pc,pc->p", self.patterns, self.patterns)
        return variances

    def take(self, points: IntArray | BoolArray | slice) -> "Field":
        """Return the field at some of its points."""
        return replace(self, patterns=self.patterns[points], positions=self.positions[points])

    def of_causes(self, causes: IntArray | BoolArray | slice) -> "Field":
        """Return the part of the field that some of its causes make."""
        return replace(self, patterns=self.patterns[:, causes])

    def covariance(self, other: "Field") -> FloatArray:
        """Return the covariance of each of these points with each of the same field's others."""
        covariance = self.patterns @ other.patterns.T
        covariance *= self.kernel(self.positions, other.positions)
        return covariance

    def between(self, first: IntArray, second: IntArray) -> FloatArray:
        """Return the covariance of each pair of points, for a kernel that goes by distance.

        The two arrays broadcast.
        """
        offsets = self.positions[first] - self.positions[second]
        origin = np.zeros((1, offsets.shape[-1]))
        correlations = self.kernel(offsets.reshape(-1, origin.shape[1]), origin)
        products = np.einsum("...c,...c->...", self.patterns[first], self.patterns[second])
        covariances: FloatArray = correlations.reshape(products.shape) * products
        return covariances


def by_distance(correlation: Callable[[FloatArray], FloatArray], length: float) -> Kernel:
    """Return the kernel of a correlation that is a function of distance over a length."""

    def kernel(first: FloatArray, second: FloatArray) -> FloatArray:
        from scipy.spatial.distance import cdist

        # The readings down a well share a position, which needs evaluating just once.
        starts = np.flatnonzero(np.diff(second, axis=0, prepend=np.nan).any(axis=1))
        values = correlation(cdist(first, second[starts]) / length)
        if len(starts) == len(second):
            return values
        return np.repeat(values, np.diff(starts, append=len(second)), axis=1)

    return kernel


def tabulated(covariance: FloatArray) -> Field:
    """Return the field whose points have any given covariance."""
    stds = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(stds, stds)

    def kernel(first: FloatArray, second: FloatArray) -> FloatArray:
        return correlations[np.ix_(first[:, 0].astype(int), second[:, 0].astype(int))]

    return Field(stds[:, None], np.arange(len(stds), dtype=float)[:, None], kernel)
