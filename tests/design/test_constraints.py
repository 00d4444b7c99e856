"""Budgets, spacing, zones and existing wells."""

import itertools
import json
import re

import numpy as np
import pytest
import shapely

from perthoed.errors import InputError
from tests.support.perth import SITES, places


def test_evaluate_prices_a_well_once(workspace):
    table = workspace.table("log.csv", "x,y,depth", [(35e4, 6.66e6, 500), (35e4, 6.66e6, 2000)])
    limits = {"cost_per_metre": 10, "budget": 20_000}
    record = workspace.run(
        "evaluate", table, constraints=limits, noise={"independent_variance": 1}, flux={"degree": 0}
    )
    assert record["cost"] == 20_000
    assert "breaks" not in "".join(record["notes"])


def test_stop_at_is_reached_where_the_greedy_runs_out_of_money(workspace):
    selection = {"boreholes": 12, "configurations": "reference", "method": "exhaustive"}
    common = {"sites": {"grid": [3, 4]}, "constraints": {"cost_per_metre": 1, "budget": 8000}}
    best = workspace.run(selection=selection, **common)
    goal = 0.95 * best["criterion"]["worst"]
    assert best["greedy"]["criterion"] < goal
    assert (
        workspace.run(selection=selection | {"stop_at": goal}, **common)["criterion"]["worst"]
        >= goal
    )


def zone(west, east):
    ring = [[west, 6.6e6], [east, 6.6e6], [east, 6.8e6], [west, 6.8e6], [west, 6.6e6]]
    return json.dumps({"type": "Polygon", "coordinates": [ring]})


@pytest.mark.parametrize("method", ["greedy", "exchange", "exhaustive"])
def test_all_constraints_together(workspace, method):
    workspace.table("wells.csv", "x,y,depth", SITES[1:3])
    workspace.write("zone.geojson", zone(3e5, 36e4))
    limits = {
        "existing": "wells.csv",
        "exclude": "zone.geojson",
        "min_spacing": 15_000,
        "cost_per_borehole": 1e6,
        "cost_per_metre": 1000,
        "budget": 9e6,
    }
    holes = places(
        workspace.run(constraints=limits, selection={"method": method, "boreholes": 5})["boreholes"]
    )
    everything = np.vstack([holes, SITES[1:3]])[:, :2]
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(everything, 2)) >= 15_000
    assert holes[:, 0].min() > 36e4
    assert 3 <= len(holes) <= 5
    assert (1e6 + 1000 * holes[:, 2]).sum() <= 9e6


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"constraints": {"min_spacing": 60_000}}, "min_spacing = 60000 is too wide"),
        ({"constraints": {"exclude": "zone.geojson"}}, "constraints.exclude leaves 0 of the 42"),
        ({"constraints": {"cost_per_borehole": 5, "budget": 4}}, "budget of 4 buys no borehole"),
        ({"constraints": {"budget": 4}}, "constraints.budget: needs cost"),
        ({"constraints": {"existing": "well.csv", "min_spacing": 1e5}}, "from the existing wells"),
        ({"selection": {"boreholes": 43}}, "only 42 sites"),
        ({"selection": {"method": "exhaustive"}}, 'use method = "exchange"'),
    ],
)
def test_constraints_that_cannot_be_met_are_named(workspace, changes, cause):
    workspace.write("zone.geojson", zone(3e5, 5e5))
    workspace.table("well.csv", "x,y,depth", SITES[:1])
    with pytest.raises(InputError, match=re.escape(cause)):
        workspace.run(**changes)


def test_boreholes_stay_in_the_licence_area(workspace):
    def area(name, *bounds):
        return str(workspace.write(name, shapely.to_geojson(shapely.box(*bounds))))

    constraints = {
        "include": {"file": area("licence.json", 337e3, 664e4, 380e3, 671e4)},
        "exclude": area("park.json", 337e3, 664e4, 345e3, 671e4),
    }
    result = workspace.open(constraints=constraints).select()
    assert all(345e3 < borehole.x < 380e3 for borehole in result.boreholes)
    plan = workspace.table("plan.csv", "x,y,depth", [(390e3, 665e4, 900)])
    assert any(
        "breaks constraints.include" in note
        for note in workspace.open(constraints=constraints).evaluate(plan).notes
    )
    with pytest.raises(InputError, match="nothing is included"):
        workspace.open(constraints={"include": area("far.json", 1e3, 1e3, 2e3, 2e3)}).check()
