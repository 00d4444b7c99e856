"""Walk through every allowed design in batches: to rank them all, or to prove one the best."""

from collections.abc import Callable, Iterator

import numpy as np

from perthoed import progress
from perthoed.arrays import TIE, BoolArray, FloatArray, IntArray, first_largest
from perthoed.batched import LANES, compiled, eigenvalues, factorise, substitute
from perthoed.bayes.criteria import SMALLEST, score_batch
from perthoed.errors import InputError
from perthoed.parallel import Ranks
from perthoed.selection.library import Library
from perthoed.selection.objective import Objective
from perthoed.selection.rules import Rules

MAX_DESIGNS = 100_000_000
BATCH = 16_384
# The bound from all later candidates costs their number cubed, and is weak when they are many.
LONGEST_TAIL = 16
# Up to this many candidates, a table of their covariances is quicker than the function.
TABULATED = 512


def check_size(rules: Rules) -> None:
    """Refuse a problem with too many designs, counted without regard to spacing."""
    most = int(np.count_nonzero(np.cumsum(rules.costs[rules.cheapest]) <= rules.money_left([])))
    counts = np.zeros(min(rules.count, most) + 1)  # of designs with 0, 1, 2, ... sensors
    counts[0] = 1
    with np.errstate(over="ignore"):
        for choices in np.unique(rules.sites, return_counts=True)[1]:
            counts[1:] += choices * counts[:-1]
    total = counts[1:].sum() if rules.has_budget else counts[-1]
    if total > MAX_DESIGNS:
        raise InputError(
            f'method = "exhaustive" handles up to {MAX_DESIGNS:,} designs, and this problem has '
            f'{total:.2g}; use method = "exchange", or fewer candidates'
        )


