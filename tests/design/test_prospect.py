"""What the commands say of a prospect, and of what its information is worth."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.stats

import perthoed
from perthoed.report.wording import answer
from tests.support.readings import write
from tests.support.varied import logs, wide

# The flat layers are 77 °C at 2,500 m.
PROSPECT = {"temperature": 75, "gain": 3e8, "loss": 2e8}


def study(workspace, cost=1e6, **selection):
    return workspace.open(
        **wide(
            prospect=PROSPECT,
            constraints={"cost_per_borehole": cost},
            selection={"criterion": "prospect", "boreholes": 3, **selection},
        )
    )


def test_every_command_gives_the_chance(workspace):
    opened = study(workspace)
    selected = opened.select()
    chances = scipy.stats.norm.sf(75, 77, selected.uncertainty.before.target_std)
    np.testing.assert_allclose(selected.prospect.chances, chances, atol=0.002)
    assert selected.prospect.wrong_calls_before == pytest.approx(1 - chances.mean(), abs=0.002)
    assert opened.check().prospect.chance == pytest.approx(chances.mean(), abs=0.05)
    points = logs(4)
    inferred = opened.infer(write(workspace, points, 10 + 0.027 * points[:, 2]))
    chances = [scipy.stats.norm.sf(75, each.mean, each.std) for each in inferred.inferred.targets]
    np.testing.assert_allclose(inferred.prospect.chances, chances, atol=1e-6)
    assert any("reaches 75 °C" in sentence for sentence in answer(inferred))


def test_each_method_chooses_for_the_call(workspace):
    found = {
        method: study(workspace, method=method).select().criterion.worst
        for method in ("greedy", "exchange", "exhaustive")
    }
    assert found["exhaustive"] <= found["exchange"] * (1 + 1e-6) <= found["greedy"] * (1 + 2e-6)
    other = study(workspace, criterion="temperature").select()
    before = study(workspace).select().criterion.before
    assert (before - found["exhaustive"]) * 2.5e8 >= other.prospect.value_of_information * 0.9999


def test_the_value_curve_marks_the_last_borehole_that_pays(workspace):
    result = study(workspace, cost=3e6, boreholes=8).select()
    curve = result.value_curve
    best = result.prospect.best_point
    profits = [point.value_of_information - point.cost for point in curve]
    assert 0 < best < len(curve) - 1
    assert profits[best] == max(profits)
    assert curve[best + 1].boreholes - curve[best - 1].boreholes == 2
    assert answer(result)[0].startswith("Drill")
    too_dear = replace(result, cost=2 * result.prospect.value_of_information)
    assert f"but one of {curve[best].boreholes} borehole" in answer(too_dear)[0]
    saved = result.save(workspace.out)
    assert "costs more than it is worth" in (workspace.out / "report.html").read_text()
    assert perthoed.load_result(workspace.out) == saved


def test_boreholes_that_are_not_worth_drilling_are_said_to_be_first(workspace):
    result = study(workspace, cost=1e8).select()
    assert result.prospect.best_point is None
    assert result.value_curve[0].boreholes == 1
    assert answer(result)[0].startswith("No borehole is worth drilling")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"selection": {"criterion": "prospect"}}, "needs prospect.temperature"),
        ({"prospect": {"temperature": 90, "gain": 1}}, "both gain and loss"),
        ({"prospect": {"temperature": 90}, "maps": {}}, "prospect: needs targets"),
    ],
)
def test_a_prospect_that_lacks_something(workspace, changes, cause):
    with pytest.raises(perthoed.InputError, match=cause):
        workspace.open(**wide(**changes))
