"""What other campaigns would give, as the parts of a result. Everything here is collective."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from perthoed.design.decision import foresee_prospect
from perthoed.design.outlook import Outlook
from perthoed.inversion.posterior import Posterior
from perthoed.observations.survey import Survey, listed
from perthoed.results.kinds import Selection, attributes
from perthoed.results.worth import Alternative, ValuePoint
from perthoed.selection import other_campaigns
from perthoed.selection.campaign import Campaign
from perthoed.selection.expected_error import ExpectedError


def with_value_curve(
    result: Selection,
    objective: ExpectedError,
    campaign: Campaign,
    posterior: Posterior,
    design: list[int],
) -> Selection:
    """Add the least error found for smaller and larger campaigns, and which of them pays best."""
    rules = campaign.rules

    @cache
    def worth(*members: int) -> float | None:
        found = foresee_prospect(Outlook(posterior, rules.candidates.take(list(members))))
        return found.value_of_information if found else None

    def profit(members: list[int]) -> float:
        return (worth(*members) or 0.0) - float(rules.costs[members].sum())

    is_priced = worth(*design) is not None and rules.costs.any()
    options = other_campaigns.value_curve(
        objective, campaign, design, profit if is_priced else None
    )
    curve = tuple(
        ValuePoint(
            budget=option.rules.budget if rules.has_budget else None,
            boreholes=len(option.design),
            cost=float(rules.costs[option.design].sum()),
            error=option.error,
            value_of_information=worth(*option.design),
        )
        for option in options
    )
    prospect = result.prospect
    if prospect and is_priced:
        profits = [profit(option.design) for option in options]
        best = int(np.argmax(profits)) if max(profits) > 0 else None
        prospect = replace(prospect, best_point=best)
    return replace(result, value_curve=curve, prospect=prospect)


def alternatives(
    objective: ExpectedError,
    campaign: Campaign,
    survey: Survey,
    design: list[int],
    names: Sequence[str],
) -> tuple[Alternative, ...]:
    """Return near-equal sites for the members of a design, which have the given names."""
    found = []
    for other in other_campaigns.substitutes(objective, campaign.rules, design):
        row = int(campaign.allowed[other.candidate])
        (point,) = listed(survey.main.take([row]), "")
        found.append(
            Alternative(
                **attributes(replace(point, name=survey.main.names[row])),
                replaces=names[design.index(other.member)],
                cost=float(campaign.rules.costs[other.candidate]),
                cores=int(survey.core_counts[row]),
                error=other.error,
            )
        )
    return tuple(found)
