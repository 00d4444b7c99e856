"""Kinds of reading: their corrections, their biases, and heat flows."""

import numpy as np
import pytest
import rasterio

import perthoed
from perthoed.observations.corrections import FORMULAS, correction, horner
from tests.support.files import read_csv
from tests.support.flat_layers import WHITE_NOISE, column, flat
from tests.support.readings import noted
from tests.support.varied import logs, wide


def study(**changes):
    return flat([3, 3, 16]) | {"noise": WHITE_NOISE, "flux": {"degree": 0}} | changes


def inferred(workspace, header, rows, **changes):
    result = workspace.open(**study(**changes)).infer(workspace.table("wells.csv", header, rows))
    return result.save(workspace.out, plots=False)


def test_exact_values():
    harrison = correction(FORMULAS["harrison"], np.array([300, 2000, 3000, 3895, 6000.0]))
    np.testing.assert_allclose(harrison[:3], [0, 10.6444, 17.1879], atol=1e-4)
    assert harrison[4] == harrison[3] > 19
    assert correction(FORMULAS["kehle"], np.array(2000.0)) == pytest.approx(13.4862, abs=1e-4)
    settled = horner(np.array([115.0, 120]), np.array([8.0, 12]), np.full(2, 10.0))
    assert settled == pytest.approx(134.80, abs=0.005)


def test_each_reading_shows_its_kind_its_raw_value_and_its_correction(workspace):
    rows = [
        (1000, 1000, 2000, 50, "BHT", "", ""),
        (2000, 1000, 3900, 115, "bht", 8, 600),
        (2000, 1000, 3900, 120, "", 12, 600),
        (3000, 1000, 2000, 56, "[cBHT]", "", ""),
        (4000, 1000, 1000, 40, "LOGeq", "", ""),
        (5000, 1000, 3500, 70, "Old wells", "", ""),
        (6000, 1000, 3500, 76, "bht", 6, 600),
    ]
    readings = {"kind": "bht", "old_wells": {"error": 12, "bias": [-30, 0]}}
    header = "x,y,depth,temperature,kind,hours,Circulation (min)"
    result = inferred(workspace, header, rows, readings=readings)
    listed = read_csv(workspace.out / "misfit.csv")
    assert [row["kind"] for row in listed] == ["bht", "horner", "bht", "log", "old_wells", "bht"]
    assert [float(row["raw"]) for row in listed] == [50, 120, 56, 40, 70, 76]
    added = [float(row["correction"]) for row in listed]
    np.testing.assert_allclose(added, [10.644, 14.80, 0, 0, 0, 18.701], atol=0.005)
    assert [each.name for each in result.inferred.bias] == ["bht", "horner", "old_wells"]
    assert [each.readings for each in result.validation.by_kind] == [3, 1, 1, 1]
    assert noted(result, "made for depths down to 3,000 m")
    assert perthoed.load_result(workspace.out) == result


def test_a_heading_that_says_bht_changes_nothing_and_its_advice_works(workspace):
    rows = [(1000, 1000, 2000, 45), (5000, 3000, 3000, 63)]
    plain = inferred(workspace, "x,y,depth,temperature", rows)
    result = inferred(workspace, "x,y,depth,BHT (°C)", rows)
    assert result.inferred == plain.inferred
    assert not noted(plain, "BHT")
    (warning,) = noted(result, "bottom-hole temperatures (BHT) are taken as the rock's")
    path = workspace.folder / "study.toml"
    path.write_text(path.read_text() + warning.partition("\n")[2])
    advised = perthoed.Study(path, cache=workspace.cache).infer(workspace.folder / "wells.csv")
    assert advised.inferred.readings[0].temperature == pytest.approx(55.6444)
    assert not noted(advised, "are taken as the rock's")


@pytest.mark.parametrize(
    ("heading", "added"),
    [("BHT corrected", 0), ("Corrected BHT (C)", 0), ("cBHT", 0), ("BHT uncorrected", 10.6444)],
)
def test_nothing_is_corrected_twice(workspace, heading, added):
    result = inferred(
        workspace, f"x,y,depth,{heading}", [(9, 9, 2000, 55)], readings={"kind": "bht"}
    )
    assert result.inferred.readings[0].correction == pytest.approx(added)


