"""The candidates' noise, conditioned on sensors that are already in place."""

import numpy as np

from perthoed.arrays import BoolArray, FloatArray, IntArray
from perthoed.bayes.noise import DEGENERATE, Noise, covariance_between, whitening
from perthoed.errors import InputError


class Library:
    """The candidates, given the existing sensors. Searches then need not know about those.

    Attributes:
        variances: Each candidate's noise variance, given the existing sensors' noise.
        floors: The variance below which a candidate is degenerate.
    """

    def __init__(self, noise: Noise, candidates: IntArray, existing: IntArray) -> None:
        self.noise, self.candidates, self.existing = noise, candidates, existing
        self._whitening = whitening(noise, existing)
        self._rows = self._whitening @ covariance_between(noise, existing[:, None], candidates)
        own = covariance_between(noise, candidates, candidates)
        if own.min() <= 0:
            raise InputError(
                "the noise covariance is not positive definite: "
                f"sensor {candidates[own.argmin()]} has the variance {own.min():g}"
            )
        self.variances, self.floors = own - (self._rows**2).sum(axis=0), DEGENERATE * own

    def column(self, candidate: int) -> FloatArray:
        """Return one candidate's covariance with all candidates."""
        column = covariance_between(self.noise, self.candidates, self.candidates[[candidate]])
        return column - self._rows[:, candidate] @ self._rows if len(self._rows) else column

    def between(self, first: IntArray, second: IntArray) -> FloatArray:
        """Return the covariance of each pair of candidates; the two arrays broadcast."""
        values = covariance_between(self.noise, self.candidates[first], self.candidates[second])
        for row in self._rows:
            values = values - row[first] * row[second]
        return values

    def condition(self, readings: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Split all sensors' readings: the existing ones, whitened, and what the candidates add."""
        known = self._whitening @ readings[self.existing]
        return known, readings[self.candidates] - self._rows.T @ known


class GrowingFactor:
    """The Cholesky factor of the chosen candidates' noise, carried over the whole library.

    Row k holds w_k for every candidate, so adding a sensor is one rank-one update of the
    variances, and no library-by-library matrix is formed.
    """

    def __init__(self, library: Library, most: int) -> None:
        self._library, self._variances = library, library.variances.copy()
        self._rows = np.empty((most, len(self._variances)))
        self._chosen: list[int] = []

    @property
    def usable(self) -> BoolArray:
        """Which candidates have noise of their own left."""
        return self._variances > self._library.floors

    def add(self, candidate: int) -> None:
        rows = self._rows[: len(self._chosen)]
        column = self._library.column(candidate) - rows[:, candidate] @ rows
        self._rows[len(rows)] = column / np.sqrt(self._variances[candidate])
        self._variances -= self._rows[len(rows)] ** 2
        self._chosen.append(candidate)
        if (negative := self._variances < -1e4 * self._library.floors).any():
            sensors = self._library.candidates[[*self._chosen, int(negative.argmax())]]
            raise InputError(
                f"the noise covariance is not positive definite on the sensors {sensors.tolist()}"
            )

    def gains(self, readings: FloatArray) -> FloatArray:
        """Return how far each candidate would raise the squared, whitened norm of the readings."""
        rows = self._rows[: len(self._chosen)]
        whitened = np.linalg.solve(rows[:, self._chosen].T, readings[self._chosen])
        gains = np.full(len(readings), -np.inf)
        return np.divide(
            (readings - whitened @ rows) ** 2, self._variances, gains, where=self.usable
        )
