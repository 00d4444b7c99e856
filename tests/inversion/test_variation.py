"""Inference in rock that varies, against a plain dense Gaussian process."""

import meshio
import numpy as np
import pytest
import rasterio
import scipy.special

import perthoed
from perthoed.report.checks import of_fit
from perthoed.report.wording import answer
from tests.support.flat_layers import BASES, LAYERS
from tests.support.readings import noted, write
from tests.support.varied import VARIATION, WIDE, logs, wide

CONDUCTIVITIES = np.array([conductivity for _, conductivity in LAYERS])
TOPS = np.append(0, BASES[:-1])


def crossed(points):
    return np.clip(points[:, 2:], TOPS, BASES) - TOPS


def causes(points, flux=60.0):
    """Return the column responses of the layers, the horizons and the ground."""
    gradients = 1e-3 * flux / CONDUCTIVITIES
    shifts = 0.03 * BASES[:-1]
    below = scipy.special.ndtr((points[:, 2:] - BASES[:-1]) / shifts)
    by_bases = shifts * -np.diff(gradients) * below
    return 0.1 * gradients * crossed(points), by_bases, np.ones((len(points), 1))


def covariance(points, flux=60.0):
    responses = np.hstack(causes(points, flux))
    distances = np.linalg.norm(points[:, None, :2] - points[:, :2], axis=2)
    by_flux = 3e-3 * crossed(points) @ (1 / CONDUCTIVITIES)
    return responses @ responses.T * np.exp(-((distances / 1e5) ** 2) / 2) + np.outer(
        by_flux, by_flux
    )


def prior_mean(points):
    return 10 + 0.06 * crossed(points) @ (1 / CONDUCTIVITIES)


def measured(points, seed=0):
    noisy = covariance(points) + 0.25 * np.eye(len(points))
    return np.random.default_rng(seed).multivariate_normal(
        prior_mean(points), noisy, method="cholesky"
    )


def dense_process(points, values, wanted, flux):
    count = len(points)
    joint = covariance(np.vstack([points, wanted]), flux)
    gains = np.linalg.solve(joint[:count, :count] + 0.25 * np.eye(count), joint[:count, count:])
    variances = np.diag(joint)[count:] - np.einsum("rw,rw->w", gains, joint[:count, count:])
    return prior_mean(wanted) + (values - prior_mean(points)) @ gains, np.sqrt(variances)


@pytest.mark.parametrize("ranks", [1, 2])
def test_targets_maps_and_nodes_agree_with_a_dense_process(workspace, ranks):
    points = logs(7)
    values = measured(points)
    targets = np.vstack([points[:3], logs(4, (2500, 3500), seed=1)])
    workspace.table("targets.csv", "x,y,depth", targets)
    workspace.study(**wide(selection={"targets": "targets.csv"}))
    finished = workspace.served("infer", write(workspace, points, values), ranks=ranks)
    assert finished.returncode == 0, finished.stderr
    result = perthoed.load_result(workspace.out)
    flux = result.inferred.mean_flux.mean

    def check(wanted, means, stds, tolerance):
        expected, spread = dense_process(points, values, wanted, flux)
        np.testing.assert_allclose(means, expected, atol=0.1)
        np.testing.assert_allclose(stds, spread, rtol=tolerance)

    check(targets, *np.transpose([(each.mean, each.std) for each in result.inferred.targets]), 0.02)
    assert result.inferred.targets[2].std < 0.5 < 2 < max(result.uncertainty.after.target_std)
    with rasterio.open(workspace.out / "temperature_2500m.tif") as raster:
        x, y = raster.xy(*np.indices(raster.shape).reshape(2, -1))
        cells = np.column_stack([x, y, np.full(len(x), 2500)])
        check(cells, raster.read(1).ravel(), raster.read(2).ravel(), 0.03)
    mesh = meshio.read(workspace.out / "basin.vtu")
    level = np.flatnonzero(np.isclose(mesh.points[:, 2], -3000) & mesh.points[:, :2].all(axis=1))
    level = level[mesh.points[level, :2].max(axis=1) < WIDE]
    nodal = [mesh.point_data[name][level] for name in ("temperature", "temperature_std")]
    check(mesh.points[level] * [1, 1, -1], *nodal, 0.15)  # the stds come from the coarse map


def test_a_design_foresees_the_dense_error_and_its_causes(workspace):
    points = logs(5, [2500])
    targets = logs(6, [3000], seed=2)
    workspace.table("targets.csv", "x,y,depth", targets)
    plan = workspace.table("plan.csv", "x,y,depth", points)
    selection = {"targets": "targets.csv"}
    result = workspace.open(**wide(selection=selection)).evaluate(plan)
    stds = dense_process(points, prior_mean(points), targets, 60)[1]
    np.testing.assert_allclose(result.uncertainty.after.target_std, stds, rtol=0.01)

    # The estimate is a weighted sum of the readings, so each cause's part of its error is plain.
    both = np.vstack([points, targets])
    joint = covariance(both)
    weights = np.linalg.solve(joint[:5, :5] + 0.25 * np.eye(5), joint[:5, 5:])
    errors = np.vstack([weights, -np.eye(6)])
    distances = np.linalg.norm(both[:, None, :2] - both[:, :2], axis=2)
    shares = {each.cause: each.share for each in result.error_budget.causes}
    names = ("variation within layers", "horizons", "ground")
    for name, each in zip(names, causes(both), strict=True):
        part = each @ each.T * np.exp(-((distances / 1e5) ** 2) / 2)
        expected = np.trace(errors.T @ part @ errors) / np.sum(stds**2)
        assert shares[name] == pytest.approx(expected, abs=0.005)


