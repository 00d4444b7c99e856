"""All that the candidates may measure, and a subject, as one joint Gaussian at each draw.

It is conditioned on the existing readings, so the searches need not know of those.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from perthoed.bayes.fields import Field
from perthoed.bayes.noise import DEGENERATE
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.selection.candidates import NO_ROW, Candidates
from perthoed.selection.foresight import SIGNAL, Foresight, Measurements, packed
from perthoed.selection.gains import less_products

# So many numbers are kept of the candidates' covariances with all measurements.
KEPT_NUMBERS = 2**24
LEAST_KEPT = 256


class JointRows:
    """A measurement is its derivatives times some unknowns with a unit covariance, and an error.

    Args:
        foresight: The model and its errors.
        candidates: What may be chosen.
        mixtures: Times the parameters, the subject. None if the subject is the targets.

    Attributes:
        measurements: All that any candidate makes.
        places: Among those, a row for each candidate; `NO_ROW` fills its end.
        derivatives: Shape (draws, measurements, unknowns).
        subjects: Their derivatives, shape (draws, subjects, unknowns).
        subject_variances: Of their errors.
        crossed: The covariance of each measurement's error with each subject's; None if it is 0.
        subject_signal: The signal in the subjects before any reading, if they have one.
        existing_places: At how many the existing readings meet it.
        floors: The variance below which a measurement's error follows from others'.
    """

    def __init__(
        self, foresight: Foresight, candidates: Candidates, mixtures: FloatArray | None
    ) -> None:
        self._foresight = foresight
        self.measurements, self.places = foresight.measurements(candidates)
        count = len(self.measurements.rows)
        targets = Measurements.readings(foresight.targets[: None if mixtures is None else 0])
        points = self.measurements.followed_by(targets)
        existing = foresight.in_any_case
        factor = foresight.factor(existing.take(slice(0)))

        covariances = foresight.noise_between(
            existing.take(np.arange(len(existing.rows))[:, None]), points
        )
        covariances[:, count:] = 0.0  # a target has no noise
        self._signal = foresight.signal_at(points).get(SIGNAL)
        if self._signal:
            covariances += factor.coupled[SIGNAL].covariance(self._signal)
        loadings = np.ascontiguousarray(factor.whiten_coupled(covariances).T)
        self._loadings = loadings[:count]

        model = foresight.model
        self.derivatives = np.empty((len(model.tangents), count, model.tangents.shape[2]))
        subjects = []
        for of_state, derivatives in zip(model.tangents, self.derivatives, strict=True):
            rows = foresight.derivatives(points.followed_by(existing), foresight.tangent(of_state))
            rows, known = np.split(rows, [len(loadings)])
            known = factor.whiten_coupled(known)
            spread = foresight.spread(known)
            rows = (rows - loadings @ known if len(known) else rows) @ spread
            derivatives[:] = rows[:count]
            by_parameters = model.axes @ spread[: model.linear]
            subjects.append(rows[count:].copy() if mixtures is None else mixtures @ by_parameters)
        self.subjects = np.array(subjects)

        self.crossed: FloatArray | None = None
        self.subject_variances = np.zeros(self.subjects.shape[1])
        self.subject_signal: Field | None = None
        self.existing_places = 0
        if self._signal and mixtures is None:
            self.subject_signal = at_targets = self._signal.take(slice(count, None))
            self.existing_places = len(np.unique(factor.coupled[SIGNAL].positions, axis=0))
            self.crossed = self._signal.take(slice(count)).covariance(at_targets)
            self.crossed -= self._loadings @ loadings[count:].T
            self.subject_variances = at_targets.variances - (loadings[count:] ** 2).sum(axis=1)
        self.floors = DEGENERATE * self._unconditioned(np.arange(count)[:, None]).ravel()
        kept = max(KEPT_NUMBERS // (count * self.places.shape[1]), LEAST_KEPT)
        self._of_candidate = lru_cache(kept)(lambda one: self.columns(self.read_by([one])))

    def read_by(self, design: Sequence[int]) -> IntArray:
        """Return the measurements of some candidates, end to end."""
        places = self.places[list(design)]
        read: IntArray = places[places != NO_ROW]
        return read

    def blocks(self, additions: IntArray) -> IntArray:
        """Return the measurements of each of some groups of candidates, which are its columns."""
        places = self.places[additions.T].reshape(additions.shape[1], -1)
        return packed(places) if self.places.shape[1] > 1 else np.ascontiguousarray(places)

    def covariances(self, blocks: IntArray) -> FloatArray:
        """Return the lower triangle of the covariance of each block's errors."""
        return less_products(self._unconditioned(blocks), self._loadings, blocks)

    def columns(self, some: IntArray) -> FloatArray:
        """Return the covariance of some measurements' errors with those of all."""
        everything = self.measurements
        columns = self._foresight.noise_between(everything.take(some[:, None]), everything)
        columns[np.arange(len(some)), some] += everything.core_variances[some]
        if self._signal:
            columns += self._signal.take(some).covariance(
                self._signal.take(slice(len(self.floors)))
            )
        return columns - self._loadings[some] @ self._loadings.T

    def columns_of(self, design: Sequence[int]) -> FloatArray:
        """Return the `columns` of all that some candidates measure."""
        return np.vstack([np.empty((0, len(self.floors))), *map(self._of_candidate, design)])

    def _unconditioned(self, blocks: IntArray) -> FloatArray:
        first = blocks[:, :, None]
        second = blocks[:, None, :]
        everything = self.measurements
        covariances = self._foresight.noise_between(everything.take(first), everything.take(second))
        covariances += everything.core_variances[first] * (first == second)
        if self._signal:
            covariances += self._signal.between(first, second)
        return covariances
