"""The triangular roots of the whitened readings of many designs at once."""

import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.numerics.batched import (
    LANES,
    compiled,
    factorise,
    fill_block,
    store_block,
    substitute,
)
from perthoed.numerics.triangles import add_row
from perthoed.selection.library import Library, Rows

# Up to this many candidates, a table of their covariances is quicker than the function.
TABULATED = 512


def by_candidate_last(rows: Rows) -> tuple[FloatArray, FloatArray]:
    """Return the shared and the own rows as the compiled kernels read them."""
    return np.ascontiguousarray(rows.shared.T), np.ascontiguousarray(rows.own.transpose(1, 2, 0))


class DesignRoots:
    """Whitens batches of designs from one library."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._table = None
        if len(library) <= TABULATED:
            everyone = np.arange(len(library))
            self._table = library.between(everyone[:, None], everyone).ravel()

    def __call__(
        self, batch: IntArray, shared: FloatArray, own: FloatArray, known: FloatArray
    ) -> FloatArray:
        """Return the batch of roots. A design with degenerate noise gets NaN.

        Args:
            batch: The designs, shape (members, designs).
            shared: From `by_candidate_last`.
            own: Likewise.
            known: The root of what is known without the design.
        """
        covariances = self._table
        if covariances is None:
            first, second = np.tril_indices(len(batch))
            covariances = self._library.between(batch[first], batch[second]).ravel()
        tabulated = self._table is not None
        return _roots(batch, shared, own, known, covariances, tabulated, self._library.floors)


@compiled
def _roots(
    batch: IntArray,
    shared: FloatArray,
    own: FloatArray,
    known: FloatArray,
    covariances: FloatArray,
    tabulated: bool,
    floors: FloatArray,
) -> FloatArray:
    members, total = batch.shape
    size = len(shared)
    roots = np.zeros((size, size, total))
    block = np.empty((size, size, LANES))
    factor = np.empty((members, members, LANES))
    whitened = np.empty((members, size, LANES))
    row = np.empty((size + 2, LANES))
    for start in range(0, total, LANES):
        count = min(LANES, total - start)
        _factorise_noise(batch, start, count, covariances, tabulated, floors, factor)
        for member in range(members):
            _gather(shared, batch[member, start : start + count], whitened[member])
        substitute(factor, whitened, count)

        fill_block(known, count, block)
        for member in range(members):
            for axis in range(size):
                for lane in range(count):
                    row[axis, lane] = whitened[member, axis, lane]
            add_row(block, row, count, 0)
            for contrast in range(len(own)):
                _gather(own[contrast], batch[member, start : start + count], row)
                add_row(block, row, count, 0)
        store_block(block, count, roots, start)
    return roots


@compiled
def _gather(rows: FloatArray, candidates: IntArray, target: FloatArray) -> None:
    for axis in range(len(rows)):
        for lane in range(len(candidates)):
            target[axis, lane] = rows[axis, np.uint64(candidates[lane])]


@compiled
def _factorise_noise(
    batch: IntArray,
    start: int,
    count: int,
    covariances: FloatArray,
    tabulated: bool,
    floors: FloatArray,
    factor: FloatArray,
) -> None:
    """`covariances` is a flat table over the candidates, or each design's lower triangle."""
    members, total = batch.shape
    for row in range(members):
        mine = batch[row, start : start + count]
        for column in range(row + 1):
            theirs = batch[column, start : start + count]
            offset = (row * (row + 1) // 2 + column) * total + start
            for lane in range(count):
                at = mine[lane] * len(floors) + theirs[lane] if tabulated else offset + lane
                factor[row, column, lane] = covariances[np.uint64(at)]
    factorise(factor, count)
    for row in range(members):
        for lane in range(count):
            if factor[row, row, lane] ** 2 <= floors[batch[row, start + lane]]:
                factor[row, row, lane] = np.nan
