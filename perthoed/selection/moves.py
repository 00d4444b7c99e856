"""The compiled heart of the exchange search: the best replacement for some of a design's sensors.

Taking a sensor out and putting one in are rank-one changes of the criterion's matrix, so a
candidate costs a few dozen operations, whatever the size of the design.
"""

from typing import NamedTuple

import numpy as np

from perthoed.arrays import TIE, BoolArray, FloatArray, IntArray
from perthoed.batched import LANES, compiled, factorise
from perthoed.bayes.criteria import SMALLEST, TRACE, fill_block, score_block


class State(NamedTuple):
    """A design, and the library conditioned on it. Σ is the design's noise covariance."""

    matrices: FloatArray  # J, shape (active, size, size)
    weights: FloatArray  # W, likewise
    order: IntArray  # the active configurations, the worst first
    precision: FloatArray  # Σ⁻¹
    columns: FloatArray  # the members' covariance with each candidate, shape (members, candidates)
    kriging: FloatArray  # Σ⁻¹ times the columns
    pulls: FloatArray  # the members' rows times Σ⁻¹, shape (active, size, members)
    residuals: (
        FloatArray  # each candidate's row less its prediction, shape (active, size, candidates)
    )
    variances: FloatArray  # of each candidate, given the members
    floors: FloatArray
    conflicts: BoolArray  # shape (members, candidates)
    blockers: IntArray  # how many members conflict with each candidate


class Additions(NamedTuple):
    """What a move may put in: single candidates, or pairs of them."""

    candidates: IntArray  # shape (1 or 2, additions)
    costs: FloatArray
    covariances: FloatArray  # within each pair


@compiled
def best_move(
    kind: int, state: State, removed: IntArray, additions: Additions, money: float, score: float
) -> int:
    """Return the addition that best replaces the removed members; -1 if none beats `score`."""
    matrices, pulls, links, variances, free = _without(state, removed)
    width, total = additions.candidates.shape
    size = matrices.shape[1]
    block, weight = np.empty((size, size, LANES)), np.zeros((size, size, LANES))
    rows, scores, lowest = np.empty((width, size, LANES)), np.empty(LANES), np.empty(LANES)
    # For each addition in the block: its index, its candidates, and their 2 x 2 whitening.
    alive, members = np.empty(LANES, np.int64), np.empty((width, LANES), np.int64)
    whitening = np.zeros((3, LANES))
    best, position, threshold = -1, 0, score + TIE * abs(score)
    while position < total:
        count, position = _gather(
            state, additions, money, links, variances, free, position, alive, members, whitening
        )
        # For the smallest eigenvalue, a Cholesky test weeds most additions out at a tenth of
        # the cost of their scores.
        for testing in range(int(kind == SMALLEST), -1, -1):
            lowest[:count] = np.inf
            for active in state.order:
                if not count:
                    break
                fill_block(matrices[active], count, block)
                residuals, pull = state.residuals[active], pulls[active]
                _add_rows(residuals, pull, links, members, whitening, count, rows, block)
                if testing:
                    for row in range(size):
                        for lane in range(count):
                            block[row, row, lane] -= threshold
                    factorise(block, count)
                    for lane in range(count):
                        scores[lane] = np.inf if block[size - 1, size - 1, lane] > 0 else -np.inf
                else:
                    if kind == TRACE:
                        fill_block(state.weights[active], count, weight)
                    score_block(kind, block, weight, count, scores)
                count = _keep_above(threshold, scores, lowest, count, alive, members, whitening)
        for lane in range(count):
            if lowest[lane] > threshold:
                best, threshold = alive[lane], lowest[lane] + TIE * abs(lowest[lane])
    return best


