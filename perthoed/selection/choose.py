"""Run a selection method from start to finish."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from perthoed.bayes.criteria import Criterion, CriterionName
from perthoed.errors import InputError
from perthoed.selection.enumeration import check_size, exhaustive
from perthoed.selection.exchange import default_starts, exchange
from perthoed.selection.greedy import greedy, reaches
from perthoed.selection.objective import Objective
from perthoed.selection.problem import Problem
from perthoed.selection.rules import Rules, feasible_design

Method = Literal["exchange", "greedy", "exhaustive"]


@dataclass(frozen=True)
class Options:
    """How to search. The fields are the keys of a study's [selection]."""

    method: Method = "exchange"
    criterion: CriterionName = "observability"
    stop_at: float | None = None
    widen_at: float | None = None
    starts: int | None = None
    seed: int = 0


@dataclass(frozen=True)
class Choice:
    """A design, the greedy's for comparison, and the criterion that both were judged by."""

    design: list[int]
    greedy: list[int]
    criterion: Criterion
    proven_optimal: bool


def check_feasible(rules: Rules, options: Options, unobserved: int) -> list[int]:
    """Return an allowed design, or refuse the problem. This needs no model, so it can run early.

    With a budget, the design has just enough sensors for the `unobserved` parameters.
    """
    if options.method not in get_args(Method):
        raise InputError(f"unknown method {options.method!r}; use one of {get_args(Method)}")
    size = min(rules.count, max(unobserved, 1)) if rules.has_budget else rules.count
    reserve = feasible_design(rules, size)
    if options.method == "exhaustive":
        check_size(rules)
    return reserve


def choose(problem: Problem, rules: Rules, options: Options, reserve: list[int]) -> Choice:
    """Select a design, given the allowed one from `check_feasible`. Collective."""
    criterion = problem.criterion(options.criterion, problem.subspace(len(reserve)))
    start = greedy(problem, rules, reserve, options.criterion, options.stop_at, options.widen_at)
    if options.method == "greedy":
        return Choice(start, start, criterion, proven_optimal=False)
    objective = Objective(problem, criterion)

    def improved(design: list[int], limits: Rules) -> list[int]:
        starts = options.starts or default_starts(limits)
        found = exchange(objective, limits, design, starts, options.seed)
        if options.method == "exhaustive":
            found = exhaustive(objective, limits, found)
        # The search saw full-order numbers; the reduced ones, which are reported, must agree.
        return max(design, found, key=lambda d: problem.outcome(d, criterion).score)

    goal = options.stop_at
    enough = goal is not None and reaches(problem, start, criterion, goal)
    design = improved(start, replace(rules, count=len(start)) if enough else rules)
    # A better design may reach the goal with fewer sensors than the greedy needed.
    while goal is not None and len(design) > 1 and reaches(problem, design, criterion, goal):
        subsets = [[member for member in design if member != dropped] for dropped in design]
        fewer = max(subsets, key=lambda d: problem.outcome(d, criterion).score)
        if criterion.power > 0 and problem.subspace(len(fewer)) < criterion.size:
            break  # β is zero with fewer readings than parameters
        fewer = improved(fewer, replace(rules, count=len(fewer)))
        if not reaches(problem, fewer, criterion, goal):
            break
        design = fewer
    return Choice(design, start, criterion, options.method == "exhaustive")
