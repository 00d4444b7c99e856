"""Run a selection method from start to finish."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.numerics.arrays import first_largest
from perthoed.selection.campaign import Campaign
from perthoed.selection.enumeration import exhaustive
from perthoed.selection.exchange import ROUND, exchange
from perthoed.selection.objective import Objective


@dataclass(frozen=True)
class Choice:
    """A design, and the greedy's for comparison."""

    design: list[int]
    greedy: list[int]
    proven_optimal: bool


def choose(objective: Objective, campaign: Campaign) -> Choice:
    """Select a design from the campaign's candidates, which are the objective's too. Collective."""
    options = campaign.options
    start = objective.greedy(campaign.rules, campaign.feasible, options)
    if options.method == "greedy":
        return Choice(start, start, proven_optimal=False)

    def best_of(designs: list[list[int]]) -> list[int]:
        scores = [objective.verdict(design).score for design in designs]
        return designs[first_largest(np.array(scores))]

    def improved(design: list[int], count: int) -> list[int]:
        rules = replace(campaign.rules, count=count)
        starts = options.starts or 1 + ROUND * objective.default_rounds(rules)
        found = exchange(objective, rules, design, starts, options.seed)
        if options.method == "exhaustive":
            found = exhaustive(objective, rules, found)
        # The search saw a stand-in; the criterion itself, which is reported, must agree.
        return best_of([design, found])

    def suffices(design: list[int]) -> bool:
        if options.stop_at is None:
            return False
        return objective.reaches(objective.verdict(design).worst, options.stop_at)

    design = improved(start, len(start) if suffices(start) else campaign.rules.count)
    # A better design may reach the goal with fewer sensors than the greedy needed.
    while len(design) > 1 and suffices(design) and not objective.is_blind(design[1:]):
        fewer = best_of([[member for member in design if member != dropped] for dropped in design])
        fewer = improved(fewer, len(fewer))
        if not suffices(fewer):
            break
        design = fewer
    return Choice(design, start, proven_optimal=options.method == "exhaustive")
