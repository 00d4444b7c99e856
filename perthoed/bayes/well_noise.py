"""What measured readings have beyond the model: each one's own error, and fields that they share.

A field reaches a well through a few patterns. So a log of a thousand readings costs just those
few rows of a dense factorisation.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from perthoed.bayes.fields import Field
from perthoed.numerics.arrays import FloatArray, IntArray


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

    @cached_property
    def by_size(self) -> list[tuple[IntArray, IntArray]]:
        """Groups of equally large wells, each with its readings, shape (wells, size)."""
        groups = []
        for size in np.unique(self.sizes):
            wells = np.flatnonzero(self.sizes == size)
            groups.append((wells, self._order[self._starts[wells, None] + np.arange(size)]))
        return groups


@dataclass(frozen=True)
class WellNoise:
    """The covariance of some readings' errors.

    Attributes:
        wells: Of the readings. Those of one well have one position in each field.
        own: Each reading's own variance. It may be 0 if the reading is alone in its well.
        fields: At the readings, by name.
    """

    wells: Wells
    own: FloatArray
    fields: Mapping[str, Field] = field(default_factory=dict)

    def take(self, readings: IntArray) -> "WellNoise":
        """Return the noise of some of the readings."""
        fields = {name: each.take(readings) for name, each in self.fields.items()}
        return WellNoise(Wells(self.wells.of_reading[readings]), self.own[readings], fields)

    def inflated(self, inflations: FloatArray) -> "WellNoise":
        """Return the noise with each own variance multiplied by a factor."""
        return replace(self, own=self.own * inflations)
