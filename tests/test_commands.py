"""select, evaluate, infer and the other commands, on a coarse Perth."""

import itertools
import json
import re

import numpy as np
import pytest

from perthoed.errors import InputError
from tests.support.dense import plain_value
from tests.support.files import ROOT, read_csv
from tests.support.perth import PRIOR, SITES, places, response, spherical
from tests.support.processes import python
from tests.support.studies import small_study


def plain(stages, points, theta, criterion, rows=None, targets=(), scale=1):
    rows = range(len(points)) if rows is None else rows
    return plain_value(
        *response(stages, points, theta),
        PRIOR,
        spherical(np.array(points)),
        scale,
        targets,
        rows,
        criterion,
    )


def test_select_reports_what_dense_formulas_give(workspace):
    workspace.table("wells.csv", "x,y,depth", SITES[:2])
    changes = {
        "constraints": {"existing": "wells.csv", "cost_per_borehole": 1e6, "cost_per_metre": 2000},
        "noise": {"scale": 2.5},
    }
    workspace.run(**changes)
    result, stages, holes = (
        workspace.result,
        workspace.stages(**changes),
        read_csv(workspace.out / "boreholes.csv"),
    )
    assert list(holes[0])[:5] == ["name", "x", "y", "z", "depth"]
    points, beta = np.vstack([SITES[:2], places(holes)]), result["observability"]
    assert len(holes) == len(result["history"]) == 6
    assert beta["reference"] == pytest.approx(
        plain(stages, points, stages.reference, "observability"), 1e-6
    )
    everywhere = [plain(stages, points, theta, "observability") for theta in stages.configurations]
    assert (beta["min"], beta["mean"]) == pytest.approx(
        (min(everywhere), np.mean(everywhere)), 1e-3
    )
    assert beta["full_order"] == pytest.approx(min(everywhere), 1e-6)
    assert (
        0.7 * beta["min"]
        < beta["bracket"][0]
        <= min(everywhere) * (1 + 1e-8)
        <= beta["bracket"][1] * (1 + 2e-8)
    )
    assert beta["min"] >= result["greedy"]["observability"]["min"]

    def std(rows):
        return np.sqrt(plain(stages, points, stages.reference, "A", rows, scale=2.5))

    assert np.sqrt(np.trace(result["posterior"]["covariance"])) == pytest.approx(
        std(range(8)), 1e-6
    )
    for index, (hole, step) in enumerate(zip(holes, result["history"], strict=True), start=2):
        assert step["flux_std"] == pytest.approx(std(range(index + 1)), 1e-6)
        assert step["cost"] == pytest.approx((1e6 + 2000 * points[2 : index + 1, 2]).sum())
        assert float(hole["flux_std_without"]) == pytest.approx(std(set(range(8)) - {index}), 1e-6)


def test_evaluate_scores_a_selected_design_alike(workspace):
    selected = workspace.run()
    design = workspace.write("design.csv", (workspace.out / "boreholes.csv").read_text())
    evaluated = workspace.run("evaluate", design, constraints={"min_spacing": 50_000})
    for key in ("min", "mean", "reference"):
        assert evaluated["observability"][key] == pytest.approx(
            selected["observability"][key], 1e-6
        )
    assert evaluated["prior"]["flux_std"] == pytest.approx(np.sqrt(PRIOR.trace()))
    assert "breaks constraints.min_spacing" in "".join(evaluated["notes"])


