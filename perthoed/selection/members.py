"""A design as the searches hold it, and what a move may add to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.numerics.factors import whitening_of
from perthoed.selection.library import Library
from perthoed.selection.rules import Rules


class Additions(NamedTuple):
    """What a move may put in: single candidates, or pairs of them."""

    candidates: IntArray  # shape (1 or 2, additions)
    costs: FloatArray
    covariances: FloatArray  # of the shared noise within each pair

    @classmethod
    def singles(cls, rules: Rules) -> "Additions":
        """Return each candidate on its own."""
        return cls(np.arange(len(rules.costs))[None], rules.costs, np.empty(0))


@dataclass(frozen=True)
class Members:
    """Some candidates, each with a row of values for every candidate.

    Attributes:
        indices: Among the library's candidates.
        covariances: Of their shared noise with that of every candidate.
        conflicts: Whether they rule each candidate out.
    """

    library: Library
    rules: Rules
    indices: IntArray
    covariances: FloatArray
    conflicts: BoolArray

    @classmethod
    def of(cls, library: Library, rules: Rules, design: Sequence[int] = ()) -> "Members":
        indices = np.array(design, dtype=np.int64)
        covariances = np.reshape([*map(library.column, design)], (len(indices), len(library)))
        return cls(library, rules, indices, covariances, rules.conflict(indices[:, None]))

    @property
    def design(self) -> list[int]:
        design: list[int] = self.indices.tolist()
        return design

    @cached_property
    def whitening(self) -> FloatArray:
        """C⁻¹, where CCᵀ is the covariance of the members' shared noise."""
        return whitening_of(self.covariances[:, self.indices])

    @cached_property
    def loadings(self) -> FloatArray:
        """Of every candidate's noise on the members' whitened noise."""
        return self.whitening @ self.covariances

    @property
    def is_degenerate(self) -> bool:
        """Whether the noise of any member follows from that of the others."""
        precisions = (self.whitening**2).sum(axis=0)
        return bool((precisions * self.library.floors[self.indices] >= 1).any())

    def without(self, places: IntArray) -> "Members":
        """Return the members but those at some places."""
        kept = (np.delete(array, places, axis=0) for array in self._arrays)
        return Members(self.library, self.rules, *kept)

    def joined_by(self, candidates: Sequence[int], replacing: Sequence[int] = ()) -> "Members":
        """Return the members but those at some places, with some more candidates at the end."""
        kept = [place for place in range(len(self.indices)) if place not in replacing]
        joining = self.of(self.library, self.rules, candidates)
        # Row by row, so that the long rows are copied once.
        arrays = (
            np.array([*(ours[place] for place in kept), *theirs])
            for ours, theirs in zip(self._arrays, joining._arrays, strict=True)
        )
        return Members(self.library, self.rules, *arrays)

    def admit(self, additions: Additions) -> BoolArray:
        """Return which additions the rules allow beside these members."""
        is_free = ~self.conflicts.any(axis=0)
        is_affordable = additions.costs <= self.rules.money_left(self.design)
        admitted: BoolArray = is_free[additions.candidates].all(axis=0) & is_affordable
        return admitted

    def noise_of(self, additions: Additions, allowed: BoolArray) -> tuple[IntArray, FloatArray]:
        """Return the allowed additions that keep noise of their own, and its whitening."""
        loadings = self.loadings
        floors = self.library.floors
        variances = self.library.variances - np.einsum("kl,kl->l", loadings, loadings)
        usable = np.flatnonzero(allowed & (variances > floors)[additions.candidates].all(axis=0))
        first = additions.candidates[0, usable]
        if len(additions.candidates) == 1:
            return usable, variances[first].reshape(-1, 1, 1) ** -0.5

        second = additions.candidates[1, usable]
        predicted = np.einsum("kl,kl->l", loadings[:, first], loadings[:, second])
        slopes = (additions.covariances[usable] - predicted) / variances[first]
        rest = variances[second] - slopes**2 * variances[first]
        kept = rest > floors[second]
        whitenings = np.zeros((np.count_nonzero(kept), 2, 2))
        whitenings[:, 0, 0] = variances[first[kept]] ** -0.5
        whitenings[:, 1, 1] = rest[kept] ** -0.5
        whitenings[:, 1, 0] = -slopes[kept] * whitenings[:, 1, 1]
        return usable[kept], whitenings

    @property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.indices, self.covariances, self.conflicts
