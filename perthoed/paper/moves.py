"""The compiled heart of the exchange search: the best replacement for some of a design's members.

Taking a member out and putting one in change the noise by rank one. So a candidate costs a few
hundred operations, whatever the size of the design.
"""

from typing import NamedTuple

import numpy as np

from perthoed.numerics.arrays import TIE, BoolArray, FloatArray, IntArray
from perthoed.numerics.batched import LANES, compiled, factorise, fill_block
from perthoed.numerics.scores import LARGEST, score_block
from perthoed.numerics.triangles import add_row
from perthoed.selection.members import Additions

# Raising a squared root's diagonal by this share outweighs the round-off of squaring it.
SQUARING_ERROR = 1e-13


class DesignState(NamedTuple):
    """A design, and the library conditioned on it. CCᵀ is the covariance of its shared noise."""

    members: IntArray
    order: IntArray  # the active configurations, the worst first
    known_roots: FloatArray  # of the prior and the existing sensors; shape (size, size, active)
    subjects: FloatArray  # their roots, shape (active, size, size)
    own_rows: FloatArray  # shape (active, contrasts, size, candidates)
    whitening: FloatArray  # C⁻¹
    whitened: FloatArray  # the members' shared rows, shape (active, size, members)
    covariances: FloatArray  # of the members with each candidate, shape (members, candidates)
    kriging: FloatArray  # the members' weights in predicting each candidate's noise; likewise
    residuals: FloatArray  # the shared rows less that prediction; (active, size, candidates)
    variances: FloatArray  # of each candidate, given the members
    floors: FloatArray
    conflicts: BoolArray  # shape (members, candidates)
    conflict_counts: IntArray  # for each candidate


class _Kept(NamedTuple):
    """What is left when up to two members are taken out."""

    roots: FloatArray  # of all the information, shape (active, size, size)
    removed_rows: FloatArray  # what the removed members added to it, shape (active, size, 2)
    loadings: FloatArray  # of each candidate's noise on those rows' noise, shape (2, candidates)
    variances: FloatArray
    free: BoolArray  # which candidates may join


class _Trials(NamedTuple):
    """A block of additions that are being scored."""

    indices: IntArray  # among the additions
    candidates: IntArray  # shape (1 or 2, lanes)
    whitening: FloatArray  # 1 / C₁₁, C₂₁ and 1 / C₂₂ of their noise, shape (3, lanes)
    lowest: FloatArray  # score so far


@compiled
def best_move(
    kind: int,
    state: DesignState,
    removed: IntArray,
    additions: Additions,
    money: float,
    threshold: float,
) -> int:
    """Return the addition that best replaces some members; -1 if none beats the threshold.

    `removed` are places in the design. The score is the lowest over the active configurations.
    """
    kept = _take_out(state, removed)
    width, total = additions.candidates.shape
    size = kept.roots.shape[1]
    trials = _Trials(
        np.empty(LANES, np.int64),
        np.empty((width, LANES), np.int64),
        np.zeros((3, LANES)),
        np.empty(LANES),
    )
    rows = np.empty((width * (1 + state.own_rows.shape[1]), size + 2, LANES))
    block = np.empty((size, size, LANES))
    subject = np.empty((size, size, LANES))
    scores = np.empty(LANES)

    best = -1
    position = 0
    while position < total:
        count, position = _next_trials(state, kept, additions, money, position, trials)
        if kind == LARGEST:  # a test weeds most additions out at a tenth of the cost of a score
            for active in state.order:
                if not count:
                    break
                _whiten_rows(state, kept, trials, active, count, rows)
                root = kept.roots[active]
                _screen(root, state.subjects[active], threshold, rows, count, block, scores)
                count = _keep_above(threshold, scores, count, trials)
        for active in state.order:
            if not count:
                break
            _whiten_rows(state, kept, trials, active, count, rows)
            fill_block(kept.roots[active], count, block)
            for index in range(len(rows)):
                add_row(block, rows[index], count, 0)
            fill_block(state.subjects[active], count, subject)
            score_block(kind, block, subject, count, scores)
            count = _keep_above(threshold, scores, count, trials)
        for lane in range(count):
            if trials.lowest[lane] > threshold:
                best = trials.indices[lane]
                threshold = trials.lowest[lane] * (1 + TIE)
    return best


@compiled
def _take_out(state: DesignState, removed: IntArray) -> _Kept:
    """Project the removed members' noise out. A residual then grows by removed_rows · loadings."""
    actives, size, total = state.residuals.shape
    variances = state.variances.copy()
    conflict_counts = state.conflict_counts.copy()
    whitened = state.whitened.copy()
    removed_rows = np.zeros((actives, size, 2))
    loadings = np.zeros((2, total))
    direction = np.zeros(len(state.members))
    for step, member in enumerate(removed):
        overlap = np.sum(direction * state.whitening[:, member])
        direction = state.whitening[:, member] - overlap * direction
        length = np.sqrt(np.sum(direction**2))
        direction /= length
        for candidate in range(total):
            loading = (state.kriging[member, candidate] - overlap * loadings[0, candidate]) / length
            loadings[step, candidate] = loading
            variances[candidate] += loading * loading
            conflict_counts[candidate] -= state.conflicts[member, candidate]
        for active in range(actives):
            for axis in range(size):
                row = whitened[active, axis]
                for index in range(len(row)):
                    removed_rows[active, axis, step] += row[index] * direction[index]
                for index in range(len(row)):
                    row[index] -= removed_rows[active, axis, step] * direction[index]
    free = (conflict_counts == 0) & (variances > state.floors)
    return _Kept(kept_roots(state, whitened, removed), removed_rows, loadings, variances, free)


