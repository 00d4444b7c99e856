"""Correlated measurement noise."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import ArrayLike

from perthoed.bayes.fields import Field
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray, check_shape, checked, checked_symmetric
from perthoed.numerics.factors import definite_factor
from perthoed.words import count

CovarianceFunction = Callable[[IntArray, IntArray], FloatArray]
# Takes some sensors, and returns a matrix or an operator W with WᵀW their unscaled precision.
Whitening = Callable[[IntArray], Any]

# A sensor whose noise the others predict to within this share of its variance is degenerate:
# the model would credit it with a noise-free reading.
DEGENERATE = 1e-10
MOST_FOR_SPECTRUM = 3000
_NAME = "the noise covariance"

# Correlation against distance in ranges. The last two fall to 5 % at one range.
CORRELATIONS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "spherical": lambda r: 1 - (near := np.minimum(r, 1)) * (1.5 - 0.5 * near * near),
    "exponential": lambda r: np.exp(-3 * r),
    "gaussian": lambda r: np.exp(-3 * r * r),
}


class Noise:
    """Gaussian noise on the sensors, with covariance `scale` times `covariance`.

    Args:
        covariance: One variance for all sensors, or a vector with one for each, if their errors are
            independent. Or a dense or sparse matrix over all sensors; or a function of two integer
            arrays of sensor indices that broadcast against each other.
        scale: σ². It changes the posterior, but not the observability coefficients.

    Example:
        Errors of 0.1, correlated between sensors whose indices are close:

        >>> perthoed.Noise(lambda i, j: np.exp(-abs(i - j) / 3), scale=0.01).scale
        0.01
    """

    def __init__(self, covariance: ArrayLike | CovarianceFunction, scale: float = 1.0) -> None:
        if not 0 < scale < np.inf:
            raise InputError(f"the noise scale must be positive and finite, not {scale}")
        self.scale = float(scale)
        self._size: int | None = None
        self._function: CovarianceFunction
        if callable(covariance):
            self._function = covariance
        elif scipy.sparse.issparse(covariance):
            matrix = _checked_sparse(covariance)
            self._size = matrix.shape[0]
            self._function = partial(_sparse_entries, matrix)
        elif (dimensions := _dimensions(covariance)) < 2:
            variances = checked(_NAME, covariance, (None,) * dimensions)
            if not variances.size or variances.min() <= 0:
                raise InputError(f"{_NAME} is not positive definite: each variance must be above 0")
            self._size = len(variances) if dimensions else None
            self._function = partial(_independent_entries, variances)
        else:
            matrix = _checked_dense(covariance)
            self._size = len(matrix)
            self._function = partial(_dense_entries, matrix)


def _dimensions(values: Any) -> int:
    try:
        return int(np.ndim(values))
    except ValueError:  # its rows differ in length
        return 2


def _checked_dense(covariance: ArrayLike) -> FloatArray:
    matrix = checked_symmetric(_NAME, covariance, None)
    # Singular is allowed here: sensors at one site may share their noise.
    smallest = scipy.linalg.eigvalsh(matrix, subset_by_index=(0, 0))[0]
    if smallest < -DEGENERATE * np.abs(matrix).max() or np.diag(matrix).min() <= 0:
        raise InputError(f"{_NAME} is not positive definite: it has the eigenvalue {smallest:.3g}")
    return matrix


def _checked_sparse(covariance: Any) -> Any:
    check_shape(_NAME, covariance.shape, (covariance.shape[0],) * 2)
    matrix = scipy.sparse.csr_array(covariance, copy=True)
    matrix.data = checked(_NAME, matrix.data, (None,))
    largest = abs(matrix).max()
    if abs(matrix - matrix.T).max() > 1e-10 * largest:
        raise InputError(f"{_NAME} is not symmetric, so it is not positive definite")
    lifted = matrix + DEGENERATE * largest * scipy.sparse.eye_array(matrix.shape[0])
    if matrix.diagonal().min() <= 0 or definite_factor(lifted) is None:
        raise InputError(f"{_NAME} is not positive definite")
    matrix.sum_duplicates()
    return matrix


# These are no closures, so that a noise that was given as an array can be pickled.
def _dense_entries(matrix: FloatArray, first: IntArray, second: IntArray) -> FloatArray:
    return matrix[first, second]


def _sparse_entries(matrix: Any, first: IntArray, second: IntArray) -> FloatArray:
    rows, columns = np.broadcast_arrays(first, second)
    values = matrix[rows.flatten(), columns.flatten()] if rows.size else []
    return np.reshape(values, rows.shape)


def _independent_entries(variances: FloatArray, first: IntArray, second: IntArray) -> FloatArray:
    return (first == second) * (variances[first] if variances.ndim else variances)


def check_size(noise: Noise, sensors: int) -> None:
    """Refuse a noise matrix that was made for another number of sensors."""
    if noise._size not in (None, sensors):
        raise InputError(
            f"the noise covariance has shape ({noise._size}, {noise._size}), "
            f"but the model has {count(sensors, 'sensor')}"
        )


def covariance_between(noise: Noise, first: IntArray, second: IntArray) -> FloatArray:
    """Return the unscaled covariance of each pair of sensors; the two arrays broadcast."""
    values = np.asarray(noise._function(first, second), dtype=np.float64)
    shape = np.broadcast(first, second).shape
    if values.shape != shape:
        raise InputError(
            f"the noise covariance function returned shape {values.shape} "
            f"for indices that broadcast to shape {shape}"
        )
    if not np.isfinite(values).all():
        raise InputError("the noise covariance function returned NaN or infinity")
    return values


def independent_variances(noise: Noise, sensors: int) -> FloatArray:
    """Return a part of each sensor's unscaled variance that is independent of all the others'.

    It is the smallest eigenvalue of their correlations, times the variance. For many sensors,
    Gershgorin's bound stands in for that eigenvalue.
    """
    everyone = np.arange(sensors)
    stds = np.sqrt(covariance_between(noise, everyone, everyone))
    rows = (
        covariance_between(noise, everyone[[one]], everyone) / (stds[one] * stds)
        for one in everyone
    )
    if getattr(noise._function, "func", None) is _independent_entries:
        return stds**2
    if sensors <= MOST_FOR_SPECTRUM:
        share = scipy.linalg.eigvalsh(list(rows), subset_by_index=(0, 0))[0]
    else:
        share = min(2 - np.abs(row).sum() for row in rows)
    return stds**2 * (share if share > DEGENERATE else 0.0)


def whitening(noise: Noise, sensors: IntArray) -> FloatArray:
    """Return C⁻¹, where CCᵀ is the unscaled covariance of the given sensors."""
    if not len(sensors):
        return np.empty((0, 0))
    matrix = covariance_between(noise, sensors[:, None], sensors[None, :])
    checked_symmetric("the noise covariance", matrix, None)
    factor, failed = scipy.linalg.lapack.dpotrf(matrix, lower=True)
    weak = np.flatnonzero(np.diag(factor) ** 2 <= 1e-14 * np.diag(matrix))
    if failed or len(weak):
        raise InputError(
            "the noise covariance is not positive definite: the noise of sensor "
            f"{sensors[failed - 1 if failed else weak[0]]} follows from that of the others; "
            "add some independent variance"
        )
    inverse: FloatArray = scipy.linalg.lapack.dtrtri(factor, lower=True)[0]
    return inverse


def with_low_rank(noise: Noise, loadings: FloatArray) -> Noise:
    """Return the noise with loadings · loadingsᵀ added to its unscaled covariance."""
    if not loadings.shape[1]:
        return noise

    def covariance(first: IntArray, second: IntArray) -> FloatArray:
        if second.size == 1 and first.size > len(loadings) / 4:  # a column: skip the gathering
            added = (loadings @ loadings[second.item()])[first]
        else:
            added = np.einsum("...i,...i->...", loadings[first], loadings[second])
        return covariance_between(noise, first, second) + added

    return Noise(covariance, noise.scale)


def with_field(noise: Noise, field: Field, groups: IntArray | None = None) -> Noise:
    """Return the noise with a field added; with `groups`, one that just those of a group share."""

    def covariance(first: IntArray, second: IntArray) -> FloatArray:
        added = field.between(first, second) / noise.scale
        if groups is not None:
            added *= groups[first] == groups[second]
        return covariance_between(noise, first, second) + added

    return Noise(covariance, noise.scale)


def spatial_covariance(
    positions: FloatArray,
    model: str,
    reach: float,
    *,
    correlated: float,
    common: float,
    independent: float | FloatArray,
) -> CovarianceFunction:
    """Return a covariance that depends on horizontal distance.

    Args:
        positions: The sensors' x and y, shape (sensors, 2).
        model: A key of CORRELATIONS.
        reach: The variogram's range.
        correlated: The variance that decays with distance.
        common: The variance shared by all readings.
        independent: The variance of each reading on its own: one for all, or one for each.
    """
    x, y = np.ascontiguousarray((positions - positions.mean(axis=0)).T) / reach
    correlation = CORRELATIONS[model]
    own = np.broadcast_to(independent, len(positions))
    has_own = bool(own.any())

    def covariance(first: IntArray, second: IntArray) -> FloatArray:
        distance = np.sqrt((x[first] - x[second]) ** 2 + (y[first] - y[second]) ** 2)
        shared = common + correlated * correlation(distance)
        return shared + own[first] * (first == second) if has_own else shared

    return covariance
