"""Walk through every allowed design in batches: to rank them all, or to prove one the best."""

from collections.abc import Callable, Iterator

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import TIE, BoolArray, FloatArray, IntArray, first_largest
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks
from perthoed.selection.members import Members
from perthoed.selection.objective import Objective
from perthoed.selection.rules import Rules

MAX_DESIGNS = 100_000_000
BATCH = 16_384
# The bound from all later candidates costs their number cubed, and is weak when they are many.
LONGEST_TAIL = 16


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
    total = len(rules.sites)
    money = rules.money_left([])
    unconstrained = not rules.spacing and len(rules.cheapest) == total
    dealt = min(rules.count, 3)  # the size at which partial designs are dealt out to the ranks

    def extend(prefixes: IntArray) -> Iterator[IntArray]:
        size = len(prefixes) + 1
        end = total if rules.has_budget else total - (rules.count - size)
        for batch in _one_longer(prefixes, end):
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
            if size == rules.count:
                continue
            # Batches are pruned only after the deal, which must be the same on every rank.
            if promising and size >= dealt:
                batch = batch[:, promising(batch)]
            yield from extend(batch)

    return extend(np.empty((0, 1), dtype=np.int64))


def _one_longer(prefixes: IntArray, end: int) -> Iterator[IntArray]:
    """Yield batches of each prefix followed by each later candidate before `end`."""
    firsts = prefixes[-1] + 1 if len(prefixes) else np.zeros(1, dtype=np.int64)
    counts = np.maximum(end - firsts, 0)
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // BATCH)) + 1
    for parents in np.split(np.arange(len(counts)), cuts):
        repeats = counts[parents]
        batch = np.empty((len(prefixes) + 1, repeats.sum()), dtype=np.int64)
        batch[:-1] = np.repeat(prefixes[:, parents], repeats, axis=1)
        offsets = firsts[parents] + repeats - np.cumsum(repeats)
        batch[-1] = np.arange(batch.shape[1]) + np.repeat(offsets, repeats)
        yield batch


def exhaustive(objective: Objective, rules: Rules, start: list[int]) -> list[int]:
    """Return the design with the best score, given a good one to prune by. Collective."""
    objective.cover(start)
    best = start
    with progress.stage("Exhaustive search"):
        while True:
            best = _Search(objective, rules, sorted(best)).best()
            if not objective.cover(best):
                return best


class _Search:
    """Branch and bound on the objective as it stands."""

    def __init__(self, objective: Objective, rules: Rules, start: list[int]) -> None:
        self._objective = objective
        self._rules = rules
        self._start = start
        self._bar = objective.standing(Members.of(objective.library, rules, start)).threshold

    def best(self) -> list[int]:
        ranks = self._objective.ranks
        # All that beat the start are kept, down to ties with the best, so that the ranks can
        # break those ties as one would.
        mine: list[tuple[list[int], float]] = []
        for batch in designs(self._rules, ranks, self._promising):
            scores = np.fmax(self._objective.scores(batch, self._bar), -np.inf)
            self._bar = max(self._bar, (1 - TIE) * scores.max())
            mine += [(batch[:, i].tolist(), scores[i]) for i in np.flatnonzero(scores > self._bar)]
        found = sorted(entry for entries in ranks.gather(mine) for entry in entries)
        if not found:
            return self._start
        return found[first_largest(np.array([score for _, score in found]))][0]

    def _promising(self, batch: IntArray) -> BoolArray:
        total = len(self._rules.sites)
        missing = self._rules.count - len(batch)
        keep = self._objective.within_reach(batch, missing, self._bar)
        if missing <= 1:
            return keep
        for last in range(max(total - 1 - LONGEST_TAIL, 0), total - missing - 2):
            group = np.flatnonzero(keep & (batch[-1] == last))
            # A NaN, from noise that is singular on so many candidates, prunes nothing.
            keep[group] = ~(self._with_all_later(batch[:, group], last) <= self._bar)
        return keep

    def _with_all_later(self, batch: IntArray, last: int) -> FloatArray:
        """Score each partial design joined by all later candidates. No completion beats that."""
        later = np.arange(last + 1, len(self._rules.sites))
        tail = np.repeat(later[:, None], batch.shape[1], axis=1)
        return self._objective.scores(np.vstack([batch, tail]), self._bar)