@pytest.mark.parametrize("tests", [10, 0])
def test_a_few_good_readings_calibrate_many_poor_ones(workspace, tests):
    generator = np.random.default_rng(1)
    depths = generator.uniform(1500, 3900, 200 + tests)
    is_bht = np.arange(len(depths)) < 200
    stds = np.where(is_bht, 9, 4)
    values = column(depths, 66, np.zeros(3)) - 12 * is_bht + generator.normal(0, stds)
    places = generator.uniform(0, 6000, (2, len(depths)))
    rows = zip(*places, depths, values, np.where(is_bht, "bht", "dst"), strict=True)
    workspace.table("targets.csv", "x,y,depth", [(3000, 3000, 3000)])
    changes = {"readings": {"bht": {"correction": "none"}}, "selection": {"targets": "targets.csv"}}
    found = inferred(workspace, "x,y,depth,temperature,kind", rows, **changes).inferred

    matrix = np.column_stack([column(depths, 1, np.zeros(3)), is_bht]) / stds[:, None]
    precision = np.diag([1 / 100, 12 / 900])
    covariance = np.linalg.inv(matrix.T @ matrix + precision)
    mean = covariance @ (matrix.T @ (values / stds) + precision @ [60, -15])
    (bias,) = found.bias
    assert (bias.mean, bias.std) == pytest.approx((mean[1], covariance[1, 1] ** 0.5), abs=1e-3)
    assert bias.q05 < -12 < bias.q95
    assert found.targets[0].q05 < column(3000, 66, np.zeros(3)) < found.targets[0].q95


def test_each_kinds_error_is_fitted(workspace):
    generator = np.random.default_rng(2)
    depths = generator.uniform(1500, 3900, 240)
    is_poor = np.arange(240) % 2
    values = column(depths, 60, np.zeros(3)) + generator.normal(0, 1.5 + 8.5 * is_poor)
    rows = zip(
        *generator.uniform(0, 6000, (2, 240)),
        depths,
        values,
        np.where(is_poor, "production", "dst"),
        strict=True,
    )
    changes = {"readings": {}, "noise": WHITE_NOISE | {"fit": True}}
    found = inferred(workspace, "x,y,depth,temperature,kind", rows, **changes).inferred
    assert found.own_errors == pytest.approx({"dst": 1.5, "production": 10}, rel=0.2)
    assert found.own_error_growth == pytest.approx(0, abs=0.5)  # three standard errors


def test_an_error_that_grows_with_depth_is_fitted_and_holds_at_each_depth(workspace):
    generator = np.random.default_rng(3)
    depths = generator.uniform(600, 3900, 400)
    values = column(depths, 60, np.zeros(3)) + generator.normal(0, depths / 500)
    rows = zip(*generator.uniform(0, 6000, (2, 400)), depths, values, strict=True)
    changes = {"readings": {"kind": "dst"}, "noise": WHITE_NOISE | {"fit": True}}
    result = inferred(workspace, "x,y,depth,temperature", rows, **changes)
    assert result.inferred.own_error_growth == pytest.approx(1, abs=0.2)
    assert result.inferred.own_errors["dst"] == pytest.approx(np.median(depths) / 500, rel=0.12)
    assert 0.8 <= result.validation.deep.coverage_90 <= 0.98
    assert result.validation.coverages == pytest.approx(result.validation.intervals, abs=0.07)


def test_deep_readings_that_the_rest_do_not_foretell_get_a_warning(workspace):
    points = logs(30, [1000, 1500, 2000, 2500, 3800], width=6000)
    values = column(points[:, 2], 60, np.zeros(3)) + 8 * (points[:, 2] > 3000)
    result = inferred(workspace, "x,y,depth,temperature", np.column_stack([points, values]))
    assert any("just 0% of the deepest readings" in note for note in result.notes)


