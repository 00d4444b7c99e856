"""What other campaigns would leave: smaller and larger ones, and those with one site changed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import first_largest
from perthoed.processes import progress
from perthoed.selection.campaign import Campaign, plan_campaign
from perthoed.selection.choose import choose
from perthoed.selection.expected_error import ExpectedError
from perthoed.selection.options import Method
from perthoed.selection.rules import Rules

# Of the campaign's budget, or else of its number of boreholes.
SHARES = (0.1, 0.2, 0.35, 0.5, 0.75, 1.5, 2.0)
# Past this many boreholes the greedy's design is so near the exchange's that it stands in.
MOST_FOR_EXCHANGE = 20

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


def value_curve(objective: ExpectedError, campaign: Campaign, design: list[int]) -> list[Option]:
    """Return a design for each of several budgets or counts, with the chosen one. Collective."""
    rules = campaign.rules
    if rules.has_budget:
        others = [replace(rules, budget=share * rules.budget) for share in SHARES]
    else:
        rules = replace(rules, count=len(design))
        counts = {max(round(share * rules.count), 1) for share in SHARES} - {rules.count}
        others = [replace(rules, count=count) for count in sorted(counts)]
    alone = objective.alone()

    def best_under(other: Rules) -> Option | None:
        is_quick = campaign.options.method == "greedy" or other.count > MOST_FOR_EXCHANGE
        method: Method = "greedy" if is_quick else "exchange"
        options = replace(campaign.options, method=method, starts=1, stop_at=None)
        try:
            with progress.shown_on(None):
                found = choose(alone, plan_campaign(other, options, prior_axes=1)).design
        except InputError:  # too little money for one borehole, or too little room for so many
            return None
        return Option(other, found, alone.verdict(found).worst)

    chosen = Option(rules, design, objective.verdict(design).worst)
    curve = [chosen, *filter(None, objective.ranks.map(best_under, others))]
    curve.sort(key=lambda option: (option.rules.budget, option.rules.count))
    for index in range(1, len(curve)):
        # What a smaller budget buys, a larger one can buy too.
        if curve[index] is not chosen and curve[index].error > curve[index - 1].error:
            curve[index] = curve[index - 1]._replace(rules=curve[index].rules)
    return curve


def substitutes(objective: ExpectedError, rules: Rules, design: list[int]) -> list[Substitute]:
    """Return near-equal candidates at other sites for each member, best first. Collective."""
    error = objective.verdict(design).worst

    def of(member: int) -> list[Substitute]:
        rest = [other for other in design if other != member]
        allowed = rules.free(rest) & (rules.sites != rules.sites[member])
        errors = objective.errors_with(rules, rest, allowed)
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
