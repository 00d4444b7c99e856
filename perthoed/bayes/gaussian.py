"""Gaussian beliefs, and their principal axes."""

import numpy as np
from numpy.typing import ArrayLike

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, checked, checked_symmetric

# Round-off makes eigenvalues negative, but not by this share of the largest.
INDEFINITE = 1e-12
# Axes whose lengths differ by less than this share are equally long.
EQUAL_LENGTHS = 1e-9


class Gaussian:
    """A normal distribution: a prior, or a posterior.

    Args:
        mean: Shape (parameters,).
        covariance: Symmetric and positive semi-definite, shape (parameters, parameters).

    Example:
        >>> perthoed.Gaussian([60, 0], np.diag([100, 25])).std
        array([10.,  5.])
    """

    def __init__(self, mean: ArrayLike, covariance: ArrayLike) -> None:
        self.covariance = checked_symmetric("the covariance", covariance, None)
        self.mean = checked("the mean", mean, (len(self.covariance),))
        values = np.linalg.eigvalsh(self.covariance)
        if values[0] < -INDEFINITE * values[-1]:
            raise InputError(
                "the covariance is not positive definite, nor semi-definite: "
                f"it has the eigenvalue {values[0]:.3g}"
            )
        if values[-1] == 0:
            raise InputError("the covariance is zero, so there is nothing to learn")

    @property
    def std(self) -> FloatArray:
        """The standard deviation of each parameter."""
        return np.sqrt(np.maximum(np.diag(self.covariance), 0.0))

    def __repr__(self) -> str:
        return f"Gaussian(mean={self.mean}, std={self.std})"


def principal_root(belief: Gaussian) -> FloatArray:
    """Return R with RRᵀ the covariance. Its columns are the axes that vary, the longest first."""
    std = belief.std
    varies = std > 0
    # Judged on the correlations, a small variance is not mistaken for round-off.
    correlations = belief.covariance[np.ix_(varies, varies)] / np.outer(std[varies], std[varies])
    values, vectors = np.linalg.eigh(correlations)
    kept = values > len(values) * np.finfo(float).eps * values[-1]
    root = np.zeros((len(std), np.count_nonzero(kept)))
    root[varies] = std[varies, None] * vectors[:, kept] * np.sqrt(values[kept])
    if np.abs(root @ root.T - belief.covariance).max() > len(std) * INDEFINITE * std.max() ** 2:
        # Some variances were round-off themselves, and their correlations meaningless.
        values, vectors = np.linalg.eigh(belief.covariance)
        kept = values > -values[0]
        root = vectors[:, kept] * np.sqrt(values[kept])

    _, lengths, rotation = np.linalg.svd(root, full_matrices=False)
    ends = np.flatnonzero(lengths[1:] < (1 - EQUAL_LENGTHS) * lengths[:-1]) + 1
    groups = np.split(root @ rotation.T, ends, axis=1)
    return np.hstack([_in_parameter_order(group) for group in groups])


def _in_parameter_order(axes: FloatArray) -> FloatArray:
    """Turn equally long axes towards the earliest parameters; LAPACK's choice is round-off."""
    left = axes / np.linalg.norm(axes[:, 0])
    turns = []
    for _ in range(axes.shape[1]):
        reaches = np.linalg.norm(left, axis=1)
        earliest = np.argmax(reaches > 0.3 * reaches.max())
        turn = left[earliest] / reaches[earliest]
        left = left - np.outer(left @ turn, turn)
        turns.append(turn)
    return axes @ np.transpose(turns)
