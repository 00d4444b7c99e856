"""The mesher "layers", against finer meshes and closed forms."""

import numpy as np
import pytest
import rasterio

import perthoed
from benchmarks import folded, meshes
from perthoed.reduction.full_order import FullOrder
from tests.support.flat_layers import WHITE_NOISE, WIDTH, flat, selected_temperatures
from tests.support.processes import one_rank


def test_a_layer_of_20_m_keeps_its_resistance(workspace):
    study = flat([2, 2, 6], "layers")
    study["layers"][1] |= {"base": -1020, "conductivity": 0.3}
    nodes, temperatures = selected_temperatures(workspace, study, ranks=2)
    depths = [0, 1000, 1020, 4000]
    at_bases = np.append(0, np.cumsum(0.06 * np.diff(depths) / [1.5, 0.3, 2.5]))
    np.testing.assert_allclose(temperatures, np.interp(-nodes[:, 2], depths, at_bases), atol=1e-4)


def wedges(workspace, conductivities):
    """Return hills, a layer that crops out, one that pinches out at a step, and an absent one."""

    def surface(name, elevations):
        x = WIDTH * np.array([0, 0.5, 0.52, 1])
        rows = [(each, y, z) for each, z in zip(x, elevations, strict=True) for y in (0, 6000)]
        return str(workspace.table(f"{name}.csv", "x,y,z", rows))

    study = flat([24, 3, 20], "layers") | {"noise": WHITE_NOISE, "flux": {"degree": 1}}
    study["basin"]["top"] = surface("top", [0, 100, 100, 300])
    bases = [[-900, 100, 100, 400], [-2500, -1800, 200, 400], [0, 500, 500, 500]]
    study["layers"] = [
        {"name": f"L{index}", "conductivity": k} for index, k in enumerate(conductivities)
    ]
    for layer, base in zip(study["layers"], bases, strict=False):
        layer["base"] = surface(layer["name"], base)
    return study


def test_slivers_change_nothing_in_rock_that_is_all_alike(workspace):
    study = wedges(workspace, [2.0] * 4) | {"flux": {"degree": 0}}
    study["basin"]["top"] = 0
    table = workspace.table("well.csv", "x,y,depth,temperature", [(3000, 3000, 1000, 30)])
    result = workspace.run("infer", table, **study)
    assert [cells > 0 for cells in result["layer_cells"]] == [True, True, False, True]
    for name, expected in (("temperature_3000m", 90), ("surface_heat_flow", 60)):
        with rasterio.open(workspace.out / f"{name}.tif") as raster:
            np.testing.assert_allclose(raster.read(1), expected, atol=0.05)


def test_the_solver_and_the_bound_among_pinch_outs_with_compaction(workspace):
    study = wedges(workspace, [[1, 2], [2, 5], 3, [2, 3]])
    study["basin"]["cells"] = [12, 2, 8]
    study["layers"][0] |= {"rock": "shale"}
    stages = workspace.stages(**study, reduction={"tolerance": 1e-2})
    model = stages.model
    operators = np.array([model.terms(unit) for unit in np.eye(model.loads.shape[2])])
    product = operators.sum(axis=1)
    for theta in np.random.default_rng(0).uniform(*stages.conductivities.T, (5, 4)):
        exact = np.linalg.solve(theta @ operators, model.loads[0].T).T
        solved = FullOrder(model, stages.sensors).states(theta, np.eye(3))
        np.testing.assert_allclose(solved, exact, atol=1e-6 * np.abs(exact).max())
        reduced = stages.reduced.full.guess(theta, np.eye(3))
        errors, sizes = (
            np.einsum("si,ij,sj->s", v, product, v) for v in (exact - reduced, reduced)
        )
        assert np.sqrt(errors / sizes).max() <= stages.reduced.bound(theta) <= 1e-2


@pytest.mark.parametrize("cells", [[1, 1, 4], [2, 1, 5], [1, 4, 4], [5, 6, 7]])
def test_the_solver_on_narrow_grids_against_a_dense_solve(workspace, cells):
    study = wedges(workspace, [1, 5, 3, 2]) | {"flux": {"degree": 0}}
    study["basin"]["cells"] = cells
    model = workspace.stages(**study).model
    operators = np.array([model.terms(unit) for unit in np.eye(model.loads.shape[2])])
    load = np.random.default_rng(0).normal(size=len(operators))
    for weights in (np.ones(4), np.array([1.0, 5.0, 3.0, 0.2])):
        exact = np.linalg.solve(weights @ operators, load)
        solved = model.solve(weights, load, 1e-10)
        np.testing.assert_allclose(solved, exact, atol=1e-6 * np.abs(exact).max())


@pytest.mark.parametrize("rows_of_cells", [1, 3])  # with one, a rank has no row of nodes
def test_pinch_outs_on_three_ranks(workspace, rows_of_cells):
    study = wedges(workspace, [[1, 2], [2, 5], 3, [2, 3]])
    study["basin"]["cells"][1] = rows_of_cells
    alone = workspace.open(**study).select()
    finished = workspace.served("select", ranks=3)
    assert finished.returncode == 0, finished.stderr
    shared = perthoed.load_result(workspace.out)
    assert shared.observability.reference == pytest.approx(alone.observability.reference, rel=1e-5)


@pytest.mark.long
def test_all_the_physics_together_against_a_much_finer_mesh(workspace):
    study = folded.write_study(workspace.folder)
    keys = meshes.ALL_PHYSICS | {"basin.mesher": "layers"}
    coarse, fine = (
        meshes.temperatures(study, keys | {"basin.cells": cells}, one_rank())
        for cells in ([24, 24, 60], [60, 60, 90])
    )
    assert np.sqrt(np.mean((coarse - fine) ** 2)) < 0.15
