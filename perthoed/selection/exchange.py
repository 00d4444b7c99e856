"""The exchange search: many climbs, from seeded starts."""

from functools import partial
from typing import NamedTuple

import numpy as np

from perthoed.numerics.arrays import first_largest
from perthoed.processes import progress
from perthoed.selection.climb import Climber
from perthoed.selection.library import GrowingFactor
from perthoed.selection.objective import Objective
from perthoed.selection.rules import Builder, Rules

# Starts run in rounds of a fixed size, so the search is the same on any number of ranks.
ROUND = 8
LEADERS = 4
REDRAWN_MEMBERS = 3


class _LocalOptimum(NamedTuple):
    score: float
    design: list[int]
    refinements: int  # of the objective, when it was scored


def exchange(
    objective: Objective, rules: Rules, start: list[int], starts: int, seed: int
) -> list[int]:
    """Return the best design found from `start` and from seeded others. Collective.

    No single swap improves it.
    """
    ranks = objective.ranks
    objective.cover(start)
    climber = Climber(objective, rules)

    def climb(design: list[int]) -> _LocalOptimum:
        return _LocalOptimum(*climber.climb(design), objective.refinements)

    def settled(optima: list[_LocalOptimum]) -> list[_LocalOptimum]:
        """Climb on until the best design's score is that of the criterion itself."""
        while True:
            best = _best(optima)
            if best.refinements == objective.refinements and not objective.cover(best.design):
                return optima
            # A refinement can only lower a score, so the leaders alone need revising.
            stale = [each for each in optima if each.refinements < objective.refinements]
            revised = _leading_designs(stale)
            others = [each for each in optima if each.design not in revised]
            optima = others + ranks.map(climb, revised)

    def restart(leaders: list[list[int]], number: int) -> _LocalOptimum:
        """Climb from a random design, or from a leader with a few members redrawn."""
        generator = np.random.default_rng([seed, number])
        if number < starts // 2:
            builder = Builder(rules, start)
        else:
            leader = leaders[number % len(leaders)]
            kept = generator.permutation(leader)[REDRAWN_MEMBERS:].tolist()
            builder = Builder(rules, leader, kept)
        return climb(_completed_at_random(objective, builder, generator) or start)

    with progress.stage("Exchange search") as update:
        optima = settled([climb(each) for each in (start, *objective.further_starts(rules, start))])
        for first in range(1, starts, ROUND):
            end = min(first + ROUND, starts)
            found = ranks.map(partial(restart, _leading_designs(optima)), range(first, end))
            optima = settled(optima + found)
            update(end / starts, f"{end} starts")
    return _best(optima).design


def _best(optima: list[_LocalOptimum]) -> _LocalOptimum:
    return optima[first_largest(np.array([optimum.score for optimum in optima]))]


def _leading_designs(optima: list[_LocalOptimum]) -> list[list[int]]:
    """Return the best few distinct designs, with ties in their order of discovery."""
    left = list({tuple(optimum.design): optimum for optimum in optima}.values())
    leaders: list[list[int]] = []
    while left and len(leaders) < LEADERS:
        best = _best(left)
        left.remove(best)
        leaders.append(best.design)
    return leaders


def _completed_at_random(
    objective: Objective, builder: Builder, generator: np.random.Generator
) -> list[int]:
    """Complete a design at random; return nothing if the noise is degenerate on the way."""
    rules = builder.rules
    least = len(builder.completion)
    factor = GrowingFactor(objective.library, rules.count)
    for member in builder.design:
        factor.add(member)
    merits = generator.random(len(rules.sites))
    while len(builder.design) < rules.count:
        choice = builder.add_best(np.where(factor.usable, merits, -np.inf))
        if choice is None:
            break
        factor.add(choice)
    return builder.design if len(builder.design) >= least else []
