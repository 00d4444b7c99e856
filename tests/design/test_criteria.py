"""What select and evaluate report on a coarse Perth, against dense formulas."""

import itertools

import numpy as np
import pytest

from tests.support.dense import plain_value
from tests.support.files import read_csv
from tests.support.perth import PRIOR, SITES, places, response, spherical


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


def test_nearly_singular_noise_gives_a_design_and_a_warning(workspace):
    record = workspace.run(
        noise={"model": "gaussian"}, selection={"boreholes": 11, "configurations": "reference"}
    )
    assert record["criterion"]["worst"] >= record["greedy"]["criterion"]
    assert "far too confident" in record["notes"][0]
