"""What other campaigns would leave: smaller and larger ones, and those with one site changed."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import first_largest
from perthoed.processes import progress
from perthoed.selection.campaign import Campaign, plan_campaign
from perthoed.selection.choose import choose
from perthoed.selection.climb import Climber
from perthoed.selection.expected_error import ExpectedError
from perthoed.selection.options import Method
from perthoed.selection.rules import Builder, Rules

# Of the campaign's budget, or else of its number of boreholes.
SHARES = (0.1, 0.2, 0.35, 0.5, 0.75, 1.5, 2.0)
# Past this many boreholes the greedy's design is so near the exchange's that it stands in.
MOST_FOR_EXCHANGE = 20
REFINEMENTS = 3

INDEPENDENT_STARTS = 4
# Of the boreholes or of the budget, this share is spent at random, and the rest greedily.
RANDOM_SHARE = 0.3

MOST_ALTERNATIVES = 5
# An alternative lowers the variance by at least this share of what the borehole does,
KEPT_GAIN = 0.9
# and raises the design's error by at most this share.
MOST_RISE = 0.02


class Option(NamedTuple):
    """The best design that was found under some rules."""

    rules: Rules
    design: list[int]
    error: float


class Substitute(NamedTuple):
    """A candidate that could replace a design's member, and the error that would be left."""

    member: int
    candidate: int
    error: float


def value_curve(
    objective: ExpectedError,
    campaign: Campaign,
    design: list[int],
    profit: Callable[[list[int]], float] | None = None,
) -> list[Option]:
    """Return a design for each of several budgets or counts, with the chosen one. Collective.

    Given a design's `profit`, the curve is refined about the most profitable one.
    """
    rules = (
        campaign.rules if campaign.rules.has_budget else replace(campaign.rules, count=len(design))
    )
    alone = objective.alone()

    def best_for(size: float) -> Option | None:
        other = replace(rules, budget=size) if rules.has_budget else replace(rules, count=int(size))
        is_quick = campaign.options.method == "greedy" or other.count > MOST_FOR_EXCHANGE
        method: Method = "greedy" if is_quick else "exchange"
        options = replace(campaign.options, method=method, starts=1, stop_at=None)
        try:
            with progress.shown_on(None):
                found = choose(alone, plan_campaign(other, options, prior_axes=1)).design
        except InputError:  # too little money for one borehole, or too little room for so many
            return None
        return Option(other, found, alone.verdict(found).worst)

    whole = rules.budget if rules.has_budget else rules.count
    chosen = Option(rules, design, objective.verdict(design).worst)
    tried: dict[float, Option | None] = {whole: chosen}

    def try_sizes(sizes: Iterable[float]) -> None:
        fresh = sorted({size if rules.has_budget else max(round(size), 1) for size in sizes})
        fresh = [size for size in fresh if size not in tried]
        tried.update(zip(fresh, objective.ranks.map(best_for, fresh), strict=True))

    try_sizes(share * whole for share in SHARES)
    step = float(rules.costs.min()) if rules.has_budget else 1.0
    for _ in range(REFINEMENTS if profit else 0):
        assert profit is not None
        sizes = sorted(tried)
        profits = [profit(each.design) if (each := tried[size]) else -np.inf for size in sizes]
        best = int(objective.ranks.broadcast(np.argmax(profits)))
        neighbours = [0.0, *sizes][best : best + 3 : 2]
        try_sizes(
            max((sizes[best] + other) / 2, step)
            for other in neighbours
            if abs(other - sizes[best]) > step
        )

    curve = [option for size in sorted(tried) if (option := tried[size])]
    for index in range(1, len(curve)):
        # What a smaller budget buys, a larger one can buy too.
        if curve[index] is not chosen and curve[index].error > curve[index - 1].error:
            curve[index] = curve[index - 1]._replace(rules=curve[index].rules)
    return curve


def independent_designs(
    objective: ExpectedError, rules: Rules, feasible: list[int], seed: int
) -> list[list[int]]:
    """Return where a few searches end that each start with some random boreholes. Collective."""
    climber = Climber(objective, rules)

    def search(number: int) -> list[int]:
        merits = np.random.default_rng([seed, 13, number]).random(len(rules.costs))
        builder = Builder(rules, feasible)
        while builder.add_best(merits) is not None:
            spent = rules.costs[builder.design].sum() / max(rules.budget, np.finfo(float).tiny)
            if max(spent, len(builder.design) / rules.count) >= RANDOM_SHARE:
                break
        return climber.climb(objective.completed(rules, builder.completion, builder.design))[1]

    with progress.stage("Searching again from random starts"):
        return objective.ranks.map(search, range(INDEPENDENT_STARTS))


def substitutes(objective: ExpectedError, rules: Rules, design: list[int]) -> list[Substitute]:
    """Return near-equal candidates at other sites for each member, best first. Collective."""
    error = objective.verdict(design).worst

    def of(member: int) -> list[Substitute]:
        rest = [other for other in design if other != member]
        allowed = rules.free(rest) & (rules.sites != rules.sites[member])
        errors = objective.values_with(rules, rest, allowed)
        without = objective.verdict(rest).worst
        keeping_gain = np.sqrt(without**2 - KEPT_GAIN * (without**2 - error**2))
        merits = np.where(errors <= min(keeping_gain, (1 + MOST_RISE) * error), -errors, -np.inf)
        found: list[Substitute] = []
        while len(found) < MOST_ALTERNATIVES and merits.max() > -np.inf:
            best = first_largest(merits)
            found.append(Substitute(member, best, float(errors[best])))
            merits[rules.sites == rules.sites[best]] = -np.inf
        return found

    return [each for found in objective.ranks.map(of, design) for each in found]
