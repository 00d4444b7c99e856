"""What other campaigns would give, as the parts of a result. Everything here is collective."""

from collections.abc import Sequence
from dataclasses import replace

from perthoed.observations.survey import Survey, listed
from perthoed.results.kinds import attributes
from perthoed.results.worth import Alternative, ValuePoint
from perthoed.selection import other_campaigns
from perthoed.selection.campaign import Campaign
from perthoed.selection.expected_error import ExpectedError


def value_curve(
    objective: ExpectedError, campaign: Campaign, design: list[int]
) -> tuple[ValuePoint, ...]:
    """Return the least error found for smaller and larger campaigns, and for the chosen one."""
    rules = campaign.rules
    return tuple(
        ValuePoint(
            budget=option.rules.budget if rules.has_budget else None,
            boreholes=len(option.design),
            cost=float(rules.costs[option.design].sum()),
            error=option.error,
        )
        for option in other_campaigns.value_curve(objective, campaign, design)
    )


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