@pytest.mark.parametrize("heading", ["heat_flow,std", "Heat flow (mW/m²),q_uncertainty"])
def test_heat_flows_alone_give_the_flux_whatever_the_conductivities(workspace, heading):
    layers = [layer | {"conductivity": [1, 5]} for layer in flat([1], heat=(2, 0, 1))["layers"]]
    rows = [(1000, 1000, 76, 2), (5000, 3000, 72, 2)]
    result = inferred(workspace, f"x,y,{heading}", rows, layers=layers)
    result.save(workspace.out)
    variance = 1 / (2 / 4 + 1 / 100)
    flux = result.inferred.mean_flux
    assert (flux.mean, flux.std) == pytest.approx((variance * (35 + 0.6), variance**0.5), abs=0.02)
    assert result.inferred.conductivity[0].std == pytest.approx(4 / 12**0.5, rel=0.1)


def test_a_heat_flow_beside_a_temperature_gives_the_conductivity(workspace):
    changes = study(readings={"kind": "log"})
    changes["layers"][0]["conductivity"] = [1, 4]
    changes["basin"]["temperature_coefficient"] = 0.001
    temperature = column(1000, 70, np.zeros(3), coefficient=0.001)
    rows = [(1000, 1000, 1000, temperature, "", ""), (5000, 3000, "", "", 0.07, 0.0005)]
    header = "x,y,depth,temperature,heat flow (W/m2),heat flow error"
    workspace.study(**changes)
    finished = workspace.served("infer", workspace.table("wells.csv", header, rows), ranks=2)
    assert finished.returncode == 0, finished.stderr
    found = perthoed.load_result(workspace.out).inferred
    assert found.conductivity[0].mean == pytest.approx(1.5, abs=0.01)
    assert [each.kind for each in found.readings] == ["log", "heat_flow"]


def test_the_map_of_heat_flow_follows_a_value_in_rock_that_varies(workspace):
    variation = {"correlation_length": 4000, "model": "gaussian"}
    sections = wide(variation=variation, flux={"degree": 0, "std": [0.1]})
    sections["basin"] |= {"x": [0, 24_000], "y": [0, 24_000]}
    table = workspace.table("flows.csv", "x,y,heat_flow,std", [(11_000, 11_000, 63, 0.1)])
    workspace.run("infer", table, **sections)
    with rasterio.open(workspace.out / "surface_heat_flow.tif") as raster:
        (near, far) = raster.sample([(11_000, 11_000), (23_000, 23_000)])
    assert near[:2] == pytest.approx((63, 0.1), abs=0.05)
    assert far[0] == pytest.approx(60, abs=0.2)
    assert far[1] > 1


def test_existing_bottom_hole_temperatures_in_a_rehearsal(workspace):
    points = logs(12, [2500])
    rows = [(*point, 66 + number % 5) for number, point in enumerate(points)]
    workspace.table("old.csv", "x,y,depth,BHT", rows)
    sections = wide(readings={"kind": "bht"}, constraints={"existing": "old.csv"})
    sections["basin"]["cells"] = [16, 16, 16]
    plan = workspace.table("plan.csv", "x,y,depth", logs(2, [2500], seed=5))
    found = workspace.open(**sections).rehearse(plan, 40).rehearsal
    assert 0.85 <= found.stated / found.true <= 1.25


@pytest.mark.parametrize(
    ("readings", "kind", "cause"),
    [
        ({}, "guess", "row 2: 'guess' is no kind of reading"),
        ({"kind": "bth"}, "", "readings: 'bth' is no kind"),
        ({"correction": "kehle"}, "", "readings: correction: unknown key"),
        ({"bht": {"eror": 2}}, "", "readings.bht.eror: unknown key; did you mean error"),
        ({"bht": {"error": -2}}, "", "readings.bht.error"),
        ({"bht": {"bias": [2, -2]}}, "", "readings.bht.bias"),
    ],
)
def test_what_is_wrong_is_named(workspace, readings, kind, cause):
    with pytest.raises(perthoed.InputError, match=cause):
        inferred(
            workspace, "x,y,depth,temperature,kind", [(9, 9, 900, 40, kind)], readings=readings
        )
