"""Factorise the noise of measured readings, well by well.

The readings of a well, each over its own std, are turned onto the directions in which the fields
reach them. Those few *coupled* rows of every well share one dense Cholesky factor, and what is
left of a log is independent.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from perthoed.bayes.fields import Field
from perthoed.bayes.forward import batches
from perthoed.bayes.well_noise import WellNoise
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray

# A direction in which the fields are weaker than this, in own stds, counts as the well's own.
WEAKEST_COUPLED = 1e-3
# So do the weakest past this many, whose dense factor takes about a gigabyte.
MOST_COUPLED = 12_000


class _Group(NamedTuple):
    """Equally large wells."""

    readings: IntArray  # shape (wells, size)
    directions: FloatArray  # orthonormal, shape (wells, directions, size)
    strengths: FloatArray  # of the fields along each, shape (wells, directions)


class NoiseFactor:
    """One covariance Σ of readings, factorised.

    Attributes:
        coupled: The fields at the coupled rows, by name.
        coupled_own: The own variance of each coupled row.
        log_determinant: Of Σ.
    """

    def __init__(self, noise: WellNoise) -> None:
        self.noise = noise
        self.wells = noise.wells
        # A lone reading is a coupled row as it stands, so it may have no variance of its own.
        self._scaled = self.wells.logged if noise.fields else np.arange(len(noise.own))
        self._scales = np.ones((len(noise.own), 1))
        self._scales[self._scaled, 0] = noise.own[self._scaled] ** -0.5
        self._groups = _groups(noise, self._scales)
        self._directions = _as_sparse(self._groups, len(noise.own))

        strengths = np.concatenate([[], *(group.strengths.ravel() for group in self._groups)])
        strongest = np.argsort(-strengths, kind="stable")[:MOST_COUPLED]
        self._kept = np.sort(strongest[strengths[strongest] > WEAKEST_COUPLED])
        strengths[self._kept] = np.inf
        # What whitening leaves of each direction among the independent rows.
        self._left = 1 / np.hypot(1, strengths[:, None])

        turn = self._directions[self._kept]
        readings = turn.indices[turn.indptr[:-1]]
        self.coupled = {
            name: replace(each.take(readings), patterns=turn @ (self._scales * each.patterns))
            for name, each in noise.fields.items()
        }
        self.coupled_own = noise.own[readings] * self._scales[readings, 0] ** 2
        self._factor = dense_factor(self.coupled, self.coupled_own)
        self.log_determinant = 2 * float(
            np.log(np.diag(self._factor)).sum()
            - np.log(self._left[self._left > 0]).sum()
            - np.log(self._scales).sum()
        )

    def whiten(self, rows: FloatArray) -> FloatArray:
        """Return rows W with WᵀW = rowsᵀ Σ⁻¹ rows. The coupled ones lead."""
        independent = self._independent(self._scales * rows)
        return np.vstack([self.whiten_coupled(rows), independent[self._scaled]])

    def whiten_coupled(self, rows: FloatArray) -> FloatArray:
        """Return the leading rows of `whiten`, through which the fields are seen."""
        return self._divided((self._directions @ (self._scales * rows))[self._kept])

    def coupled_weights(self, whitened: FloatArray) -> FloatArray:
        """Return the coupled rows' weights in some weighted sums of the whitened ones."""
        return self._divided(whitened, "T")

    def loadings(self, fields: Mapping[str, Field]) -> FloatArray:
        """Return the covariance of each whitened coupled row with some fields' sum at points."""
        crossed = sum(each.covariance(self.coupled[name]) for name, each in fields.items())
        return self._divided(np.transpose(crossed))

    def solve(self, rows: FloatArray) -> FloatArray:
        """Return Σ⁻¹ rows."""
        return self._whiten_transposed(self.whiten(rows))

    def whitening(self) -> LinearOperator:
        """Return `whiten` as an operator."""

        def apply(rows: FloatArray) -> FloatArray:
            return self.whiten(rows.reshape(len(rows), -1))

        def apply_transposed(rows: FloatArray) -> FloatArray:
            return self._whiten_transposed(rows.reshape(len(rows), -1))

        shape = (len(self._kept) + len(self._scaled), len(self._scales))
        return LinearOperator(shape, apply, apply_transposed, apply, float)

    @cached_property
    def precision_blocks(self) -> list[FloatArray]:
        """The blocks of Σ⁻¹ within each well, for the groups of `Wells.by_size`."""
        count = len(self._kept)
        # Its rows are the columns of the inverse factor, and then zeros for the other directions.
        inverse = np.zeros((count + 1, count))
        if count:
            inverse[:-1] = self._factor.T
            scipy.linalg.lapack.dtrtri(inverse[:-1].T, lower=True, overwrite_c=True)
        places = np.full(len(self._left), count)
        places[self._kept] = np.arange(count)
        blocks = []
        start = 0
        for readings, directions, strengths in self._groups:
            mine = start + np.arange(strengths.size).reshape(strengths.shape)
            start += strengths.size
            along = (self._left[mine] ** 2 - 1) * np.eye(strengths.shape[1])
            for part in batches(len(mine), strengths.shape[1] * count):
                columns = inverse[places[mine[part]]]
                along[part] += columns @ columns.transpose(0, 2, 1)
            scaled = directions.transpose(0, 2, 1) @ along @ directions + np.eye(readings.shape[1])
            blocks.append(scaled * self._scales[readings] * self._scales[readings].mT)
        return blocks

    def _independent(self, scaled: FloatArray) -> FloatArray:
        along = self._directions @ scaled
        independent: FloatArray = scaled - self._directions.T @ ((1 - self._left) * along)
        return independent

    def _whiten_transposed(self, whitened: FloatArray) -> FloatArray:
        coupled, rest = np.split(whitened, [len(self._kept)])
        spread = np.zeros((len(self._scales), whitened.shape[1]))
        spread[self._scaled] = rest
        along = np.zeros((len(self._left), whitened.shape[1]))
        along[self._kept] = self.coupled_weights(coupled)
        return self._scales * (self._independent(spread) + self._directions.T @ along)

    def _divided(self, rows: FloatArray, transposed: str = "N") -> FloatArray:
        quotient: FloatArray = scipy.linalg.solve_triangular(
            self._factor, rows, trans=transposed, lower=True, check_finite=False
        )
        return quotient


