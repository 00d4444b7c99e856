"""A symmetric matrix on a grid, with products and Gauss-Seidel sweeps over whole columns.

The neighbour that lies z planes up, y rows north and x columns east has the *slot* z + 9y + 3x.
A node stores the entries of its slots from 0 to 13, and symmetry gives the others.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from perthoed.basin.forms import own_rows
from perthoed.basin.strip import Strip
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.numerics.batched import compiled

SLOTS = 14


class Rows(NamedTuple):
    """The places in a strip of the nodes that a matrix touches, and their entries by slot."""

    places: IntArray
    entries: FloatArray


def rows_of(matrix: Any, nodes: Sequence[IntArray], strip: Strip) -> Rows:
    """Return a strip's rows of a PETSc matrix, given the plane, row and column of each unknown."""
    plane, row, column = nodes
    own = own_rows(matrix)
    touched = np.flatnonzero(np.diff(own.indptr))
    unknowns = matrix.owner_range[0] + touched
    starts = np.append(own.indptr[touched], own.indptr[-1])
    entries = _by_slot(starts, own.indices, own.data, unknowns, plane + 9 * row + 3 * column)
    return Rows(*strip.deal(strip.place(*(each[unknowns] for each in nodes)), entries))


class Stencil:
    """A weighted sum of matrices. Every method is collective, and takes values in the strip."""

    def __init__(self, strip: Strip) -> None:
        self._strip = strip
        self._entries = np.zeros((strip.shape[0], SLOTS, strip.shape[1]))
        self._pivots = np.zeros(strip.shape)
        self._panels = np.sort(np.concatenate(strip.stages))
        colour, north, east = np.mgrid[0:4, -1:2, -1:2].reshape(3, 4, 9)
        self._links = _links(strip, colour % 2, north, east)
        theirs = colour ^ (2 * (north % 2) + east % 2)
        self._lower = theirs < colour
        self._higher = theirs > colour

    def set_to(self, terms: Sequence[Rows], weights: FloatArray) -> None:
        self._entries.fill(0.0)
        for rows, weight in zip(terms, weights, strict=True):
            _add(self._entries, *rows, weight)
        _factorise(self._entries, self._strip.step, self._pivots)

    def multiply(self, state: FloatArray, result: FloatArray) -> None:
        """Write the product into `result`. The state's borders must have been shared."""
        self._visit(self._panels, np.ones_like(self._lower), state, None, result)

    def sweep_forward(self, load: FloatArray, state: FloatArray, excess: FloatArray) -> None:
        """Solve each column in turn from zero, and write by what the product exceeds the load."""
        for panels in self._strip.stages:
            self._visit(panels, self._lower, state, load, state)
            self._strip.share_borders(state)
        self._visit(self._panels, self._higher, state, None, excess)

    def sweep_backward(self, load: FloatArray, state: FloatArray) -> None:
        """Improve a state by solving each column again, in the opposite order."""
        for panels in self._strip.stages[::-1]:
            self._visit(panels[::-1].copy(), self._lower | self._higher, state, load, state)
            self._strip.share_borders(state)

    def _visit(
        self,
        panels: IntArray,
        counted: np.ndarray,
        state: FloatArray,
        load: FloatArray | None,
        result: FloatArray,
    ) -> None:
        colours = self._strip.colours[panels]
        links = (self._links[colours], counted[colours], self._strip.step)
        _visit(self._entries, self._pivots, panels, *links, state, load, result)


def _links(strip: Strip, parity: IntArray, north: IntArray, east: IntArray) -> IntArray:
    """Return what joins a panel to the columns so far north and east, along a new last axis.

    Those are four offsets from the panel's start: of the values there, and of the entries for the
    node below, the one level with it and the one above.
    """
    size = strip.shape[1]
    zero = np.zeros_like(parity)
    here = strip.place(zero, zero, parity)
    offsets = [strip.place(zero, north, parity + east) - here]
    for up in (-1, 0, 1):
        slot = up + 9 * north + 3 * east
        holder = np.where(slot < 0, strip.place(zero + up, north, parity + east), here)
        panels = holder // size - here // size
        offsets.append((panels * SLOTS + abs(slot)) * size + holder % size - here % size)
    return np.stack(offsets, axis=-1)


