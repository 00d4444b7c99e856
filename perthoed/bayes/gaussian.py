"""Gaussian beliefs about the unknown, before and after readings."""

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from perthoed.arrays import FloatArray, checked, checked_symmetric
from perthoed.errors import InputError


class Gaussian:
    """A normal distribution: a prior, or a posterior.

    Args:
        mean: Shape (parameters,).
        covariance: Symmetric positive definite, shape (parameters, parameters).
    """

    def __init__(self, mean: ArrayLike, covariance: ArrayLike) -> None:
        self.covariance = checked_symmetric("the covariance", covariance, None)
        self.mean = checked("the mean", mean, (len(self.covariance),))
        try:
            np.linalg.cholesky(self.covariance)
        except np.linalg.LinAlgError:
            smallest = np.linalg.eigvalsh(self.covariance)[0]
            raise InputError(
                f"the covariance is not positive definite: it has the eigenvalue {smallest:.3g}"
            ) from None

    @property
    def std(self) -> FloatArray:
        """The standard deviation of each parameter."""
        return np.sqrt(np.diag(self.covariance))

    def __repr__(self) -> str:
        return f"Gaussian(mean={self.mean}, std={self.std})"


def principal_root(belief: Gaussian) -> FloatArray:
    """Return R with RRᵀ the covariance, whose columns are its axes, the longest first."""
    variances = np.diag(belief.covariance)
    if np.count_nonzero(belief.covariance) == len(variances):
        # Equal variances keep the order of their parameters, whatever LAPACK would do.
        return np.diag(belief.std)[:, np.argsort(-variances, kind="stable")]
    axes, lengths, _ = np.linalg.svd(np.linalg.cholesky(belief.covariance))
    root: FloatArray = axes * lengths
    return root


def update(prior: Gaussian, whitened: FloatArray, readings: FloatArray | None = None) -> Gaussian:
    """Return the posterior.

    Args:
        prior: The belief before the readings.
        whitened: The map from parameters to readings, scaled so that the noise is white with
            variance one, shape (sensors, parameters).
        readings: Scaled in the same way. Without them the mean stays the prior's.
    """
    root = principal_root(prior)
    # A QR factorisation avoids squaring the condition number when the readings are precise.
    orthogonal, triangle = np.linalg.qr(np.vstack([whitened @ root, np.eye(len(root))]))
    half = scipy.linalg.solve_triangular(triangle, root.T, trans="T").T
    mean = prior.mean
    if readings is not None:
        mean = mean + half @ orthogonal[: len(whitened)].T @ (readings - whitened @ mean)
    # Built directly: round-off may leave a very sharp posterior a hair short of definite.
    posterior = object.__new__(Gaussian)
    posterior.mean, posterior.covariance = mean, half @ half.T
    return posterior
