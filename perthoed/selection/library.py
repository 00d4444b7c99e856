"""The candidates' noise, conditioned on the sensors that are already in place.

A block of readings is split into their weighted mean, whose noise is *shared* with other
candidates, and contrasts, whose noise is the block's *own*. So one number holds the covariance
of two candidates, however many rows they have.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from perthoed.bayes.noise import DEGENERATE, Noise, covariance_between, whitening
from perthoed.errors import InputError
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.numerics.factors import whitening_of
from perthoed.selection.candidates import NO_ROW, Candidates


class Rows(NamedTuple):
    """A matrix over all of a model's sensors, split as the searches need it."""

    known: FloatArray  # of the existing sensors, whitened; shape (existing, columns)
    shared: FloatArray  # less what the existing sensors predict; shape (candidates, columns)
    own: FloatArray  # whitened; shape (candidates, contrasts, columns)

    def whitened(self, members: IntArray, whitening: FloatArray) -> FloatArray:
        """Return all rows of some members, whitened, given the whitening of their shared noise."""
        return np.vstack([whitening @ self.shared[members], *self.own[members]])


class Library:
    """The candidates, given the existing sensors. Searches then need not know about those.

    Attributes:
        variances: Of each candidate's shared noise, given the existing sensors' noise.
        floors: The variance below which a candidate is degenerate.
    """

    def __init__(self, noise: Noise, candidates: Candidates, existing: IntArray) -> None:
        self.noise = noise
        self.candidates = candidates
        self._existing = existing
        self._first_rows = candidates.rows[:, 0].copy()
        self._whitening = whitening(noise, existing)
        crossed = covariance_between(noise, existing[:, None], self._first_rows)
        self._loadings = self._whitening @ crossed

        variances = covariance_between(noise, self._first_rows, self._first_rows)
        if variances.min() <= 0:
            raise InputError(
                "the noise covariance is not positive definite: "
                f"sensor {self._first_rows[variances.argmin()]} has the variance "
                f"{variances.min():g}"
            )
        self._splits: FloatArray | None = None
        if candidates.rows.shape[1] > 1:
            self._splits, variances = _split_blocks(noise, candidates.rows)
        self.variances = variances - (self._loadings**2).sum(axis=0)
        self.floors = DEGENERATE * variances

    def __len__(self) -> int:
        return len(self.candidates)

    def column(self, candidate: int) -> FloatArray:
        """Return one candidate's covariance with all candidates."""
        column = covariance_between(self.noise, self._first_rows, self._first_rows[[candidate]])
        if len(self._loadings):
            column = column - self._loadings[:, candidate] @ self._loadings
        if self._splits is not None:
            column = np.where(np.arange(len(self)) == candidate, self.variances, column)
        return column

    def between(self, first: IntArray, second: IntArray) -> FloatArray:
        """Return the covariance of each pair of candidates; the two arrays broadcast."""
        values = covariance_between(self.noise, self._first_rows[first], self._first_rows[second])
        for loading in self._loadings:
            values = values - loading[first] * loading[second]
        if self._splits is not None:
            values = np.where(first == second, self.variances[first], values)
        return values

    def whitening_of(self, design: Sequence[int]) -> FloatArray:
        """Return the matrix that whitens the shared noise of a design's members."""
        members = np.array(design, dtype=np.int64)
        return whitening_of(self.between(members[:, None], members))

    def split(self, matrix: FloatArray) -> Rows:
        """Split a matrix with one row for each of the model's sensors."""
        known = self._whitening @ matrix[self._existing]
        blocks = matrix[self.candidates.rows]
        if self._splits is not None:
            blocks = self._splits @ blocks
        return Rows(known, blocks[:, 0] - self._loadings.T @ known, blocks[:, 1:])


def _split_blocks(noise: Noise, rows: IntArray) -> tuple[FloatArray, FloatArray]:
    """Return the matrices that split each block, and the variance of each block's mean."""
    present = rows != NO_ROW
    filled = np.where(present, rows, rows[:, :1])
    covariances = np.where(
        present[:, :, None] & present[:, None, :],
        covariance_between(noise, filled[:, :, None], filled[:, None, :]),
        np.eye(rows.shape[1]),
    )
    try:
        whitenings = whitening_of(covariances) * present[:, None, :]
    except np.linalg.LinAlgError:
        raise InputError(
            "the noise covariance is not positive definite: the readings of one candidate need "
            "some independent variance"
        ) from None
    # The shared noise moves all rows alike. A rotation gathers that direction in the first row.
    rotations, lengths = np.linalg.qr(whitenings.sum(axis=2, keepdims=True), mode="complete")
    splits = rotations.transpose(0, 2, 1) @ whitenings
    splits[:, 0] /= lengths[:, 0]
    return splits, lengths[:, 0, 0] ** -2.0


class GrowingFactor:
    """The Cholesky factor of the chosen candidates' noise, carried over the whole library.

    Row k holds w_k for every candidate, so adding one is a rank-one update of the variances, and
    no library-by-library matrix is formed.
    """

    def __init__(self, library: Library, most: int) -> None:
        self._library = library
        self._variances = library.variances.copy()
        self._rows = np.empty((most, len(library)))
        self._chosen: list[int] = []

    @property
    def usable(self) -> BoolArray:
        """Which candidates have noise left that the chosen ones do not predict."""
        return self._variances > self._library.floors

    def add(self, candidate: int) -> None:
        rows = self._rows[: len(self._chosen)]
        column = self._library.column(candidate) - rows[:, candidate] @ rows
        self._rows[len(rows)] = column / np.sqrt(self._variances[candidate])
        self._variances -= self._rows[len(rows)] ** 2
        self._chosen.append(candidate)
        negative = self._variances < -1e4 * self._library.floors
        if negative.any():
            sensors = self._library.candidates.rows_of([*self._chosen, int(negative.argmax())])
            raise InputError(
                f"the noise covariance is not positive definite on the sensors {sensors.tolist()}"
            )

    def gains(self, readings: FloatArray) -> FloatArray:
        """Return how far each candidate would raise the squared, whitened norm of the readings.

        `readings` has one entry for each of the model's sensors.
        """
        split = self._library.split(readings[:, None])
        shared = split.shared[:, 0]
        rows = self._rows[: len(self._chosen)]
        whitened = np.linalg.solve(rows[:, self._chosen].T, shared[self._chosen])
        gains = np.full(len(shared), -np.inf)
        np.divide((shared - whitened @ rows) ** 2, self._variances, gains, where=self.usable)
        return gains + (split.own**2).sum(axis=(1, 2))
