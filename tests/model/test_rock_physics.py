"""Compaction, anisotropy and the last ice age, against integration down a column."""

import meshio
import numpy as np
import pytest
import rasterio
import scipy.integrate
import scipy.special

import perthoed
from perthoed.model.compaction import Compaction
from perthoed.model.sources.ice_age import warming
from perthoed.study.loading import load_study
from perthoed.study.sections import Climate
from tests.support.flat_layers import BASES, LAYERS, WHITE_NOISE, WIDTH, flat
from tests.support.readings import noted, write

PORES = [(0.63, 1960.0), (0.4, 3000.0), (0.2, 2000.0)]
HEAT = (2.0, 0.5, 1.0)
DEPTHS = np.array([130, 380, 1000, 1730, 2900, 3950])
KNOWN_FLUX = {"degree": 0, "mean": 60, "std": [1e-6]}


def cold(depths, cooling=10.0):
    reaches = 2 * np.sqrt(1e-6 * np.array([110_000, 11_000]) * 365.25 * 86_400)
    since_began, since_ended = (scipy.special.erfc(depths / each) for each in reaches)
    return -cooling * (since_began - since_ended)


def compacting(mesher, cells=(3, 3, 80), **changes):
    study = flat(list(cells), mesher, HEAT)
    for layer, (porosity, length) in zip(study["layers"], PORES, strict=True):
        layer |= {"porosity": porosity, "compaction_length": length, "anisotropy": 1.5}
    return study | {"flux": KNOWN_FLUX, "noise": WHITE_NOISE} | changes


def integrated(depths, coefficient=0.0):
    def gradient(depth, temperature):
        layer = np.searchsorted(BASES[:-1], depth)
        grains = LAYERS[layer][1]
        pores = PORES[layer][0] * np.exp(-depth / PORES[layer][1])
        below = np.clip(BASES - depth, 0, np.diff(BASES, prepend=0))
        conductivity = grains ** (1 - pores) * 0.6**pores / (1 + coefficient * (temperature - 20))
        return (0.06 + 1e-6 * below @ HEAT) / conductivity

    options = {"dense_output": True, "rtol": 1e-10, "atol": 1e-10, "max_step": 50}
    return scipy.integrate.solve_ivp(gradient, (0, 4000), [0.0], **options).sol(depths)[0]


def temperatures(workspace, study, points):
    """Return the prior's mean at some points, which one all but worthless reading leaves."""
    workspace.table("targets.csv", "x,y,depth", points)
    table = write(workspace, np.array([[100.0, 100, 500]]), [30.0], std=[1e4])
    result = workspace.open(**study, selection={"targets": "targets.csv"}).infer(table)
    result.save(workspace.out, plots=False)
    return np.array([each.mean for each in result.inferred.targets])


def test_exact_values(workspace):
    layers = [
        {"name": "A", "conductivity": [2, 3], "porosity": 0.63, "compaction_length": 1e3 / 0.51}
    ]
    compaction = Compaction.of(load_study(workspace.study(layers=layers)).study)
    assert 2.5 * compaction.factors(0, np.array(2683.44)) == pytest.approx(1.988731, abs=1e-6)
    left = 10 * warming(Climate(cooling=10), np.array([380.0, 1000, 4000]))
    np.testing.assert_allclose(left, [-2.4, -4.7, -1.3], atol=0.05)


@pytest.mark.parametrize("mesher", ["grid", "layers", "gmsh"])
@pytest.mark.parametrize(("coefficient", "cooling"), [(0.0, 10.0), (0.002, 0.0)])
def test_a_compacting_column(workspace, mesher, coefficient, cooling):
    study = compacting(mesher, climate={"cooling": cooling})
    study["basin"]["temperature_coefficient"] = coefficient
    found = temperatures(workspace, study, [(3000, 2500, depth) for depth in DEPTHS])
    expected = integrated(DEPTHS, coefficient) + cold(DEPTHS, cooling)
    np.testing.assert_allclose(found, expected, atol=0.05)

    at_ground = 1.5**0.37 * 0.6**0.63
    flow = 60 + 4.5 + 1000 * at_ground * cold(1.0, cooling)
    with rasterio.open(workspace.out / "surface_heat_flow.tif") as raster:
        np.testing.assert_allclose(raster.read(1), flow, atol=0.2)


def test_compaction_in_a_users_own_mesh_and_in_the_check(workspace):
    study = compacting("gmsh", climate={"cooling": 10})
    points = [(3000, 2500, depth) for depth in DEPTHS]
    temperatures(workspace, study, points)
    profile = workspace.open(**study).check().profile
    depths = np.array(profile.depths)
    np.testing.assert_allclose(profile.temperature[1], integrated(depths) + cold(depths), atol=0.05)

    mesh = (workspace.out / "basin.msh").rename(workspace.folder / "own.msh")
    study["basin"] = dict.fromkeys(["top", "bottom", "cells"]) | {"mesh": str(mesh)}
    for layer in study["layers"]:
        layer.pop("base", None)
    found = temperatures(workspace, study, points)
    np.testing.assert_allclose(found, integrated(DEPTHS) + cold(DEPTHS), atol=0.05)


