"""The noise of measured readings: a part that all those in a well share, and each one's own.

With that structure a log of a thousand readings costs one row of a dense factorisation.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import LinearOperator

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray

# Of the Student-t law that heavy-tailed errors follow.
DEGREES_OF_FREEDOM = 4.0


class Wells:
    """Which readings belong together. Wells are numbered in the order of their first readings."""

    def __init__(self, sites: IntArray) -> None:
        _, firsts, labels = np.unique(sites, return_index=True, return_inverse=True)
        self.firsts = np.sort(firsts)
        self.of_reading: IntArray = np.argsort(np.argsort(firsts))[labels]
        self.sizes = np.bincount(self.of_reading)
        self.logged = np.flatnonzero(self.sizes[self.of_reading] > 1)  # readings with company
        self._order = np.argsort(self.of_reading, kind="stable")
        self._starts = np.cumsum(self.sizes) - self.sizes

    def __len__(self) -> int:
        return len(self.firsts)

    def sum(self, rows: FloatArray) -> FloatArray:
        """Add up the rows of each well."""
        return np.add.reduceat(rows[self._order], self._starts) if len(self.logged) else rows

    def by_size(self) -> list[tuple[IntArray, IntArray]]:
        """Return groups of equally large wells, each with its readings, shape (wells, size)."""
        groups = []
        for size in np.unique(self.sizes):
            wells = np.flatnonzero(self.sizes == size)
            groups.append((wells, self._order[self._starts[wells, None] + np.arange(size)]))
        return groups


@dataclass(frozen=True)
class WellNoise:
    """A family of noise covariances.

    Attributes:
        wells: Of the readings.
        shared: Takes the settings, and returns a new matrix of the wells' covariances.
        own: Takes the settings, and returns each reading's own variance.
        box: The settings to be fitted are uniform in it; shape (settings, 2).
        heavy_tails: Whether each own variance is multiplied by an unknown *inflation*, which
            makes its error Student-t.
    """

    wells: Wells
    shared: Callable[[FloatArray], FloatArray]
    own: Callable[[FloatArray], FloatArray]
    box: FloatArray = field(default_factory=lambda: np.empty((0, 2)))
    heavy_tails: bool = False

    @property
    def is_known(self) -> bool:
        return not (len(self.box) or self.heavy_tails)

    def factor(self, settings: FloatArray, inflations: FloatArray) -> "NoiseFactor":
        own = self.own(settings) * inflations if self.heavy_tails else self.own(settings)
        return NoiseFactor(self.wells, self.shared(settings), own)


class NoiseFactor:
    """One covariance Σ, factorised into the wells' weighted means and what deviates from them.

    `shared` is overwritten.
    """

    def __init__(self, wells: Wells, shared: FloatArray, own: FloatArray) -> None:
        self.wells = wells
        self.own = own
        # A lone reading is its well's mean, so it may have no variance of its own.
        self._precisions = np.ones(len(own))
        self._precisions[wells.logged] = 1 / own[wells.logged]
        totals = wells.sum(self._precisions)
        self._weights = self._precisions / totals[wells.of_reading]
        self._mean_variances = np.where(wells.sizes > 1, 1 / totals, own[wells.firsts])

        shared[np.diag_indices(len(wells))] += self._mean_variances
        try:
            self._factor = scipy.linalg.cholesky(
                shared.T, lower=True, overwrite_a=True, check_finite=False
            )
        except np.linalg.LinAlgError:
            raise InputError(
                "the noise covariance is not positive definite; add some independent variance"
            ) from None
        self.log_determinant = float(
            2 * np.log(np.diag(self._factor)).sum()
            + np.log(totals).sum()
            - np.log(self._precisions).sum()
        )

    def whiten(self, rows: FloatArray) -> FloatArray:
        """Return rows W with WᵀW = rowsᵀ Σ⁻¹ rows."""
        means = self.wells.sum(self._weights[:, None] * rows)
        between = scipy.linalg.solve_triangular(self._factor, means, lower=True, check_finite=False)
        logged = self.wells.logged
        within = rows[logged] - means[self.wells.of_reading[logged]]
        return np.vstack([between, within * np.sqrt(self._precisions[logged, None])])

    def whitening(self) -> LinearOperator:
        """Return `whiten` as an operator."""

        def apply(rows: FloatArray) -> FloatArray:
            return self.whiten(rows.reshape(len(rows), -1))

        shape = (len(self.wells) + len(self.wells.logged), len(self.own))
        return LinearOperator(shape, apply, self._whiten_transposed, apply, float)

    def _whiten_transposed(self, whitened: FloatArray) -> FloatArray:
        between, within = np.split(whitened.ravel(), [len(self.wells)])
        spread = np.zeros(len(self.own))
        spread[self.wells.logged] = within * np.sqrt(self._precisions[self.wells.logged])
        means = scipy.linalg.solve_triangular(
            self._factor, between, trans="T", lower=True, check_finite=False
        )
        return spread + self._weights * (means - self.wells.sum(spread))[self.wells.of_reading]

    def solve(self, rows: FloatArray) -> FloatArray:
        """Return Σ⁻¹ rows."""
        well = self.wells.of_reading
        means = self.wells.sum(self._weights[:, None] * rows)
        within = self._precisions[:, None] * (rows - means[well])
        return within + self._weights[:, None] * self._solve_means(means)[well]

    @cached_property
    def precision_blocks(self) -> list[FloatArray]:
        """The blocks of Σ⁻¹ within each well, for the groups of `Wells.by_size`."""
        diagonal = self._inverse_diagonal()
        blocks = []
        for wells, readings in self.wells.by_size():
            weights = self._weights[readings]
            precisions = self._precisions[readings]
            within = precisions[:, :, None] * (np.eye(readings.shape[1]) - weights[:, None, :])
            between = diagonal[wells, None, None] * weights[:, :, None] * weights[:, None, :]
            blocks.append(within + between)
        return blocks

    def draw_own_errors(
        self, errors: FloatArray, shared: FloatArray, generator: np.random.Generator
    ) -> FloatArray:
        """Draw the part of some errors that is each reading's own, given the wells' covariance."""
        means = self.wells.sum(self._weights * errors)
        ridge = np.diag(1e-9 * np.diag(shared) + 1e-300)  # smooth noise is singular
        shared_draw = np.linalg.cholesky(shared + ridge) @ generator.normal(size=len(means))
        own_draw = np.sqrt(self._mean_variances) * generator.normal(size=len(means))
        # Matheron's rule: correct a draw from the prior by what it leaves unexplained.
        own_means = own_draw + self._mean_variances * self._solve_means(
            means - shared_draw - own_draw
        )
        return errors - (means - own_means)[self.wells.of_reading]

    def _solve_means(self, means: FloatArray) -> FloatArray:
        solved: FloatArray = scipy.linalg.cho_solve((self._factor, True), means, check_finite=False)
        return solved

    def _inverse_diagonal(self) -> FloatArray:
        """Return the diagonal of the means' precision. The factor is inverted in place, twice."""
        inverse = scipy.linalg.lapack.dtrtri(self._factor, lower=True, overwrite_c=True)[0]
        diagonal: FloatArray = np.einsum("ij,ij->j", inverse, inverse)
        self._factor = scipy.linalg.lapack.dtrtri(inverse, lower=True, overwrite_c=True)[0]
        return diagonal