def test_prediction_is_about_the_named_targets(workspace):
    targets = [(39e4, 6.65e6, 4000), (392e3, 6.652e6, 5000)]
    workspace.table("targets.csv", "x,y,depth", targets)
    changes = {
        "selection": {
            "criterion": "prediction",
            "targets": "targets.csv",
            "boreholes": 2,
            "configurations": "reference",
            "method": "exhaustive",
        }
    }
    record, stages = workspace.run(**changes), workspace.stages(**changes)
    candidates = stages.candidates
    points = np.vstack([np.column_stack([candidates.xyz[:, :2], candidates.depths]), targets])
    matrix, gram = response(stages, points, stages.reference)
    pairs = [pair for pair in itertools.combinations(range(84), 2) if pair[0] // 2 != pair[1] // 2]
    noise = spherical(points)
    best = min(
        plain_value(matrix, gram, PRIOR, noise, 1, [84, 85], pair, "prediction") for pair in pairs
    )
    assert record["criterion"]["worst"] == pytest.approx(best, 1e-5)
    assert record["proven_optimal"]
    assert record["reduced_basis"]["dimension"] == 0


def test_fewer_boreholes_than_unknowns_says_what_stays_unobserved(workspace):
    record = workspace.run(selection={"boreholes": 3})
    stages = workspace.stages()
    matrix = response(stages, places(record["boreholes"]), stages.reference).matrix
    assert np.abs(matrix @ np.array(record["unobserved"]).T).max() < 1e-8
    assert (len(record["unobserved"]), record["observability"]["subspace"]) == (2, 3)
    assert record["observability"]["min"] > 0
    assert record["posterior"]["flux_std"] < 0.5 * record["prior"]["flux_std"]
    assert "stay unobserved" in record["notes"][0]


def test_a_logged_well_counts_once_towards_what_can_be_observed(workspace):
    workspace.table(
        "log.csv", "x,y,depth", [(35e4, 6.66e6, depth) for depth in range(200, 2001, 200)]
    )
    record = workspace.run(
        constraints={"existing": "log.csv"},
        noise={"independent_variance": 0.25},
        selection={"boreholes": 2},
    )
    assert record["observability"]["subspace"] == 3
    assert record["posterior"]["flux_std"] < 0.6 * record["before"]["flux_std"]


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


def test_nearly_singular_noise_gives_a_design_and_a_warning(workspace):
    record = workspace.run(
        noise={"model": "gaussian"}, selection={"boreholes": 11, "configurations": "reference"}
    )
    assert record["criterion"]["worst"] >= record["greedy"]["criterion"]
    assert "far too confident" in record["notes"][0]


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


def warm_basin():
    layers = [layer | {"heat_production": 1.5} for layer in small_study()["layers"]]
    return {"layers": layers, "basin": {"surface_temperature": 18}}


def temperatures(workspace, flux, theta=None):
    stages = workspace.stages(**warm_basin())
    theta = stages.reference if theta is None else theta
    probes = stages.domain.probes(np.array(SITES) * [1, 1, -1] + [0, 0, 1000])[0]
    return stages.basin.read(probes, stages.basin.state(theta, np.array(flux, dtype=float)))


def readings(workspace, values):
    return workspace.table(
        "readings.csv", "x,y,depth,temperature", np.column_stack([SITES, values])
    )


def test_infer_recovers_a_known_flux(workspace):
    flux = np.array([72, -6, 4, 2, -3])
    table = readings(workspace, temperatures(workspace, flux))
    record = workspace.run("infer", table, noise={"scale": 1e-6}, **warm_basin())
    np.testing.assert_allclose(record["posterior"]["mean"], flux, atol=1e-3)
    assert record["inferred"]["mean_flux"]["q05"] < 72 < record["inferred"]["mean_flux"]["q95"]
    known = {"selection": {"configurations": "reference"}}
    record = workspace.run("infer", table, noise={"scale": 1e-6}, **known, **warm_basin())
    assert not record["fit"]["contradicts"]
    assert max(abs(float(row["misfit"])) for row in read_csv(workspace.out / "misfit.csv")) < 1e-3
    centre = read_csv(workspace.out / "flux.csv")[51 * 51 // 2]
    assert float(centre["flux"]) == pytest.approx(72 - np.sqrt(5) / 2 * (2 - 3), abs=1e-2)


def test_spread_covers_the_posterior_at_each_corner(workspace):
    measured = temperatures(workspace, [65, 3, 0, 1, 0])
    spread = workspace.run("infer", readings(workspace, measured), **warm_basin())["posterior"][
        "spread"
    ]
    stages, means = workspace.stages(), []
    for theta in map(np.array, itertools.product(*stages.conductivities)):
        matrix = response(stages, SITES, theta).matrix
        gain = (
            PRIOR @ matrix.T @ np.linalg.inv(matrix @ PRIOR @ matrix.T + spherical(np.array(SITES)))
        )
        means.append(60 + (gain @ (measured - temperatures(workspace, [60, 0, 0, 0, 0], theta)))[0])
    assert (spread["mean_min"][0], spread["mean_max"][0]) == pytest.approx(
        (min(means), max(means)), 1e-3
    )


def test_infer_warns_when_the_data_contradict_the_model(workspace):
    values = temperatures(workspace, [60, 0, 0, 0, 0]) + 25 * np.eye(7)[6]
    record = workspace.run("infer", readings(workspace, values), **warm_basin())
    assert record["fit"]["contradicts"]
    assert "contradict the model" in record["notes"][-1]


def test_several_readings_in_one_well_need_independent_variance(workspace):
    table = workspace.table(
        "log.csv", "x,y,depth,temperature", [(35e4, 6.66e6, d, d / 55) for d in (500, 900)]
    )
    with pytest.raises(InputError, match=r"log\.csv, row 3.*row 2.*independent_variance"):
        workspace.run("infer", table)
    assert len(workspace.run("infer", table, noise={"independent_variance": 0.1})["readings"]) == 2


def test_init_writes_a_study_that_runs_and_check_draws_it(workspace):
    assert python("-m", "perthoed", "init", workspace.folder).returncode == 0
    again = python("-m", "perthoed", "init", workspace.folder)
    assert (again.returncode, "already exists" in again.stderr) == (2, True)
    checked = workspace.cli("check", "--set", "layers.0.conductivity=2500", plots=True)
    for fact in ("132,651 nodes", "864 candidates", "memory per rank", "Yarragadee is 2500"):
        assert fact in checked.stdout
    assert sorted(path.name for path in workspace.out.glob("[!.]*")) == ["check.png"]


def test_a_result_is_enough_to_run_again(workspace):
    wells = workspace.table("wells.csv", "x,y,depth", SITES[:1])
    first = workspace.run(constraints={"existing": "wells.csv"})
    (workspace.folder / "study.toml").unlink()
    again = [
        "-m",
        "perthoed",
        "select",
        workspace.out / "result.json",
        "--no-plots",
        "--cache",
        workspace.cache,
    ]
    assert python(*again, "--out", workspace.folder / "again").returncode == 0
    assert (
        places(read_csv(workspace.folder / "again" / "boreholes.csv")).tolist()
        == places(first["boreholes"]).tolist()
    )
    wells.write_text("x,y,depth\n350000,6660000,100")
    changed = python(*again, cwd=workspace.folder)
    assert (changed.returncode, "wells.csv has changed" in changed.stderr) == (2, True)


def test_reproduce_runs_every_experiment(tmp_path):
    finished = python("-m", "perthoed", "reproduce", "--quick", "--out", tmp_path, ranks=2)
    assert finished.returncode == 0, finished.stderr
    found = {path.stem: json.loads(path.read_text()) for path in tmp_path.glob("[!.]*.json")}
    assert (
        len(found) == len(list(tmp_path.glob("*.md"))) == len(list(tmp_path.glob("*.png"))) + 1 == 7
    )
    assert (np.array(found["training"]["bound"]) >= found["training"]["error"]).all()
    assert found["ranking"]["designs"] == 1_081_575
    assert found["libraries"]["found_best"]["exchange"] == [100] * 4


def test_the_papers_pattern_at_full_size(tmp_path):
    script = ROOT / "scripts" / "run_selection.py"
    finished = python(
        script,
        "perth-paper",
        "--set",
        "selection.configurations=reference",
        "--out",
        tmp_path,
        "--no-plots",
    )
    assert finished.returncode == 0, finished.stderr
    result = json.loads((tmp_path / "result.json").read_text())
    holes = places(result["boreholes"])
    deep, shallow = holes[holes[:, 2] == 1900, :2], holes[holes[:, 2] == 380, :2]
    assert (result["dofs"], result["candidates"], len(deep) + len(shallow)) == (132_651, 11_045, 10)
    assert np.linalg.norm(shallow[:, None] - deep, axis=2).min(axis=1).max() < 1401
    assert 0.33 < result["observability"]["reference"] < 0.55
