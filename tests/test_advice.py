"""The value curve, alternatives, limits, and targets from [maps], against dense sums."""

import numpy as np
import pytest

import perthoed
from perthoed.errors import InputError
from perthoed.selection import expected_error, other_campaigns
from perthoed.selection.campaign import plan_campaign
from perthoed.selection.options import Options
from perthoed.selection.rules import Rules
from tests.support.campaigns import SITES, Campaign
from tests.support.files import read_csv
from tests.support.flat_layers import UNIFORM_FLUX, column, flat
from tests.support.processes import python
from tests.support.studies import OWN_ERROR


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


def test_screening_by_a_few_draws_leaves_the_design_as_good(workspace, monkeypatch):
    sections = {
        "sites": {"grid": [15, 15]},
        "noise": OWN_ERROR,
        "selection": {"criterion": "flux", "starts": 1},
    }
    monkeypatch.setattr(other_campaigns, "SHARES", ())
    errors = []
    for size in (0, np.inf):
        monkeypatch.setattr(expected_error, "SCREENED_FROM", size)
        errors.append(workspace.open(**sections).select().criterion.worst)
    assert errors[0] == pytest.approx(errors[1], 1e-3)


def test_a_screened_greedy_still_fills_a_tight_spacing(monkeypatch):
    monkeypatch.setattr(expected_error, "SCREENED_FROM", 0)
    monkeypatch.setattr(expected_error, "SCREENING_DRAWS", 1)
    monkeypatch.setattr(expected_error, "LEAST_SHORTLISTED", 1)
    campaign = Campaign(2, has_budget=False)
    positions = np.column_stack([np.arange(2 * SITES) // 2, np.zeros(2 * SITES)])
    candidates = type(campaign.candidates)(**vars(campaign.candidates) | {"positions": positions})
    campaign.rules = Rules(candidates, 3, spacing=2)
    sites = sorted(member // 2 for member in campaign.chosen("greedy"))
    assert len(sites) == 3
    assert min(np.diff(sites)) >= 2


def test_limits_against_the_closed_form_for_flat_layers(workspace):
    sections = flat([3, 3, 8]) | {"flux": UNIFORM_FLUX}
    sections["layers"][2]["heat_production"] = [1, 4]
    noise = {"correlated_variance": 0, "common_variance": 0, "independent_variance": 4}
    table = workspace.table("plan.csv", "x,y,depth", [(3000, 2000, 1000)])
    result = workspace.open(**sections, noise=noise).evaluate(table)
    depth = np.array([1000.0])
    by_flux = 10 * column(depth, 1, np.zeros(3))[0]
    by_heat = 3 / 12**0.5 * column(depth, 0, np.array([0, 0, 1.0]))[0]

    def left(other):
        return 10 * np.sqrt(other / (by_flux**2 + other))

    limits = result.limits
    assert (limits.before, limits.after) == pytest.approx((10, left(4 + by_heat**2)), 1e-4)
    assert {each.cause: each.error for each in limits.causes} == pytest.approx(
        {"heat production": left(4), "noise": left(0.04 + by_heat**2)}, 1e-4
    )


def test_the_one_uncertain_layer_that_is_read_limits_the_flux(workspace):
    sections = flat([3, 3, 8]) | {"flux": UNIFORM_FLUX}
    sections["layers"][0]["conductivity"] = [1.5, 3]
    sections["layers"][2]["conductivity"] = [1.5, 4.5]
    table = workspace.table("plan.csv", "x,y,depth", [(3000, 2000, 1000)])
    result = workspace.open(**sections, noise=OWN_ERROR).evaluate(table)
    gravest, *_, least = result.limits.causes
    assert (gravest.layer, least.layer) == (
        sections["layers"][0]["name"],
        sections["layers"][2]["name"],
    )
    known = result.uncertainty.with_known_conductivities.flux_std
    assert (gravest.error, least.error) == pytest.approx((known, result.limits.after), 1e-3)


def test_maps_stand_in_for_targets(workspace):
    sections = flat([3, 3, 8]) | {"noise": OWN_ERROR, "selection": {"criterion": "temperature"}}
    second = sections["layers"][1]["name"]
    maps = {"depths": [1500], "layers": [second]}
    targets = workspace.open(**sections, maps=maps).check().targets
    assert [target.depth for target in targets] == pytest.approx([1500] * 64 + [1000] * 64)
    for wrong, words in (({"depths": [1e5]}, "100000 m is below"), ({"layers": "Z"}, "none of")):
        with pytest.raises(InputError, match=words):
            workspace.open(**sections, maps=wrong).check()


def test_init_writes_the_campaign_which_runs_and_advises(workspace):
    assert python("-m", "perthoed", "init", workspace.folder).returncode == 0
    coarse = ["basin.cells=[8,8,10]", "sites.grid=[6,6]", "selection.configurations=20"]
    finished = workspace.cli("select", *(f"--set={key}" for key in coarse), ranks=2)
    assert "What limits the answer most" in finished.stdout, finished.stderr
    result = perthoed.load_result(workspace.out)
    errors = [point.error for point in result.value_curve]
    assert errors == sorted(errors, reverse=True)
    assert all(point.cost <= point.budget for point in result.value_curve)
    assert result.limits.after == pytest.approx(result.criterion.worst)

    # A user who takes an alternative gets the error that was listed for it.
    other = read_csv(workspace.out / "alternatives.csv")[0]
    holes = [
        each
        for each in read_csv(workspace.out / "boreholes.csv")
        if each["name"] != other["replaces"]
    ]
    keys = ("x", "y", "depth", "cores")
    rows = [[each[key] for key in keys] for each in (*holes, other)]
    study = perthoed.Study(workspace.out / "result.json", cache=workspace.cache)
    again = study.evaluate(workspace.table("plan.csv", ",".join(keys), rows))
    assert again.criterion.worst == pytest.approx(float(other["error"]), 0.03)
