"""The Gaussian posterior of the linear unknowns, at one configuration or at many."""

from typing import NamedTuple

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.bayes.gaussian import Gaussian, principal_root


class Conditional(NamedTuple):
    """The posterior for given configurations, which are the leading axes of each array.

    Attributes:
        mean: Shape (..., parameters).
        root: Times its transpose, the covariance. Shape (..., parameters, axes).
        chi_square: Of the readings under the prior, with one degree of freedom for each.
    """

    mean: FloatArray
    root: FloatArray
    chi_square: FloatArray

    @property
    def std(self) -> FloatArray:
        lengths: FloatArray = np.linalg.norm(self.root, axis=-1)
        return lengths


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
    triangle = np.linalg.qr(system, mode="r")
    root = axes @ np.linalg.inv(triangle[..., :size, :size])
    shift = (root @ triangle[..., :size, size:])[..., 0]
    return Conditional(mean + shift, root, triangle[..., size, size] ** 2)


def update(prior: Gaussian, whitened: FloatArray, readings: FloatArray | None = None) -> Gaussian:
    """Return the posterior at one configuration. Without readings its mean stays the prior's."""
    if readings is None:
        readings = whitened @ prior.mean
    posterior = condition(prior.mean, principal_root(prior), whitened, readings)
    return Gaussian(posterior.mean, posterior.root @ posterior.root.T)
