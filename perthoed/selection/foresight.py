"""All that is needed to foresee what further measurements will tell."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perthoed.bayes.fields import Field, tabulated
from perthoed.bayes.linearisation import Linearisation
from perthoed.bayes.noise import Noise, covariance_between
from perthoed.bayes.noise_factor import NoiseFactor
from perthoed.bayes.well_noise import WellNoise, Wells
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.selection.candidates import NO_ROW, Candidates

SIGNAL = "signal"
NO_ENTRY = -1


class Signal(NamedTuple):
    """A random field that the model lacks, and that readings and targets have alike.

    Attributes:
        field: At each of the model's rows. Its kernel depends on distance alone.
        core_patterns: Its patterns in the logarithm of each entry of θ, as a core reads it.
    """

    field: Field
    core_patterns: FloatArray


class Measurements(NamedTuple):
    """Single values that are measured: readings, and cores. The arrays have one shape.

    Attributes:
        rows: Of the model. A core has one that lies at its site.
        entries: Of θ, whose logarithm a core reads; `NO_ENTRY` for a reading.
        core_variances: Of that logarithm; 0 for a reading.
    """

    rows: IntArray
    entries: IntArray
    core_variances: FloatArray

    @classmethod
    def readings(cls, rows: IntArray) -> "Measurements":
        return cls(rows, np.full(len(rows), NO_ENTRY), np.zeros(len(rows)))

    @property
    def is_reading(self) -> BoolArray:
        is_reading: BoolArray = self.entries == NO_ENTRY
        return is_reading

    def take(self, which: IntArray | slice) -> "Measurements":
        return Measurements(self.rows[which], self.entries[which], self.core_variances[which])

    def followed_by(self, others: "Measurements") -> "Measurements":
        return Measurements(
            np.append(self.rows, others.rows),
            np.append(self.entries, others.entries),
            np.append(self.core_variances, others.core_variances),
        )


@dataclass(frozen=True)
class Foresight:
    """A linearised model with its errors, and the readings that are made in any case.

    Attributes:
        model: At draws that follow what was measured.
        noise: Of all the model's rows.
        existing: The rows that are read in any case.
        is_measured: Which of those went into the draws.
        targets: The rows whose noise-free values matter.
    """

    model: Linearisation
    noise: Noise
    existing: IntArray
    is_measured: BoolArray
    targets: IntArray
    signal: Signal | None = None

    @cached_property
    def in_any_case(self) -> Measurements:
        """The existing readings, the measured ones leading."""
        order = np.argsort(~self.is_measured, kind="stable")
        return Measurements.readings(self.existing[order])

    def measurements(self, candidates: Candidates) -> tuple[Measurements, IntArray]:
        """Return all that some candidates measure, and a row of indices into it for each.

        Candidates at one site share what they have in common. `NO_ROW` fills the end of a row.
        """
        rows, places = np.unique(candidates.rows, return_inverse=True)
        places = np.where(candidates.rows == NO_ROW, NO_ROW, places - (rows[0] == NO_ROW))
        found = Measurements.readings(rows[rows != NO_ROW])
        if candidates.cores is None:
            return found, places

        is_telling = self.model.entries.any(axis=1)
        if self.signal:
            is_telling = is_telling | self.signal.core_patterns.any(axis=1)
        holes, entries = np.nonzero(candidates.cores * is_telling)
        precisions = candidates.cores[holes, entries]
        keys = np.column_stack([candidates.sites[holes], entries, precisions])
        _, firsts, labels = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        cores = Measurements(
            candidates.rows[holes[firsts], 0], entries[firsts], precisions[firsts] ** -2.0
        )
        core_places = np.full(candidates.cores.shape, NO_ROW)
        core_places[holes, entries] = len(found.rows) + labels.ravel()
        return found.followed_by(cores), packed(np.hstack([places, core_places]))

    def noise_between(self, first: Measurements, second: Measurements) -> FloatArray:
        """Return the covariance of each pair's noise, less that of cores. The shapes broadcast."""
        covariances = self.noise.scale * covariance_between(self.noise, first.rows, second.rows)
        return covariances * (first.is_reading & second.is_reading)

    def signal_at(self, measurements: Measurements) -> dict[str, Field]:
        """Return the signal in some measurements, as the fields of a noise: none, or one."""
        if not self.signal:
            return {}
        field = self.signal.field.take(measurements.rows)
        is_core = ~measurements.is_reading
        field.patterns[is_core] = self.signal.core_patterns[measurements.entries[is_core]]
        return {SIGNAL: field}

    def sensors(self, measurements: Measurements) -> FloatArray:
        """Return how some measurements read the coordinates of `tangents`."""
        by_entry = measurements.entries[:, None] == np.arange(len(self.model.entries))
        by_state = self.model.sensors[measurements.rows] * measurements.is_reading[:, None]
        return np.hstack([by_state, by_entry])

    def derivatives(self, measurements: Measurements, tangent: FloatArray) -> FloatArray:
        """Return some measurements' derivatives, given those of the coordinates of `tangents`."""
        by_state, by_entry = np.split(tangent, [self.model.sensors.shape[1]])
        derivatives: FloatArray = (self.model.sensors @ by_state)[measurements.rows]
        is_core = ~measurements.is_reading
        derivatives[is_core] = by_entry[measurements.entries[is_core]]
        return derivatives

    def tangent(self, of_state: FloatArray) -> FloatArray:
        """Return the derivative of the state's coordinates, and then of the transformed θ."""
        return np.vstack([of_state, np.pad(self.model.entries, ((0, 0), (self.model.linear, 0)))])

    def factor(self, planned: Measurements, sharper: float = 1.0) -> NoiseFactor:
        """Factorise the errors of the existing readings and then of some more, in that order.

        The noise of those others may be taken to be `sharper` times as small as is stated.
        """
        both = self.in_any_case.followed_by(planned)
        count = len(both.rows)
        noise = self.noise_between(both.take(np.arange(count)[:, None]), both)
        noise[np.diag_indices(count)] += both.core_variances
        if sharper != 1:
            new = slice(len(self.existing), None)
            root = np.linalg.cholesky(noise)[new, new]
            noise[new, new] -= (1 - sharper**-2) * root @ root.T
        fields = {"noise": tabulated(noise)} | self.signal_at(both)
        return NoiseFactor(WellNoise(Wells(np.arange(count)), np.zeros(count), fields))

    def spread(self, whitened: FloatArray, known_configuration: bool = False) -> FloatArray:
        """Return R, with RRᵀ the unknowns' covariance after some whitened derivatives.

        Their leading rows are the existing readings. With `known_configuration`, θ comes to be
        known too, whatever it is.
        """
        root = self.model.root_after(*np.split(whitened, [np.count_nonzero(self.is_measured)]))
        # The leading block of a triangular root is the precision if the other unknowns are known.
        size = self.model.linear if known_configuration else len(root)
        spread = np.zeros(root.shape)
        spread[:size, :size] = np.linalg.inv(root[:size, :size])
        return spread


def packed(places: IntArray) -> IntArray:
    """Return rows of indices with their `NO_ROW` moved to the end, and cut off if all have it."""
    order = np.argsort(places == NO_ROW, axis=1, kind="stable")
    longest = np.count_nonzero(places != NO_ROW, axis=1).max(initial=0)
    return np.ascontiguousarray(np.take_along_axis(places, order[:, :longest], axis=1))
