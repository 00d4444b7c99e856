"""The keys of the noise: own errors, outliers, and fitting."""

import tomllib

import numpy as np
import pytest

import perthoed
from perthoed.errors import InputError
from tests.support.readings import ROUGH, noise_covariance, noted, wells, write
from tests.support.studies import OWN_ERROR


def test_an_outlier_is_listed_and_does_not_drag_the_fit(workspace, perth):
    points = wells(25)
    values = perth.measured(points, noise_covariance(points, 0.25))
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


@pytest.mark.long
def test_fitted_noise_is_near_the_truth_and_can_be_pasted(workspace, perth):
    points = wells(50, per_well=3)
    ratio = np.minimum(np.linalg.norm(points[:, None, :2] - points[:, :2], axis=2) / 25e3, 1)
    covariance = 9 * (1 - 1.5 * ratio + 0.5 * ratio**3) + 2 * np.eye(150)
    table = write(workspace, points, perth.measured(points, covariance))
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


@pytest.mark.usefixtures("few_samples")
def test_a_std_column_stands_for_the_independent_variance(workspace, perth):
    points = wells(3, per_well=2)
    values = perth.measured(points, np.eye(6))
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


def test_readings_with_no_error_of_their_own_get_a_warning(workspace):
    assert noted(workspace.open().select(), "no error of their own")
    assert not noted(workspace.open(noise=OWN_ERROR).select(), "no error of their own")
    coarse = {"basin.cells": [6, 6, 8], "sites.grid": [5, 5], "reduction.checks": 100}
    assert not noted(perthoed.Study("perth", coarse, workspace.cache).select(), "of their own")
