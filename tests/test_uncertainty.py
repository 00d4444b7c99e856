"""What a basin's results say when the conductivities are unknown too."""

import tomllib

import numpy as np
import pytest

import perthoed
from benchmarks.simulation import simulate
from perthoed.errors import InputError
from tests.support.dense import dense_posterior
from tests.support.files import read_csv
from tests.support.processes import one_rank
from tests.support.readings import (
    PRIOR,
    ROUGH,
    TARGETS,
    basin_model,
    measured,
    noise_covariance,
    noted,
    wells,
    with_cores,
    write,
)
from tests.support.studies import OWN_ERROR


@pytest.mark.parametrize("case", ["default noise", "own errors and cores"])
def test_infer_against_quadrature(workspace, case):
    points = wells(9)
    own = np.linspace(0.3, 1.2, 9) ** 2 if "own" in case else np.zeros(9)
    covariance = noise_covariance(points, own)
    values = measured(workspace, points, covariance)
    cores = {"Middle": [3.1, 3.6]} if "cores" in case else {}
    table = write(workspace, points, values, **({"std": np.sqrt(own)} if own.any() else {}))
    workspace.table("targets.csv", "x,y,depth", TARGETS)
    study = workspace.open(layers=with_cores(**cores), selection={"targets": "targets.csv"})
    result = study.infer(table)

    # Since x(cθ) = x(θ) / c, a grid of ratios and of scales needs few solves.
    low, high = workspace.stages().conductivities.T
    model = basin_model(workspace, np.vstack([points, TARGETS]))
    scales = np.geomspace(low[2], high[2], 121)[1::2]
    ends = np.array([low[:2] / high[2], high[:2] / low[2]])
    for count in (50, 80):  # the second grid covers just what the first found to matter
        axes = np.geomspace(*ends, count).T
        ratios = np.stack([*np.meshgrid(*axes), np.ones((count, count))], axis=-1).reshape(-1, 3)
        thetas = (scales[:, None, None] * ratios).reshape(-1, 3)
        inside = np.flatnonzero(((thetas >= low) & (thetas <= high)).all(axis=1))
        scale, ratio = np.divmod(inside, len(ratios))
        matrices, thetas = model(ratios)[ratio] / scales[scale, None, None], thetas[inside]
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


def test_error_bars_hold_in_simulation(workspace, monkeypatch):
    from perthoed.bayes import sampler

    monkeypatch.setattr(sampler, "wanted_effective", lambda _: sampler.LEAST_EFFECTIVE)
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


def test_infer_is_the_same_on_two_ranks(workspace):
    points = wells(5)
    uniform = np.array([66.0, 0, 0, 0, 0])
    values = measured(workspace, points, noise_covariance(points, 0.25), flux=uniform)
    table = write(workspace, points, values)
    noise = OWN_ERROR | {"outliers": True}
    alone = workspace.open(noise=noise, flux={"degree": 0}, reduction=ROUGH).infer(table)
    finished = workspace.cli("infer", table, ranks=2)
    assert finished.returncode == 0, finished.stderr
    shared = perthoed.load_result(workspace.out)
    flux = alone.inferred.mean_flux
    assert shared.inferred.mean_flux.mean == pytest.approx(flux.mean, abs=0.1 * flux.std)
    assert shared.validation.rms == pytest.approx(alone.validation.rms, 0.1)
    assert "effective sample size" in finished.stdout


def test_an_outlier_is_listed_and_does_not_drag_the_fit(workspace):
    points = wells(25)
    values = measured(workspace, points, noise_covariance(points, 0.25))
    study = workspace.open(noise=OWN_ERROR, reduction=ROUGH)
    clean = study.infer(write(workspace, points, values)).inferred
    table = write(workspace, points, values + 60 * np.eye(25)[7])
    dragged = study.infer(table)
    robust = workspace.open(noise=OWN_ERROR | {"outliers": True}, reduction=ROUGH).infer(table)

    def shifts(inferred):
        pairs = zip(inferred.readings, clean.readings, strict=True)
        return [abs(one.predicted - other.predicted) for one, other in pairs]

    assert max(shifts(robust.inferred)) < 0.5 < 5 < max(shifts(dragged.inferred))
    assert robust.inferred.outliers == (7,)
    assert "R8 at" in noted(robust, "outliers")[0]
    assert (dragged.fit.contradicts, robust.fit.contradicts) == (True, False)


def test_outliers_need_an_error_of_their_own(workspace):
    with pytest.raises(InputError, match=r"study\.toml: noise\.outliers: .*independent_variance"):
        workspace.open(noise={"outliers": True}).infer(write(workspace, wells(3), [30, 40, 50]))


def test_fitted_noise_is_near_the_truth_and_can_be_pasted(workspace):
    points = wells(50, per_well=3)
    ratio = np.minimum(np.linalg.norm(points[:, None, :2] - points[:, :2], axis=2) / 25e3, 1)
    covariance = 9 * (1 - 1.5 * ratio + 0.5 * ratio**3) + 2 * np.eye(150)
    table = write(workspace, points, measured(workspace, points, covariance))
    result = workspace.open(noise={"fit": True, "common_variance": 0}, reduction=ROUGH).infer(table)
    noise = result.inferred.noise
    # Each within about three of its standard errors.
    assert 1.3 < noise.independent_variance < 3
    assert 4 < noise.correlated_variance < 25
    assert 12e3 < noise.range < 70e3
    assert 0.8 < result.validation.coverage_90 <= 1
    assert result.validation.rms < result.validation.baseline_rms
    assert noted(result, "neighbouring wells share a misfit of about")
    pasted = tomllib.loads(noted(result, "was fitted")[0].split("\n", 1)[1])
    assert pasted == pytest.approx(vars(noise), 1e-3)
    assert not workspace.open(noise=pasted, reduction=ROUGH).infer(table).fit.contradicts