@compiled
def kept_roots(state: DesignState, whitened: FloatArray, removed: IntArray) -> FloatArray:
    """Return the root of all the information that is left, shape (active, size, size)."""
    actives, contrasts, size, _ = state.own_rows.shape
    roots = state.known_roots.copy()
    row = np.empty((size + 2, actives))
    for place, member in enumerate(state.members):
        for index in range(1 if place in removed else 1 + contrasts):
            for axis in range(size):
                for active in range(actives):
                    if index:
                        row[axis, active] = state.own_rows[active, index - 1, axis, member]
                    else:
                        row[axis, active] = whitened[active, axis, place]
            add_row(roots, row, actives, 0)
    return np.ascontiguousarray(roots.transpose(2, 0, 1))


@compiled
def _next_trials(
    state: DesignState,
    kept: _Kept,
    additions: Additions,
    money: float,
    position: int,
    trials: _Trials,
) -> tuple[int, int]:
    """Fill a block with the next allowed additions; return their count and where to go on."""
    candidates = additions.candidates
    costs = additions.costs
    loadings = kept.loadings
    whitening = trials.whitening
    trials.lowest[:] = np.inf
    count = 0
    for index in range(position, len(costs)):
        first = candidates[0, index]
        second = candidates[-1, index]
        if not (kept.free[first] and kept.free[second] and costs[index] <= money):
            continue
        whitening[0, count] = 1 / np.sqrt(kept.variances[first])
        if len(candidates) == 2:
            covariance = additions.covariances[index]
            covariance += loadings[0, first] * loadings[0, second]
            covariance += loadings[1, first] * loadings[1, second]
            for member in range(len(state.members)):
                covariance -= state.covariances[member, first] * state.kriging[member, second]
            whitening[1, count] = covariance * whitening[0, count]
            left = kept.variances[second] - whitening[1, count] ** 2
            if left <= state.floors[second]:
                continue
            whitening[2, count] = 1 / np.sqrt(left)
        trials.indices[count] = index
        trials.candidates[0, count] = first
        trials.candidates[-1, count] = second
        count += 1
        if count == LANES:
            return count, index + 1
    return count, len(costs)


@compiled
def _whiten_rows(
    state: DesignState, kept: _Kept, trials: _Trials, active: int, count: int, rows: FloatArray
) -> None:
    """Write the rows that each trial adds: the shared ones, and then the candidates' own."""
    width = len(trials.candidates)
    _, contrasts, size, _ = state.own_rows.shape
    residuals = state.residuals[active]
    loadings = kept.loadings
    whitening = trials.whitening
    for step in range(width):
        candidates = trials.candidates[step]
        for axis in range(size):
            one = kept.removed_rows[active, axis, 0]
            other = kept.removed_rows[active, axis, 1]
            row = rows[step, axis]
            for lane in range(count):
                at = np.uint64(candidates[lane])  # unsigned indices need no check for wrapping
                row[lane] = residuals[axis, at] + one * loadings[0, at] + other * loadings[1, at]
            if step:
                for lane in range(count):
                    row[lane] -= whitening[1, lane] * rows[0, axis, lane]
            for lane in range(count):
                row[lane] *= whitening[2 * step, lane]
            for contrast in range(contrasts):
                own = state.own_rows[active, contrast, axis]
                for lane in range(count):
                    rows[width + step * contrasts + contrast, axis, lane] = own[candidates[lane]]


@compiled
def _screen(
    root: FloatArray,
    subject: FloatArray,
    threshold: float,
    rows: FloatArray,
    count: int,
    block: FloatArray,
    scores: FloatArray,
) -> None:
    """Score infinity for each trial that may beat the threshold, and minus infinity otherwise.

    A trial does if its information less `threshold` times the subject's square is definite.
    """
    size = len(root)
    for row in range(size):
        for column in range(row + 1):
            information = 0.0
            wanted = 0.0
            for inner in range(column + 1):
                information += root[row, inner] * root[column, inner]
                wanted += subject[row, inner] * subject[column, inner]
            generous = 1 + SQUARING_ERROR * size * (row == column)
            target = block[row, column]
            for lane in range(count):
                target[lane] = generous * information - threshold * wanted
            for index in range(len(rows)):
                left = rows[index, row]
                right = rows[index, column]
                for lane in range(count):
                    target[lane] += generous * left[lane] * right[lane]
    factorise(block, count)
    for lane in range(count):
        scores[lane] = np.inf if block[size - 1, size - 1, lane] > 0 else -np.inf


@compiled
def _keep_above(threshold: float, scores: FloatArray, count: int, trials: _Trials) -> int:
    """Move the trials that score above the threshold to the front, and count them."""
    kept = 0
    for lane in range(count):
        if scores[lane] > threshold:
            trials.indices[kept] = trials.indices[lane]
            trials.lowest[kept] = min(trials.lowest[lane], scores[lane])
            for row in range(len(trials.candidates)):
                trials.candidates[row, kept] = trials.candidates[row, lane]
            for row in range(3):
                trials.whitening[row, kept] = trials.whitening[row, lane]
            kept += 1
    return kept
