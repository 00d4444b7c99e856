"""What a design is made of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray

NO_ROW = -1


@dataclass(frozen=True)
class Candidates:
    """Blocks of a model's rows, each read as a whole: one reading, or a log down a borehole.

    The rows of a block must have the same noise covariance with any row outside it, as readings
    down one hole do.

    Attributes:
        rows: Shape (candidates, rows of the largest block). `NO_ROW` fills the end of the others.
        sites: A label for each. A site takes one candidate at most.
        costs: Of each.
        positions: Of each, shape (candidates, 1 to 3), if they have any.
        cores: One over the error with which each measures the logarithm of each entry of θ, or 0.
            None if none does.
    """

    rows: IntArray
    sites: IntArray
    costs: FloatArray
    positions: FloatArray | None = None
    cores: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: IntArray | list[int]) -> "Candidates":
        arrays = {name: array[which] for name, array in vars(self).items() if array is not None}
        return replace(self, **arrays)

    def rows_of(self, design: Sequence[int] | None = None) -> IntArray:
        """Return the rows that some of the candidates read, in order; by default those of all."""
        blocks = self.rows if design is None else self.rows[list(design)]
        return blocks[blocks != NO_ROW]


def single_readings(
    rows: IntArray,
    sites: IntArray | None = None,
    costs: FloatArray | None = None,
    positions: FloatArray | None = None,
) -> Candidates:
    """Return candidates of one row each. By default they cost nothing, and share no site."""
    return Candidates(
        rows[:, None],
        rows if sites is None else sites,
        np.zeros(len(rows)) if costs is None else costs,
        positions,
    )


NO_CANDIDATES = single_readings(np.empty(0, dtype=np.int64))
