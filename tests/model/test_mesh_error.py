"""The mesh's own error."""

import numpy as np
import pytest

from tests.support.flat_layers import UNIFORM_FLUX, WHITE_NOISE, column, flat


def test_check_says_that_a_thin_layer_vanishes(workspace):
    sections = flat([3, 3, 4])
    sections["layers"].insert(1, {"name": "Coal", "base": -1100, "conductivity": 0.3})
    result = workspace.open(**sections).check()
    assert result.kept_volumes == pytest.approx([1, 0, 1000 / 900, 1])
    assert "Coal" in workspace.served("check").stdout


@pytest.mark.parametrize(("cells", "is_poor"), [(6, True), (16, False)])
def test_the_meshs_error_is_estimated_and_warned_of(workspace, cells, is_poor):
    depths = np.array([500.0, 1500, 2500, 3500])
    exact = column(depths, 60, np.zeros(3))
    rows = [(3000, 2000, depth, value) for depth, value in zip(depths, exact, strict=True)]
    table = workspace.table("readings.csv", "x,y,depth,temperature", rows)
    known = UNIFORM_FLUX | {"std": [1e-6]}
    result = workspace.open(**flat([4, 4, cells]), flux=known, noise=WHITE_NOISE).infer(table)
    true = np.sqrt(np.mean(np.square([reading.misfit for reading in result.readings])))
    assert true / 2 - 1e-4 <= result.mesh_error.rms <= 4 * true + 1e-4
    assert any("mesh's error" in note for note in result.notes) == is_poor


def test_a_boundary_that_two_grids_misplace_alike_is_noticed(workspace):
    layers = [{"name": "A", "base": -1200, "conductivity": 1.5}, {"name": "B", "conductivity": 3}]
    table = workspace.table("readings.csv", "x,y,depth,temperature", [(3000, 2000, 3000, 84)])
    sections = flat([4, 4, 8]) | {"layers": layers, "flux": UNIFORM_FLUX, "noise": WHITE_NOISE}
    result = workspace.open(**sections).infer(table)
    assert result.mesh_error.rms == pytest.approx(0.06 * 200 * (1 / 1.5 - 1 / 3))
