"""The Gaussian posterior of the linear unknowns, at one configuration or at many."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perthoed.bayes.gaussian import Gaussian, principal_root
from perthoed.numerics.arrays import FloatArray


@dataclass(frozen=True)
class Conditional:
    """The posterior for given configurations, which are the leading axes of each array.

    Attributes:
        prior_mean: Shape (parameters,).
        prior_axes: Shape (parameters, axes).
        triangle: R of the least-squares problem on those axes, whose data are its last column.
    """

    prior_mean: FloatArray
    prior_axes: FloatArray
    triangle: FloatArray

    @cached_property
    def root(self) -> FloatArray:
        """Times its transpose, the covariance. Shape (..., parameters, axes)."""
        return self.prior_axes @ np.linalg.inv(self.triangle[..., :-1, :-1])

    @cached_property
    def mean(self) -> FloatArray:
        return self.prior_mean + (self.root @ self.triangle[..., :-1, -1:])[..., 0]

    @property
    def std(self) -> FloatArray:
        lengths: FloatArray = np.linalg.norm(self.root, axis=-1)
        return lengths

    @property
    def chi_square(self) -> FloatArray:
        """Of the readings under the prior, with one degree of freedom for each."""
        return self.triangle[..., -1, -1] ** 2

    @property
    def log_evidence(self) -> FloatArray:
        """The logarithm of the whitened readings' density under the prior, up to a constant."""
        pivots = np.diagonal(self.triangle, axis1=-2, axis2=-1)[..., :-1]
        return -self.chi_square / 2 - np.log(np.abs(pivots)).sum(axis=-1)


def condition(
    mean: FloatArray, axes: FloatArray, whitened: FloatArray, readings: FloatArray
) -> Conditional:
    """Return the posterior.

    Args:
        mean: The prior's.
        axes: The prior's, from `principal_root`.
        whitened: The map from parameters to readings, scaled so that the noise is white with
            variance one. Shape (..., readings, parameters).
        readings: Scaled in the same way, shape (..., readings).
    """
    *leading, count, _ = whitened.shape
    size = axes.shape[1]
    # Least squares by QR, with the prior as further rows, never squares the condition number.
    system = np.zeros((*leading, count + size + 1, size + 1))
    system[..., :count, :size] = whitened @ axes
    system[..., :count, size] = readings - whitened @ mean
    system[..., count:-1, :size] = np.eye(size)
    return Conditional(mean, axes, np.linalg.qr(system, mode="r"))


def update(prior: Gaussian, whitened: FloatArray, readings: FloatArray | None = None) -> Gaussian:
    """Return the posterior at one configuration. Without readings its mean stays the prior's."""
    if readings is None:
        readings = whitened @ prior.mean
    posterior = condition(prior.mean, principal_root(prior), whitened, readings)
    return Gaussian(posterior.mean, posterior.root @ posterior.root.T)
