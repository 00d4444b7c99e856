"""What infer says when the conductivities are unknown too."""

import numpy as np
import pytest

import perthoed
from benchmarks.simulation import simulate
from tests.support.dense import dense_posterior
from tests.support.files import read_csv
from tests.support.processes import one_rank
from tests.support.readings import (
    PRIOR,
    ROUGH,
    TARGETS,
    noise_covariance,
    noted,
    wells,
    with_cores,
    write,
)
from tests.support.studies import OWN_ERROR


@pytest.mark.parametrize("case", ["default noise", "own errors and cores"])
def test_infer_against_quadrature(workspace, perth, case):
    points = wells(9)
    own = np.linspace(0.3, 1.2, 9) ** 2 if "own" in case else np.zeros(9)
    covariance = noise_covariance(points, own)
    values = perth.measured(points, covariance)
    cores = {"Middle": [3.1, 3.6]} if "cores" in case else {}
    table = write(workspace, points, values, **({"std": np.sqrt(own)} if own.any() else {}))
    workspace.table("targets.csv", "x,y,depth", TARGETS)
    study = workspace.open(layers=with_cores(**cores), selection={"targets": "targets.csv"})
    result = study.infer(table)

    # Since x(cθ) = x(θ) / c, a grid of ratios and of scales needs few solves.
    low, high = perth.conductivities.T
    places = np.vstack([points, TARGETS])
    scales = np.geomspace(low[2], high[2], 121)[1::2]
    ends = np.array([low[:2] / high[2], high[:2] / low[2]])
    for count in (50, 80):  # the second grid covers just what the first found to matter
        axes = np.geomspace(*ends, count).T
        ratios = np.stack([*np.meshgrid(*axes), np.ones((count, count))], axis=-1).reshape(-1, 3)
        thetas = (scales[:, None, None] * ratios).reshape(-1, 3)
        inside = np.flatnonzero(((thetas >= low) & (thetas <= high)).all(axis=1))
        scale, ratio = np.divmod(inside, len(ratios))
        matrices = perth.matrices(places, ratios)[ratio] / scales[scale, None, None]
        thetas = thetas[inside]
        weights, means, covariances = dense_posterior(matrices[:, :9], values, PRIOR, covariance)
        likely = ratios[ratio[weights > 1e-7 * weights.max()], :2]
        ends = np.array([0.95 * likely.min(axis=0), 1.05 * likely.max(axis=0)])
    weights *= thetas.prod(axis=1)  # the grid is even in the logarithms
    for core in cores.get("Middle", []):
        weights *= np.exp(-((np.log(core / thetas[:, 1]) / 0.1) ** 2) / 2)

    rows = np.concatenate(
        [np.broadcast_to(np.eye(5), (len(thetas), 5, 5)), matrices[:, 9:]], axis=1
    )
    centres = np.hstack([np.einsum("nip,np->ni", rows, means), thetas])
    variances = np.pad(np.einsum("nip,nip->ni", rows @ covariances, rows), ((0, 0), (0, 3)))
    mean = np.average(centres, axis=0, weights=weights)
    std = np.sqrt(np.average(variances + (centres - mean) ** 2, axis=0, weights=weights))
    inferred = result.inferred
    found = [*inferred.flux_coefficients, *inferred.targets, *inferred.conductivity]
    assert np.abs(([each.mean for each in found] - mean) / std).max() < 0.1
    assert np.abs([each.std for each in found] / std - 1).max() < 0.1
    assert result.uncertainty.after.flux_std == pytest.approx(np.linalg.norm(std[:5]), 0.1)
    assert not result.fit.contradicts

    result.save(workspace.out, plots=False)
    predicted = np.average(np.einsum("nkp,np->nk", matrices[:, :9], means), axis=0, weights=weights)
    listed = [float(row["predicted"]) for row in read_csv(workspace.out / "misfit.csv")]
    np.testing.assert_allclose(listed, predicted, atol=0.05)
    stds = np.array([float(row["std"]) for row in read_csv(workspace.out / "flux.csv")])
    assert np.sqrt(np.mean(stds**2)) == pytest.approx(np.linalg.norm(std[:5]), 0.1)


@pytest.mark.usefixtures("few_samples")
@pytest.mark.long
def test_error_bars_hold_in_simulation(workspace):
    workspace.table("targets.csv", "x,y,depth", TARGETS)
    result = workspace.open(
        flux={"degree": 1},
        noise=OWN_ERROR,
        reduction=ROUGH,
        selection={"targets": "targets.csv"},
    ).select()
    study = workspace.folder / "study.toml"
    found = simulate(study, {}, result.boreholes, 200, workspace.cache, one_rank())
    for tally in (found.flux, found.conductivity, found.temperature):
        assert 0.85 <= tally.coverage <= 0.95
    stated = result.uncertainty.after
    assert 0.85 <= stated.flux_std / found.flux.rms <= 1.35
    assert 0.85 <= np.sqrt(np.mean(np.square(stated.target_std))) / found.temperature.rms <= 1.35


def test_infer_is_the_same_on_two_ranks(workspace, perth):
    points = wells(5)
    uniform = np.array([66.0, 0, 0, 0, 0])
    values = perth.measured(points, noise_covariance(points, 0.25), flux=uniform)
    table = write(workspace, points, values)
    noise = OWN_ERROR | {"outliers": True}
    alone = workspace.open(noise=noise, flux={"degree": 0}, reduction=ROUGH).infer(table)
    finished = workspace.served("infer", table, ranks=2)
    assert finished.returncode == 0, finished.stderr
    shared = perthoed.load_result(workspace.out)
    flux = alone.inferred.mean_flux
    assert shared.inferred.mean_flux.mean == pytest.approx(flux.mean, abs=0.1 * flux.std)
    assert shared.validation.rms == pytest.approx(alone.validation.rms, 0.1)
    assert "effective sample size" in finished.stdout


@pytest.mark.usefixtures("few_samples")
def test_a_range_that_is_too_narrow_and_a_negative_flux_are_pointed_out(workspace, perth):
    points = wells(30)
    values = perth.measured(points, 0.25 * np.eye(30), np.array([1.2, 3.9, 4.4]))
    study = workspace.open(noise=OWN_ERROR, reduction=ROUGH)
    result = study.infer(write(workspace, points, values))
    assert noted(result, "Upper is pressed against the lower end")
    assert not noted(result, "negative")
    values = perth.measured(points, 0.25 * np.eye(30), flux=np.array([20, 20, 0, 0, 0]))
    result = study.infer(write(workspace, points, values))
    assert noted(result, "flux comes out negative")