@compiled
def _by_slot(
    starts: IntArray, indices: IntArray, values: FloatArray, unknowns: IntArray, keys: IntArray
) -> FloatArray:
    entries = np.zeros((len(unknowns), SLOTS))
    for row in range(len(unknowns)):
        for index in range(starts[row], starts[row + 1]):
            slot = keys[indices[index]] - keys[unknowns[row]]
            if slot >= 0:
                entries[row, slot] = values[index]
    return entries


@compiled
def _add(total: FloatArray, places: IntArray, entries: FloatArray, weight: float) -> None:
    for row in range(len(places)):
        panel, place = divmod(places[row], total.shape[2])
        for slot in range(SLOTS):
            total[panel, slot, place] += weight * entries[row, slot]


@compiled
def _factorise(entries: FloatArray, step: int, pivots: FloatArray) -> None:
    """Find the inverse pivots of each column's tridiagonal matrix. They are 0 off the grid."""
    for panel in range(len(entries)):
        for place in range(step, entries.shape[2]):
            taken = entries[panel, 1, place - step] ** 2 * pivots[panel, place - step]
            diagonal = entries[panel, 0, place]
            pivots[panel, place] = 1 / (diagonal - taken) if diagonal else 0.0


@compiled
def _visit(
    entries: FloatArray,
    pivots: FloatArray,
    panels: IntArray,
    links: IntArray,
    counted: np.ndarray,
    step: int,
    state: FloatArray,
    load: FloatArray | None,
    result: FloatArray,
) -> None:
    """Write the counted columns' part of each panel's product; or, given a load, solve for it."""
    size = state.shape[1]
    flat_entries = entries.ravel()
    values = state.ravel()
    for index, panel in enumerate(panels):
        total = result[panel]
        total[:] = 0.0
        inner = total[step + 1 : size - step]
        for link in range(9):
            if counted[index, link]:
                at_values = panel * size + step + 1 + links[index, link, 0]
                at_entries = panel * SLOTS * size + step + 1
                _add_products(
                    inner,
                    flat_entries[at_entries + links[index, link, 1] :],
                    flat_entries[at_entries + links[index, link, 2] :],
                    flat_entries[at_entries + links[index, link, 3] :],
                    values[at_values - step :],
                    values[at_values:],
                    values[at_values + step :],
                )
        if load is not None:
            _solve_columns(entries[panel, 1], pivots[panel], step, load[panel], total)


@compiled
def _add_products(
    total: FloatArray,
    for_below: FloatArray,
    for_level: FloatArray,
    for_above: FloatArray,
    below: FloatArray,
    level: FloatArray,
    above: FloatArray,
) -> None:
    for i in range(len(total)):
        total[i] += for_below[i] * below[i] + for_level[i] * level[i] + for_above[i] * above[i]


@compiled
def _solve_columns(
    upper: FloatArray, pivots: FloatArray, step: int, load: FloatArray, values: FloatArray
) -> None:
    """Overwrite some values with the solution for the load less those."""
    # Unsigned indices spare Numba a test for negative ones, which would keep the loops scalar.
    stride = np.uint64(step)
    starts = range(step, len(values) - step, step)
    for start in starts:
        for i in range(np.uint64(start), np.uint64(start + step)):
            values[i] = (load[i] - values[i] - upper[i - stride] * values[i - stride]) * pivots[i]
    for start in range(len(values) - 3 * step, 0, -step):
        for i in range(np.uint64(start), np.uint64(start + step)):
            values[i] -= pivots[i] * upper[i] * values[i + stride]