def test_a_std_column_stands_for_the_independent_variance(workspace):
    points = wells(3, per_well=2)
    values = measured(workspace, points, np.eye(6))
    stated = workspace.open(noise={"independent_variance": 4}).infer(
        write(workspace, points, values)
    )
    table = write(workspace, points, values, **{"Std (°F)": np.full(6, 3.6)})
    listed = workspace.open().infer(table)
    assert listed.posterior.flux_std == pytest.approx(stated.posterior.flux_std)
    assert listed.inferred.mean_flux.std == pytest.approx(stated.inferred.mean_flux.std, 0.1)
    assert not noted(listed, "no error of their own")
    with pytest.raises(InputError, match=r"readings\.csv, row 2: the std -1 is below 0"):
        workspace.open().infer(write(workspace, points, values, std=-np.ones(6)))


def test_a_range_that_is_too_narrow_and_a_negative_flux_are_pointed_out(workspace):
    points = wells(30)
    values = measured(workspace, points, 0.25 * np.eye(30), np.array([1.2, 3.9, 4.4]))
    study = workspace.open(noise=OWN_ERROR, reduction=ROUGH)
    result = study.infer(write(workspace, points, values))
    assert noted(result, "Upper is pressed against the lower end")
    assert not noted(result, "negative")
    values = measured(workspace, points, 0.25 * np.eye(30), flux=np.array([20, 20, 0, 0, 0]))
    result = study.infer(write(workspace, points, values))
    assert noted(result, "flux comes out negative")


def test_select_states_the_prior_and_the_gains_with_everything_unknown(workspace):
    workspace.table("targets.csv", "x,y,depth", TARGETS)
    study = workspace.open(noise=OWN_ERROR, selection={"targets": "targets.csv"})
    result = study.select()
    uncertainty = result.uncertainty
    assert uncertainty.prior.flux_std == pytest.approx(uncertainty.before.flux_std)
    assert uncertainty.after.flux_std > 2 * uncertainty.with_known_conductivities.flux_std
    assert result.history[-1].joint_flux_std == pytest.approx(uncertainty.after.flux_std)

    rest = [(hole.x, hole.y, hole.depth) for hole in result.boreholes[1:]]
    fewer = study.evaluate(workspace.table("fewer.csv", "x,y,depth", rest))
    assert result.boreholes[0].joint_flux_std_without == pytest.approx(
        fewer.uncertainty.after.flux_std
    )

    generator = np.random.default_rng(0)
    thetas = generator.uniform(*workspace.stages().conductivities.T, (4000, 3))
    fluxes = generator.normal(PRIOR.mean, PRIOR.std, (4000, 5))
    temperatures = np.einsum("ntp,np->nt", basin_model(workspace, TARGETS)(thetas), fluxes)
    assert uncertainty.prior.target_std == pytest.approx(temperatures.std(axis=0), 0.1)


def test_select_starts_from_what_the_wells_and_cores_have_measured(workspace):
    points = wells(12)
    values = measured(workspace, points, noise_covariance(points, 0.25))
    workspace.table("targets.csv", "x,y,depth", TARGETS)
    table = write(workspace, points, values)
    study = workspace.open(
        layers=with_cores(Upper=[2.5]),
        noise=OWN_ERROR,
        reduction=ROUGH,
        constraints={"existing": table.name},
        selection={"targets": "targets.csv"},
    )
    result = study.select()
    before, known = result.uncertainty.before, study.infer(table).uncertainty.after
    assert before.flux_std == pytest.approx(known.flux_std, 0.1)
    assert before.target_std == pytest.approx(known.target_std, 0.15)
    assert result.uncertainty.after.flux_std < before.flux_std
    assert not noted(result, "contradict") + noted(result, "without their temperatures")

    write(workspace, points, values + 30 * np.eye(12)[3])
    assert "is off by" in noted(study.select(), "existing wells contradict")[0]
    table.write_text(table.read_text().replace("temperature", "temperature (furlongs)"))
    assert noted(study.select(), "count without their temperatures")


def test_cores_alone_narrow_what_a_design_leaves(workspace):
    cores = with_cores(Upper=[3.0], Middle=[3.0], Lower=[3.0])
    plain = workspace.open(noise=OWN_ERROR).select().uncertainty
    cored = workspace.open(noise=OWN_ERROR | {"core_error": 1e-3}, layers=cores).select()
    assert cored.uncertainty.after.flux_std < 0.5 * plain.after.flux_std
    known = cored.uncertainty.with_known_conductivities
    assert cored.uncertainty.after.flux_std == pytest.approx(known.flux_std, 0.01)


@pytest.mark.parametrize(
    ("configurations", "words"), [("reference", "taken as known"), (60, "conductivities unknown")]
)
def test_the_answer_says_what_is_taken_as_known(workspace, configurations, words):
    from perthoed.report.wording import answer

    result = workspace.open(selection={"configurations": configurations}).select()
    assert words in " ".join(answer(result))
    is_known = result.uncertainty.after.flux_std == pytest.approx(result.posterior.flux_std)
    assert is_known == (configurations == "reference")


def test_readings_with_no_error_of_their_own_get_a_warning(workspace):
    assert noted(workspace.open().select(), "no error of their own")
    assert not noted(workspace.open(noise=OWN_ERROR).select(), "no error of their own")
    coarse = {"basin.cells": [6, 6, 8], "sites.grid": [5, 5], "reduction.checks": 100}
    assert not noted(perthoed.Study("perth", coarse, workspace.cache).select(), "of their own")