@compiled
def _without(
    state: State, removed: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, BoolArray]:
    """Take up to two members out. A candidate's residual then grows by pulls · links."""
    actives, size, total = state.residuals.shape
    matrices, variances, blockers = (
        state.matrices.copy(),
        state.variances.copy(),
        state.blockers.copy(),
    )
    pulls, links = np.zeros((actives, size, 2)), np.zeros((2, total))
    pivot = 1.0
    for step, member in enumerate(removed):
        coupling = state.precision[removed[0], member] / pivot if step else 0.0
        pivot = np.sqrt(state.precision[member, member] - coupling**2)
        for candidate in range(total):
            link = (state.kriging[member, candidate] - coupling * links[0, candidate]) / pivot
            links[step, candidate] = link
            variances[candidate] += link * link
            blockers[candidate] -= state.conflicts[member, candidate]
        for active in range(actives):
            for row in range(size):
                pull = (state.pulls[active, row, member] - coupling * pulls[active, row, 0]) / pivot
                pulls[active, row, step] = pull
                for column in range(row + 1):
                    matrices[active, row, column] -= pull * pulls[active, column, step]
    return matrices, pulls, links, variances, (blockers == 0) & (variances > state.floors)


@compiled
def _gather(
    state: State,
    additions: Additions,
    money: float,
    links: FloatArray,
    variances: FloatArray,
    free: BoolArray,
    position: int,
    alive: IntArray,
    members: IntArray,
    whitening: FloatArray,
) -> tuple[int, int]:
    """Fill a block with the next allowed additions; return their count and where to go on."""
    candidates, costs, count = additions.candidates, additions.costs, 0
    for index in range(position, len(costs)):
        first, second = candidates[0, index], candidates[-1, index]
        if not (free[first] and free[second] and costs[index] <= money):
            continue
        whitening[0, count] = 1 / np.sqrt(variances[first])
        if len(candidates) == 2:
            covariance = additions.covariances[index]
            covariance += links[0, first] * links[0, second] + links[1, first] * links[1, second]
            for member in range(len(state.columns)):
                covariance -= state.columns[member, first] * state.kriging[member, second]
            whitening[1, count] = covariance * whitening[0, count]
            left = variances[second] - whitening[1, count] ** 2
            if left <= state.floors[second]:
                continue
            whitening[2, count] = 1 / np.sqrt(left)
        alive[count], members[0, count], members[-1, count] = index, first, second
        count += 1
        if count == LANES:
            return count, index + 1
    return count, len(costs)


@compiled
def _add_rows(
    residuals: FloatArray,
    pulls: FloatArray,
    links: FloatArray,
    members: IntArray,
    whitening: FloatArray,
    count: int,
    rows: FloatArray,
    block: FloatArray,
) -> None:
    """Add each addition's whitened rows, as outer products, to its matrix."""
    for step in range(len(members)):
        for row in range(len(block)):
            one, other = pulls[row, 0], pulls[row, 1]
            for lane in range(count):
                at = np.uint64(members[step, lane])  # unsigned indices need no check for wrapping
                rows[step, row, lane] = (
                    residuals[row, at] + one * links[0, at] + other * links[1, at]
                )
            if step:
                for lane in range(count):
                    rows[1, row, lane] -= whitening[1, lane] * rows[0, row, lane]
            for lane in range(count):
                rows[step, row, lane] *= whitening[2 * step, lane]
            for column in range(row + 1):
                for lane in range(count):
                    block[row, column, lane] += rows[step, row, lane] * rows[step, column, lane]


@compiled
def _keep_above(
    threshold: float,
    scores: FloatArray,
    lowest: FloatArray,
    count: int,
    alive: IntArray,
    members: IntArray,
    whitening: FloatArray,
) -> int:
    """Move the additions that score above the threshold to the front, and count them."""
    kept = 0
    for lane in range(count):
        if scores[lane] > threshold:
            alive[kept], lowest[kept] = alive[lane], min(lowest[lane], scores[lane])
            for row in range(len(members)):
                members[row, kept] = members[row, lane]
            for row in range(3):
                whitening[row, kept] = whitening[row, lane]
            kept += 1
    return kept