def designs(
    rules: Rules, ranks: Ranks, promising: Callable[[IntArray], BoolArray] | None = None
) -> Iterator[IntArray]:
    """Yield this rank's share of the allowed designs, as batches of shape (members, designs).

    Members are in increasing order. `promising` tells which partial designs are worth extending.
    """
    total, money = len(rules.sites), rules.money_left([])
    unconstrained = not rules.spacing and len(rules.cheapest) == total
    dealt = min(rules.count, 3)  # the size at which partial designs are dealt out to the ranks

    def extend(prefixes: IntArray) -> Iterator[IntArray]:
        size = len(prefixes) + 1
        end = total if rules.has_budget else total - (rules.count - size)
        firsts = prefixes[-1] + 1 if len(prefixes) else np.zeros(1, dtype=np.int64)
        counts = np.maximum(end - firsts, 0)
        cuts = np.flatnonzero(np.diff(np.cumsum(counts) // BATCH)) + 1
        for parents in np.split(np.arange(len(counts)), cuts):
            repeats = counts[parents]
            batch = np.empty((size, repeats.sum()), dtype=np.int64)
            batch[:-1] = np.repeat(prefixes[:, parents], repeats, axis=1)
            offsets = firsts[parents] + repeats - np.cumsum(repeats)
            batch[-1] = np.arange(batch.shape[1]) + np.repeat(offsets, repeats)
            if size == dealt:
                batch = batch[:, batch.sum(axis=0) % ranks.size == ranks.rank]
            if not unconstrained:
                batch = batch[:, ~rules.conflict(batch[:-1], batch[-1]).any(axis=0)]
            if rules.has_budget:
                batch = batch[:, rules.costs[batch].sum(axis=0) <= money]
            if not batch.size:
                continue
            batch = np.ascontiguousarray(batch)
            if size == rules.count or rules.has_budget:
                yield batch
            # Batches are pruned only after the deal, which must be the same on every rank.
            if size < rules.count:
                yield from extend(
                    batch[:, promising(batch)] if promising and size >= dealt else batch
                )

    return extend(np.empty((0, 1), dtype=np.int64))


class Information:
    """Computes (C⁻¹G)ᵀ(C⁻¹G) for batches of designs."""

    def __init__(self, library: Library) -> None:
        self._library, everyone = library, np.arange(len(library.candidates))
        self._table = None
        if len(everyone) <= TABULATED:
            self._table = library.between(everyone[:, None], everyone).ravel()

    def __call__(self, batch: IntArray, rows: FloatArray) -> FloatArray:
        """`rows` is Gᵀ over the candidates. A design with degenerate noise gets NaN."""
        if self._table is not None:
            return _information(batch, rows, self._table, True, self._library.floors)
        first, second = np.tril_indices(len(batch))
        covariances = self._library.between(batch[first], batch[second])
        return _information(batch, rows, covariances.ravel(), False, self._library.floors)


@compiled
def _information(
    batch: IntArray, rows: FloatArray, covariances: FloatArray, tabulated: bool, floors: FloatArray
) -> FloatArray:
    """`covariances` is a flat table over the candidates, or each design's lower triangle."""
    (members, total), (size, candidates) = batch.shape, rows.shape
    result = np.zeros((size, size, total))
    factor, whitened = np.empty((members, members, LANES)), np.empty((members, size, LANES))
    for start in range(0, total, LANES):
        count = min(LANES, total - start)
        for i in range(members):
            mine = batch[i, start : start + count]
            for j in range(i + 1):
                theirs, offset = (
                    batch[j, start : start + count],
                    (i * (i + 1) // 2 + j) * total + start,
                )
                for lane in range(count):
                    at = mine[lane] * candidates + theirs[lane] if tabulated else offset + lane
                    factor[i, j, lane] = covariances[np.uint64(at)]
            for row in range(size):
                for lane in range(count):
                    whitened[i, row, lane] = rows[row, np.uint64(mine[lane])]
        factorise(factor, count)
        for i in range(members):
            for lane in range(count):
                if factor[i, i, lane] ** 2 <= floors[batch[i, start + lane]]:
                    factor[i, i, lane] = np.nan
        substitute(factor, whitened, count)
        for row in range(size):
            for column in range(row + 1):
                target = result[row, column, start : start + count]
                for i in range(members):
                    for lane in range(count):
                        target[lane] += whitened[i, row, lane] * whitened[i, column, lane]
    return result


def exhaustive(objective: Objective, rules: Rules, start: list[int]) -> list[int]:
    """Return the design with the best worst case, given a good one to prune by. Collective."""
    objective.cover(start)
    with progress.stage("Exhaustive search"):
        while objective.cover(start := _Search(objective, rules).best(start)):
            pass
    return start


class _Search:
    """Branch and bound on the active configurations."""

    def __init__(self, objective: Objective, rules: Rules) -> None:
        self._objective, self._rules = objective, rules
        self._information = Information(objective.problem.library)
        self._bar = 0.0

    def best(self, start: list[int]) -> list[int]:
        ranks, best = self._objective.problem.sweep.ranks, sorted(start)
        score = float(self._scores(np.array(best)[:, None], -np.inf)[0])
        self._bar = score + TIE * abs(score)
        # All that beat the start are kept, down to ties with the best, so that the ranks can
        # break those ties as one would.
        found: list[tuple[list[int], float]] = []
        for batch in designs(self._rules, ranks, self._promising):
            scores = np.nan_to_num(self._scores(batch, self._bar), nan=-np.inf)
            self._bar = max(self._bar, (1 - TIE) * scores.max())
            found += [(batch[:, i].tolist(), scores[i]) for i in np.flatnonzero(scores > self._bar)]
        found = sorted(entry for entries in ranks.gather(found) for entry in entries)
        return found[first_largest(np.array([value for _, value in found]))][0] if found else best

    def _scores(self, batch: IntArray, bar: float) -> FloatArray:
        """Return each design's worst case, or any score of it that is not above the bar."""
        objective, scores = self._objective, np.full(batch.shape[1], np.inf)
        for rows, offset, weight in zip(
            objective.rows, objective.offsets, objective.weights, strict=True
        ):
            alive = np.flatnonzero(scores > bar)
            matrices = (
                self._information(np.ascontiguousarray(batch[:, alive]), rows) + offset[..., None]
            )
            here = score_batch(
                objective.criterion.kind, 0 * offset, matrices, weight[..., None].copy()
            )
            scores[alive] = np.minimum(
                scores[alive], np.where(np.isnan(matrices[0, 0]), np.nan, here)
            )
        return scores

    def _promising(self, batch: IntArray) -> BoolArray:
        objective, total = self._objective, len(self._rules.sites)
        missing, keep = self._rules.count - len(batch), np.ones(batch.shape[1], dtype=bool)
        if objective.criterion.kind == SMALLEST and missing < objective.criterion.size:
            # Each further sensor can lift one more eigenvalue over the bar (Weyl's inequality).
            for rows, offset in zip(objective.rows, objective.offsets, strict=True):
                values = eigenvalues(self._information(batch, rows) + offset[..., None])
                keep &= (values <= self._bar).sum(axis=0) <= missing
        # No completion beats taking all later candidates. Where their joint noise is singular
        # that score is NaN, and prunes nothing.
        for last in range(
            max(total - 1 - LONGEST_TAIL, 0), total - missing - 2 if missing > 1 else 0
        ):
            group = np.flatnonzero(keep & (batch[-1] == last))
            tail = np.repeat(np.arange(last + 1, total)[:, None], len(group), axis=1)
            keep[group] = ~(
                self._scores(np.vstack([batch[:, group], tail]), self._bar) <= self._bar
            )
        return keep
