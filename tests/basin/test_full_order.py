"""The full-order model against closed forms and against MOOSE."""

import meshio
import numpy as np
import pytest

from perthoed.basin import solver
from perthoed.basin.heat import assemble
from perthoed.errors import ConvergenceError
from perthoed.reduction.full_order import FullOrder
from tests.support.flat_layers import LENGTH, WIDTH, flat, rise


def cosine_series(points):
    """Return G for the flux polynomials, which on a rectangle are Legendre's."""
    modes = np.arange(1, 150)
    linear = -4 * np.sqrt(3) * (1 - (-1.0) ** modes) / (np.pi * modes) ** 2
    quadratic = 12 * np.sqrt(5) * (1 + (-1.0) ** modes) / (np.pi * modes) ** 2
    rows = []
    for x, y, z in points:
        waves = [
            np.cos(np.pi * modes * at / size) * rise(np.pi * modes / size, -z)
            for at, size in ((x, WIDTH), (y, LENGTH))
        ]
        rows.append([rise(np.array([1e-12]), -z)[0], *(waves @ linear), *(waves @ quadratic)])
    return 1e-3 * np.array(rows)


# The graded tetrahedra need a few cells in the deepest layer before the rate shows.
@pytest.mark.parametrize(("mesher", "sizes"), [("grid", (8, 16, 32)), ("gmsh", (16, 32))])
def test_second_order_convergence_to_the_cosine_series(workspace, mesher, sizes):
    points = np.random.default_rng(0).uniform([0, 0, -3500], [WIDTH, LENGTH, 0], (300, 3))
    exact, errors = cosine_series(points), []
    for cells in sizes:
        stages = workspace.stages(**flat([cells] * 3, mesher))
        matrix = (
            FullOrder(stages.model, stages.domain.sensors(points)[0])
            .response(stages.reference)
            .matrix
        )
        np.testing.assert_allclose(matrix[:, 0], exact[:, 0], 1e-7)  # piecewise linear, so exact
        errors.append(np.linalg.norm((matrix - exact)[:, 1:]) / np.linalg.norm(exact[:, 1:]))
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.2)
    assert errors[-1] < 0.01


def test_surface_temperature_and_radiogenic_heat(workspace):
    study = flat([2, 2, 8], heat=(2.0, 0.0, 1.0))
    study["basin"]["surface_temperature"] = 15
    workspace.run(**study, flux={"degree": 0, "mean": 40}, selection={"boreholes": 2})
    mesh = meshio.read(workspace.out / "basin.vtu")
    depths = np.linspace(0, 4000, 40_001)
    middles = (depths[1:] + depths[:-1]) / 2
    layer = np.searchsorted([1000, 2000], middles)
    made = np.array([2e-6, 0, 1e-6])[layer] * 0.1
    flux = 0.040 + np.cumsum(made[::-1])[::-1] - made / 2
    exact = 15 + np.append(0, np.cumsum(flux * 0.1 / np.array([1.5, 4.0, 2.5])[layer]))
    np.testing.assert_allclose(
        mesh.point_data["temperature"], np.interp(-mesh.points[:, 2], depths, exact), 1e-8
    )
    assert np.bincount(mesh.cell_data["layer"][0]).tolist() == [8, 8, 16]


@pytest.mark.parametrize("hilly", [False, True])
def test_both_solver_paths_agree(workspace, hilly):
    corners = [
        (x, y, 300 + 900 * (x > 3.5e5) * (y > 6.7e6))
        for x in (337e3, 4e5)
        for y in (6.64e6, 6.71e6)
    ]
    workspace.table("ground.csv", "x,y,z", corners)
    stages = workspace.stages(basin={"top": "ground.csv" if hilly else 1000, "cells": [12, 11, 14]})
    assert stages.domain.grid.is_box != hilly
    fast, general = (
        FullOrder(
            assemble(stages.domain, stages.conductivities, 5, multigrid), stages.sensors
        ).response(np.array([5.0, 0.3, 2.0]))
        for multigrid in (False, True)
    )
    np.testing.assert_allclose(fast.matrix, general.matrix, atol=1e-8)
    np.testing.assert_allclose(fast.gram, general.gram, atol=1e-8 * fast.gram.max())


@pytest.mark.parametrize("mesher", ["grid", "gmsh"])
def test_sensors_work_anywhere_inside_and_nowhere_outside(workspace, mesher):
    workspace.table(
        "ground.csv", "x,y,z", [(x, y, x / 10) for x in (0, WIDTH) for y in (0, LENGTH)]
    )
    study = flat([5, 4, 6], mesher)
    stages = workspace.stages(**study | {"basin": study["basin"] | {"top": "ground.csv"}})
    inside = np.vstack(
        [
            stages.mesh.points,
            np.random.default_rng(1).uniform([0, 0, -4000], [WIDTH, LENGTH, 0], (200, 3)),
        ]
    )
    # The first lies above the sloping ground, but in a cell's bounding box.
    outside = [(100, 100, 30), (-1, 50, -50), (50, 50, -4001), (np.nan, 0, 0)]
    matrix, found = stages.domain.sensors(np.vstack([inside, outside]))
    assert found.tolist() == [True] * len(inside) + [False] * 4

    def depth(points):
        return points[:, 0] / 10 - points[:, 2]

    np.testing.assert_allclose(
        (matrix @ depth(stages.mesh.points[stages.domain.nodes]))[:-4], depth(inside), atol=1e-6
    )


def test_a_solver_that_does_not_converge_gives_no_result(workspace, monkeypatch):
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 2)
    with pytest.raises(ConvergenceError, match="did not converge"):
        workspace.run(selection={"configurations": "reference"})
    assert not workspace.out.exists()


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize(
    ("name", "sources"), [("", (0, 0, 0)), ("RadiogenicHeatProduction", (0.01, 0, 1 / 30))]
)
def test_moose_results(workspace, data, name, sources, ranks):
    import netCDF4

    path = data / "moose" / f"FEThermalSteady{name}_out.e"
    workspace.study(
        basin={"mesh": str(path), "top": None, "bottom": None, "cells": None},
        layers=[
            {
                "name": f"Block {tag}",
                "tags": [tag],
                "conductivity": conductivity,
                "heat_production": 1e6 * source,
            }
            for tag, conductivity, source in zip((2, 1, 0), (1, 2.38, 1), sources, strict=True)
        ],
        flux={"degree": 0, "mean": 3710},
        sites={"depths": [0.2, 0.5]},
    )
    finished = workspace.served("select", ranks=ranks)
    assert finished.returncode == 0, finished.stderr
    with netCDF4.Dataset(path) as file:
        expected = file["vals_nod_var1"][-1]
    np.testing.assert_allclose(
        meshio.read(workspace.out / "basin.vtu").point_data["temperature"], expected, atol=1e-6
    )
