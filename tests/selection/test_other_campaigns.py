"""The value curve and the alternatives, against dense sums."""

import numpy as np
import pytest

from perthoed.selection import other_campaigns
from perthoed.selection.campaign import plan_campaign
from perthoed.selection.options import Options
from tests.support.campaigns import Campaign


@pytest.mark.parametrize("has_budget", [False, True])
def test_each_point_of_the_value_curve_is_the_best_of_its_size(has_budget):
    campaign = Campaign(3, has_budget)
    planned = plan_campaign(campaign.rules, Options(criterion="flux"), 3)
    curve = other_campaigns.value_curve(
        campaign.objective(), planned, campaign.chosen("exhaustive")
    )
    assert len(curve) >= 4
    for option in curve:
        campaign.rules = option.rules
        assert option.rules.money_left(option.design) >= 0
        assert option.error == pytest.approx(campaign.error(option.design))
        assert option.error == pytest.approx(campaign.error(campaign.chosen("exhaustive")), 0.02)


def test_alternatives_are_all_the_near_equal_sites(monkeypatch):
    monkeypatch.setattr(other_campaigns, "KEPT_GAIN", 0.3)
    monkeypatch.setattr(other_campaigns, "MOST_RISE", 0.2)
    campaign = Campaign(5, has_budget=True)
    design = campaign.chosen("exhaustive")
    error = campaign.error(design)
    expected = {}
    for member in design:
        rest = [other for other in design if other != member]
        without = campaign.error(rest)
        for other in np.flatnonzero(campaign.rules.free(rest)):
            left = campaign.error([*rest, other])
            is_near = left <= 1.2 * error and without**2 - left**2 >= 0.3 * (without**2 - error**2)
            if is_near and other // 2 != member // 2:
                key = member, other // 2
                expected[key] = min(left, expected.get(key, np.inf))
    found = other_campaigns.substitutes(campaign.objective(), campaign.rules, design)
    assert expected
    assert {(each.member, each.candidate // 2): each.error for each in found} == pytest.approx(
        expected
    )
