"""The exchange search: many climbs, on the worst case over all configurations."""

from typing import NamedTuple

import numpy as np

from perthoed import progress
from perthoed.arrays import first_largest
from perthoed.selection.climb import Climber
from perthoed.selection.library import GrowingFactor
from perthoed.selection.objective import Objective
from perthoed.selection.rules import Builder, Rules

# Starts run in rounds of a fixed size, so the search is the same on any number of ranks.
ROUND = 8
REVISED_AT_ONCE = 4
KICKED = 3


class _Summit(NamedTuple):
    score: float
    design: list[int]
    actives: int  # how many configurations the score is the worst case of


def default_starts(rules: Rules) -> int:
    """Return a number of starts that keeps large problems to minutes."""
    work = len(rules.sites) * rules.count**2
    return 1 + ROUND * int(np.clip(4e6 // work, 1, 8))


def exchange(
    objective: Objective, rules: Rules, start: list[int], starts: int, seed: int
) -> list[int]:
    """Return the best design found from `start` and from seeded others. Collective.

    No single swap improves its worst case over all configurations.
    """
    ranks = objective.problem.sweep.ranks
    objective.cover(start)
    climber = Climber(objective, rules)

    def climb(design: list[int]) -> _Summit:
        return _Summit(*climber.climb(design), len(objective.active))

    def settle(summits: list[_Summit]) -> list[int]:
        """Return the best design, once its score holds over all configurations."""
        while True:
            best = summits[first_largest(np.array([summit.score for summit in summits]))]
            if best.actives == len(objective.active) and not objective.cover(best.design):
                return best.design
            # More configurations can only lower a score, so the leaders alone need revising.
            stale = _leaders([s for s in summits if s.actives < len(objective.active)])
            revised = ranks.map(climb, [summit.design for summit in stale[:REVISED_AT_ONCE]])
            done = [summit.design for summit in stale[:REVISED_AT_ONCE]]
            summits[:] = [summit for summit in summits if summit.design not in done] + revised

    def restart(number: int) -> _Summit:
        """Climb from a random design, or from a leader with a few members redrawn."""
        generator = np.random.default_rng([seed, number])
        base, kept = start, []
        if number >= starts // 2:
            base = leaders[number % min(len(leaders), REVISED_AT_ONCE)].design
            kept = generator.permutation(base)[KICKED:].tolist()
        return climb(_fill(objective, Builder(rules, base, kept), generator) or start)

    with progress.stage("Exchange search") as update:
        summits = [climb(start)]
        best = settle(summits)
        for first in range(1, starts, ROUND):
            leaders = _leaders(summits)
            summits += ranks.map(restart, range(first, min(first + ROUND, starts)))
            best = settle(summits)
            done = min(first + ROUND, starts)
            update(done / starts, f"{done} starts")
    return best


def _leaders(summits: list[_Summit]) -> list[_Summit]:
    """Return the distinct designs from best to worst, with ties in their order of discovery."""
    left, ordered = list({tuple(summit.design): summit for summit in summits}.values()), []
    while left:
        ordered.append(left.pop(first_largest(np.array([summit.score for summit in left]))))
    return ordered


def _fill(objective: Objective, builder: Builder, generator: np.random.Generator) -> list[int]:
    """Complete a design at random; return nothing if the noise is degenerate on the way."""
    rules, size = builder.rules, len(builder.reserve)
    factor = GrowingFactor(objective.problem.library, rules.count)
    for member in builder.design:
        factor.add(member)
    merits = generator.random(len(rules.sites))
    while len(builder.design) < rules.count:
        if (choice := builder.add_best(np.where(factor.usable, merits, -np.inf))) is None:
            break
        factor.add(choice)
    return builder.design if len(builder.design) >= size else []