def test_a_study_without_variation_says_what_ordinary_variation_would_leave(workspace):
    points = logs(6)
    table = write(workspace, points, measured(points))
    noise = {"independent_variance": 0.25, "correlated_variance": 0, "common_variance": 0}
    study = wide(noise=noise)
    del study["variation"]
    plain = workspace.open(**study).infer(table)
    varied = workspace.open(**study, variation={}).infer(table)
    assert plain.ordinary_variation.error == pytest.approx(varied.maps[0].std_after, rel=0.1)
    assert plain.ordinary_variation.error > 10 * plain.maps[0].std_after
    assert "ordinary variation" in answer(plain)[1]
    assert varied.ordinary_variation is None


@pytest.mark.long
def test_the_fit_finds_the_sizes_beside_noise_and_outliers(workspace):
    points = logs(70)
    values = measured(points) + 30 * np.eye(len(points))[100]
    wrong = {"conductivity": 0.04, "correlation_length": 200_000, "model": "gaussian", "fit": True}
    noise = {"fit": True, "outliers": True, "independent_variance": 9}
    result = workspace.open(**wide(variation=wrong, noise=noise)).infer(
        write(workspace, points, values)
    )
    found = result.inferred
    assert found.variation.conductivity == pytest.approx(0.1, rel=0.35)
    assert found.variation.correlation_length == pytest.approx(100_000, rel=0.2)
    assert 0.1 < found.noise.independent_variance < 0.4
    assert found.noise.correlated_variance == 0
    assert 100 in found.outliers
    assert 0.82 < result.validation.coverage_90 < 0.97
    assert result.validation.deep.rms < result.validation.deep.kriging_rms
    assert noted(result, "under [variation]")


def test_the_deep_test_sees_nothing_of_what_it_holds_out(workspace):
    points = logs(8, (500, 900, 1500, 1900, 3500))
    values = measured(points)
    study = workspace.open(**wide(variation=VARIATION | {"fit": True}))
    first, second = (
        study.infer(write(workspace, points, values + shift * (points[:, 2] == 3500)))
        for shift in (0, 20)
    )
    assert first.validation.deep.readings == tuple(range(4, 40, 5))
    shifts = np.subtract(second.validation.deep.errors, first.validation.deep.errors)
    np.testing.assert_allclose(shifts, 20, atol=1e-3)
    line = np.polyfit(points[points[:, 2] < 3500, 2], values[points[:, 2] < 3500], 1)
    errors = values[4::5] - np.polyval(line, 3500)
    assert first.validation.deep.baseline_rms == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_a_baseline_that_wins_is_said_to(workspace):
    points = logs(8, (500, 900, 1500, 1900, 3500))
    result = workspace.open(**wide()).infer(write(workspace, points, 10 + 0.03 * points[:, 2]))
    assert "the straight line and kriging do better than the model" in of_fit(result)[2]


@pytest.mark.parametrize("fit", [False, True])
def test_one_well_repeated_readings_and_a_layer_that_pinches_out(workspace, fit):
    corners = [(x, y, -1000 - 2000 * (x / WIDE - 0.5)) for x in (0, WIDE) for y in (0, WIDE)]
    study = wide(variation=VARIATION | {"fit": fit})
    study["layers"][1]["base"] = str(workspace.table("base.csv", "x,y,z", corners))
    points = np.array([(1e5, 1e5, 1500), (1e5, 1e5, 1500), (1e5, 1e5, 2500)])
    result = workspace.open(**study).infer(write(workspace, points, [60.2, 59.8, 84.0]))
    predicted = [each.predicted for each in result.inferred.readings]
    np.testing.assert_allclose(predicted, [60, 60, 84], atol=0.4)
    assert 2 < result.maps[0].std_after < 12


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"conductivity": -0.1}, "variation.conductivity"),
        ({"correlation_length": 0}, "variation.correlation_length"),
        ({"horizons": 3}, "variation.horizons"),
        ({"model": "smooth"}, "variation.model"),
    ],
)
def test_bad_values_are_refused(workspace, keys, cause):
    with pytest.raises(perthoed.InputError, match=cause):
        workspace.open(**wide(variation=keys))


def test_doubtful_values_get_a_warning(workspace):
    result = workspace.open(
        **wide(variation={"conductivity": 0.6, "correlation_length": 8})
    ).check()
    assert noted(result, "Warning: variation.conductivity is 0.6")
    assert noted(result, "Warning: variation.correlation_length is 8 m")