def dense_factor(fields: Mapping[str, Field], own: FloatArray) -> FloatArray:
    """Return the lower Cholesky factor of some fields' covariance, with own variances added."""
    upper = np.zeros((len(own), len(own)))
    for part in batches(len(own), len(own)):
        later = slice(part.start, None)
        for each in fields.values():
            upper[part, later] += each.take(part).covariance(each.take(later))
    upper[np.diag_indices(len(own))] += own
    try:
        factor: FloatArray = scipy.linalg.cholesky(
            upper.T, lower=True, overwrite_a=True, check_finite=False
        )
    except np.linalg.LinAlgError:
        raise InputError(
            "the noise covariance is not positive definite; add some independent variance"
        ) from None
    return factor


def _groups(noise: WellNoise, scales: FloatArray) -> list[_Group]:
    patterns = scales * np.hstack(
        [scales[:, :0], *(each.patterns for each in noise.fields.values())]
    )
    groups = []
    for _, readings in noise.wells.by_size:
        if readings.shape[1] == 1 and noise.fields:
            directions = np.ones((len(readings), 1, 1))
            groups.append(_Group(readings, directions, np.full(readings.shape, np.inf)))
            continue
        directions, strengths, _ = np.linalg.svd(patterns[readings], full_matrices=False)
        # However many wells there are, each keeps its leading direction.
        strengths[:, :1] = np.inf
        groups.append(_Group(readings, directions.transpose(0, 2, 1), strengths))
    return groups


def _as_sparse(groups: list[_Group], readings: int) -> scipy.sparse.csr_array:
    """Return a row for each direction of each well."""
    values = [group.directions.ravel() for group in groups]
    columns = [np.broadcast_to(group.readings[:, None], group.directions.shape) for group in groups]
    lengths = [np.full(group.strengths.size, group.readings.shape[1]) for group in groups]
    ends = np.cumsum(np.concatenate([[0], *lengths]))
    indices = np.concatenate([ends[:0], *(each.ravel() for each in columns)])
    entries = (np.concatenate([[], *values]), indices, ends)
    return scipy.sparse.csr_array(entries, shape=(len(ends) - 1, readings))
