"""What limits a design's answer, and the advice that a campaign gives."""

import numpy as np
import pytest

import perthoed
from tests.support.files import read_csv
from tests.support.flat_layers import UNIFORM_FLUX, column, flat
from tests.support.processes import python
from tests.support.studies import OWN_ERROR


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


def test_init_writes_the_campaign_which_runs_and_advises(workspace):
    assert python("-m", "perthoed", "init", workspace.folder).returncode == 0
    coarse = ["basin.cells=[8,8,10]", "sites.grid=[6,6]", "selection.configurations=20"]
    finished = workspace.served("select", *(f"--set={key}" for key in coarse), ranks=2)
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
