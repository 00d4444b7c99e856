"""The criteria "flux" and "temperature", on a study."""

import numpy as np
import pytest

import perthoed
from perthoed.errors import InputError
from perthoed.selection import expected_error, other_campaigns
from tests.support.files import read_csv
from tests.support.flat_layers import flat
from tests.support.studies import FEW_MAPS, OWN_ERROR

TARGETS = [(36e4, 6.66e6, 4000), (39e4, 6.70e6, 3000), (35e4, 6.69e6, 4000)]


def test_the_search_cores_where_it_pays(workspace):
    cheap, dear = (
        workspace.open(
            sites={"cores": True},
            noise=OWN_ERROR,
            selection={"criterion": "flux", "starts": 1},
            constraints={"cost_per_borehole": 100, "cost_per_core": price, "budget": 450},
        ).select()
        for price in (1, 1e4)
    )
    assert max(cheap.cost, dear.cost) <= 450
    assert all(borehole.cores for borehole in cheap.boreholes)
    assert not any(borehole.cores for borehole in dear.boreholes)
    assert cheap.optimality.value < dear.optimality.bound


@pytest.mark.long
def test_a_campaign_is_the_same_on_any_ranks_and_evaluate_agrees(workspace):
    sections = {
        "sites": {"grid": [4, 5], "log_spacing": 500, "cores": True},
        "maps": FEW_MAPS,
        "noise": OWN_ERROR,
        "flux": {"local_std": 5, "correlation_length": 30_000},
        "selection": {
            "criterion": "temperature",
            "targets": str(workspace.table("targets.csv", "x,y,depth", TARGETS)),
        },
        "constraints": {
            "cost_per_borehole": 1e6,
            "cost_per_metre": 1000,
            "cost_per_core": 3e5,
            "budget": 1.1e7,
            "min_spacing": 15_000,
        },
    }
    alone = workspace.open(**sections).select()
    at_targets = np.sqrt(np.mean(np.square(alone.uncertainty.after.target_std)))
    assert alone.criterion.worst == pytest.approx(at_targets)
    assert 0 < alone.optimality.bound < alone.optimality.value
    for ranks in (2, 3):
        finished = workspace.served("select", ranks=ranks)
        assert "No allowed design leaves less than" in finished.stdout, finished.stderr
        shared = perthoed.load_result(workspace.out)
        assert [(each.x, each.y, each.cores) for each in shared.boreholes] == [
            (each.x, each.y, each.cores) for each in alone.boreholes
        ]
        assert shared.optimality.bound == pytest.approx(alone.optimality.bound, 0.02)

    assert "cores" in read_csv(workspace.out / "boreholes.csv")[0]
    again = workspace.open(**sections).evaluate(workspace.out / "boreholes.csv")
    assert again.cost == pytest.approx(alone.cost)
    assert again.criterion.worst == pytest.approx(alone.criterion.worst, 0.02)


def test_without_own_errors_there_is_no_certificate_and_a_note_says_why(workspace):
    result = workspace.open(selection={"criterion": "flux", "starts": 1}).select()
    assert result.optimality is None
    assert any("no bound on what another design" in note for note in result.notes)
    assert result.criterion.worst == pytest.approx(result.uncertainty.after.flux_std)


def test_a_campaign_that_buys_little_says_so(workspace):
    sections = {"selection": {"criterion": "flux", "boreholes": 1}, "sites": {"depths": [100]}}
    result = workspace.open(**sections, noise=OWN_ERROR).select()
    assert any("buys little" in note for note in result.notes)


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


def test_maps_stand_in_for_targets(workspace):
    sections = flat([3, 3, 8]) | {"noise": OWN_ERROR, "selection": {"criterion": "temperature"}}
    second = sections["layers"][1]["name"]
    maps = {"depths": [1500], "layers": [second]}
    targets = workspace.open(**sections, maps=maps).check().targets
    assert [target.depth for target in targets] == pytest.approx([1500] * 64 + [1000] * 64)
    for wrong, words in (({"depths": [1e5]}, "100000 m is below"), ({"layers": "Z"}, "none of")):
        with pytest.raises(InputError, match=words):
            workspace.open(**sections, maps=wrong).check()