@pytest.mark.parametrize("mesher", ["grid", "layers", "gmsh"])
def test_anisotropy_under_a_wave_of_the_grounds_temperature(workspace, mesher):
    x = np.linspace(0, WIDTH, 81)
    ground = [(each, y, 10 * np.cos(np.pi * each / WIDTH)) for each in x for y in (0, 6000)]
    study = flat([32, 3, 32], mesher) | {"flux": KNOWN_FLUX, "noise": WHITE_NOISE}
    study["layers"] = [{"name": "Slate", "conductivity": 2.0, "anisotropy": 2.25}]
    study["basin"]["surface_temperature"] = str(workspace.table("ground.csv", "x,y,T", ground))
    found = temperatures(workspace, study, [(1000, 3000, depth) for depth in DEPTHS])
    rate = 1.5 * np.pi / WIDTH
    wave = 10 * np.cos(np.pi / 8) * np.cosh(rate * (4000 - DEPTHS)) / np.cosh(rate * 4000)
    np.testing.assert_allclose(found, 0.03 * DEPTHS + wave, atol=0.05)


@pytest.mark.parametrize("conductivity", [2.5, [2.499, 2.501]])
def test_the_cooling_is_inferred_as_a_dense_model_would(workspace, conductivity):
    study = flat([3, 3, 80]) | {"noise": WHITE_NOISE, "climate": {"cooling": [0, 20]}}
    study |= {"layers": [{"name": "A", "conductivity": conductivity}], "flux": {"degree": 0}}
    depths = np.arange(200.0, 2100, 200)
    values = 0.065 / 2.5 * depths + cold(depths, 13)
    points = np.column_stack([np.full((len(depths), 2), 3000), depths])
    workspace.study(**study)
    finished = workspace.served("infer", write(workspace, points, values), ranks=2)
    assert finished.returncode == 0, finished.stderr
    found = perthoed.load_result(workspace.out).inferred.cooling

    matrix = np.column_stack([depths / 2500, cold(depths, 1)])
    precision = np.diag([1 / 100, 12 / 400])
    covariance = np.linalg.inv(matrix.T @ matrix / 0.04 + precision)
    mean = covariance @ (matrix.T @ values / 0.04 + precision @ [60, 10])
    assert (found.mean, found.std) == pytest.approx((mean[1], covariance[1, 1] ** 0.5), abs=0.005)
    mesh = meshio.read(workspace.out / "basin.vtu")
    expected = np.column_stack([-mesh.points[:, 2] / 2500, cold(-mesh.points[:, 2], 1)]) @ mean
    np.testing.assert_allclose(mesh.point_data["temperature"], expected, atol=0.05)


def test_a_design_trusts_shallow_holes_less_with_an_ice_age(workspace):
    study = flat([3, 3, 40]) | {"noise": WHITE_NOISE, "flux": {"degree": 0}}
    study["maps"] = {"depths": [3500]}
    plan = workspace.table("plan.csv", "x,y,depth", [(3000, 3000, 400)])
    steady, icy = (
        workspace.open(**study, **more).evaluate(plan)
        for more in ({}, {"climate": {"cooling": [5, 15]}})
    )
    rows = np.array([[0.4 / 1.5, cold(400, 1)], [1 / 1.5 + 1 / 4 + 1.5 / 2.5, cold(3500, 1)]])
    joint = rows * [100, 100 / 12] @ rows.T
    expected = np.sqrt(joint[1, 1] - joint[0, 1] ** 2 / (joint[0, 0] + 0.04))
    assert icy.maps[0].std_after == pytest.approx(expected, rel=1e-3)
    assert icy.maps[0].std_after > 3 * steady.maps[0].std_after
    assert noted(steady, "Warning: the well ends above 1,000 m")
    assert not noted(icy, "ice age")


def test_a_core_is_the_rock_at_its_depth(workspace):
    study = compacting(
        "grid", (2, 2, 8), flux={"degree": 0}, noise=WHITE_NOISE | {"core_error": 0.01}
    )
    pores = 0.63 * np.exp(-300 / 1960)
    core = {"conductivity": 1.8 * (0.6 / 1.5) ** pores, "depth": 300}
    table = write(workspace, np.array([[100.0, 100, 500]]), [30.0], std=[1e4])
    found = []
    for cores in ([core], 1.8 * (0.6 / 1.5) ** (0.63 * np.exp(-500 / 1960))):
        study["layers"][0] |= {"conductivity": [1, 2], "cores": cores}
        found.append(workspace.open(**study).infer(table).inferred.conductivity[0])
    assert (found[0].mean, found[0].std) == pytest.approx((1.8, 0.018), abs=0.003)
    assert found[1].mean == pytest.approx(1.8, abs=0.03)
    assert found[1].std > 4 * found[0].std


@pytest.mark.parametrize(("cooling", "warns"), [([0, 6], True), ([5, 15], False)])
def test_a_cooling_far_outside_its_range_gets_a_warning(workspace, cooling, warns):
    study = flat([3, 3, 80]) | {"noise": WHITE_NOISE, "climate": {"cooling": cooling}}
    study |= {"layers": [{"name": "A", "conductivity": 2.5}], "flux": {"degree": 0}}
    depths = np.arange(200.0, 2100, 200)
    points = np.column_stack([np.full((len(depths), 2), 3000), depths])
    table = write(workspace, points, 0.065 / 2.5 * depths + cold(depths, 13))
    notes = workspace.open(**study).infer(table).notes
    assert any("outside its range" in note for note in notes) == warns
