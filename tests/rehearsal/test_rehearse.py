"""A plan's stated error and coverage, beside those in basins that are solved in full."""

import numpy as np
import pytest

import perthoed
from benchmarks import folded
from benchmarks.simulation import plan
from perthoed.rehearsal.truths import Truths
from tests.support.processes import one_rank
from tests.support.readings import write
from tests.support.varied import write_folded

KNOWN_ROCK = {f"layers.{index}.conductivity": k for index, k in enumerate([1.8, 3.0, 2.0])}


def assert_holds(found):
    assert 0.85 <= found.stated / found.true <= 1.25
    assert 0.85 <= found.coverage_90 <= 0.96


@pytest.mark.long
@pytest.mark.usefixtures("few_samples")
def test_error_bars_hold_in_rock_that_varies(workspace):
    study, boreholes = write_folded(workspace)
    keys = {"maps.depths": [3000, 4000], "prospect.temperature": 105}
    found = perthoed.Study(study, keys, workspace.cache).rehearse(boreholes, 40).rehearsal
    assert_holds(found)
    assert abs(found.wrong_calls_true - found.wrong_calls_stated) < 3 * found.wrong_calls_true_std


@pytest.mark.parametrize(
    "keys",
    [
        {"basin.temperature_coefficient": 0.002, "sites.cores": True},
        {"flux.local_std": 8, "flux.correlation_length": 20_000, "variation.model": "matern"},
        {"basin.mesher": "gmsh", "basin.cells": [14, 14, 12]},
        {"basin.mesher": "layers", "layers.0.rock": "shale", "climate.cooling": [0, 20]},
    ],
    ids=["hot rock and cores", "a flux field", "tetrahedra", "compaction and an ice age"],
)
def test_they_hold_with_other_physics(workspace, keys):
    study, boreholes = write_folded(workspace)
    result = perthoed.Study(study, KNOWN_ROCK | keys, workspace.cache).rehearse(boreholes, 30)
    assert_holds(result.rehearsal)


def test_a_users_own_mesh_varies_as_its_surfaces_would(workspace):
    study, boreholes = write_folded(workspace)
    keys = KNOWN_ROCK | {"basin.mesher": "gmsh", "basin.cells": [10, 10, 10]}
    ours = perthoed.Study(study, keys, workspace.cache).rehearse(boreholes, 3)
    ours.save(workspace.out, plots=False)
    layers = [
        {"name": each.name, "conductivity": each.conductivity, "heat_production": 1}
        for each in ours.study.layers
    ]
    basin = {"mesh": str(workspace.out / "basin.msh"), "surface_temperature": 10}
    theirs = perthoed.Study(study, {"basin": basin, "layers": layers}, workspace.cache)
    found = theirs.rehearse(boreholes, 3).rehearsal
    assert found.stated == pytest.approx(ours.rehearsal.stated, rel=0.02)
    assert found.errors == pytest.approx(ours.rehearsal.errors, rel=0.05)


def test_truths_agree_with_the_existing_wells(workspace):
    study, boreholes = write_folded(workspace, wells=3)
    points = np.array([(x, 3e4, depth) for x in (1e4, 4e4) for depth in (1000, 2000, 3000)])
    workspace.table("targets.csv", "x,y,depth", points)

    def truths_with(keys):
        at_wells = keys | {"selection.targets": "targets.csv"}
        return Truths(plan(study, at_wells, folded.scattered_wells(3), workspace.cache, one_rank()))

    values = truths_with(KNOWN_ROCK).draw(99).targets
    keys = KNOWN_ROCK | {"constraints.existing": write(workspace, points, values)}
    truths = truths_with(keys)
    misfits = np.array([truths.draw(number).targets - values for number in range(10)])
    assert 0.3 < np.sqrt(np.mean(misfits**2)) < 0.7
    assert_holds(perthoed.Study(study, keys, workspace.cache).rehearse(boreholes, 30).rehearsal)


def test_the_command_on_two_ranks_draws_the_same_basins(workspace):
    study, boreholes = write_folded(workspace)
    keys = KNOWN_ROCK | {"maps.depths": [], "selection.criterion": "flux"}
    alone = perthoed.Study(study, keys, workspace.cache).rehearse(boreholes, 5)
    options = [f"--set={key}={value!r}" for key, value in keys.items()]
    finished = workspace.cli("rehearse", boreholes, "--truths", "5", *options, plots=True, ranks=2)
    assert finished.returncode == 0, finished.stderr
    assert "In 5 basins" in finished.stdout
    assert (workspace.out / "rehearsal.png").stat().st_size > 10_000
    shared = perthoed.load_result(workspace.out)
    assert shared.rehearsal.errors == pytest.approx(alone.rehearsal.errors, rel=1e-3)


def test_too_few_truths_are_refused(workspace):
    study, boreholes = write_folded(workspace)
    with pytest.raises(perthoed.InputError, match="truths: must be a whole number from 2"):
        perthoed.Study(study).rehearse(boreholes, 1)
