"""Run a selection method from start to finish."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.arrays import first_largest
from perthoed.bayes.criteria import Criterion
from perthoed.selection.campaign import Campaign
from perthoed.selection.enumeration import exhaustive
from perthoed.selection.exchange import default_starts, exchange
from perthoed.selection.greedy import greedy
from perthoed.selection.objective import Objective
from perthoed.selection.problem import Problem


@dataclass(frozen=True)
class Choice:
    """A design, the greedy's for comparison, and the criterion that both were judged by."""

    design: list[int]
    greedy: list[int]
    criterion: Criterion
    proven_optimal: bool


def choose(problem: Problem, campaign: Campaign) -> Choice:
    """Select a design from the campaign's candidates, which are the problem's too. Collective."""
    options = campaign.options
    criterion = problem.criterion(options.criterion, problem.subspace(campaign.feasible))
    start = greedy(problem, campaign, criterion)
    if options.method == "greedy":
        return Choice(start, start, criterion, proven_optimal=False)
    objective = Objective(problem, criterion)

    def best_of(designs: list[list[int]]) -> list[int]:
        scores = [problem.outcome(design, criterion).score for design in designs]
        return designs[first_largest(np.array(scores))]

    def improved(design: list[int], count: int) -> list[int]:
        rules = replace(campaign.rules, count=count)
        starts = options.starts or default_starts(rules)
        found = exchange(objective, rules, design, starts, options.seed)
        if options.method == "exhaustive":
            found = exhaustive(objective, rules, found)
        # The search saw full-order numbers; the reduced ones, which are reported, must agree.
        return best_of([design, found])

    def suffices(design: list[int]) -> bool:
        if options.stop_at is None:
            return False
        return criterion.reaches(problem.outcome(design, criterion).worst, options.stop_at)

    design = improved(start, len(start) if suffices(start) else campaign.rules.count)
    # A better design may reach the goal with fewer sensors than the greedy needed.
    while len(design) > 1 and suffices(design):
        if criterion.is_blind(problem.subspace(design[1:])):
            break
        fewer = best_of([[member for member in design if member != dropped] for dropped in design])
        fewer = improved(fewer, len(fewer))
        if not suffices(fewer):
            break
        design = fewer
    return Choice(design, start, criterion, proven_optimal=options.method == "exhaustive")
