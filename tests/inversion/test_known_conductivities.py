"""The Gaussian posterior of infer, at given conductivities."""

import itertools

import numpy as np
import pytest

from perthoed.errors import InputError
from tests.support.files import read_csv
from tests.support.perth import PRIOR, SITES, response, spherical
from tests.support.studies import small_study


def warm_basin():
    layers = [layer | {"heat_production": 1.5} for layer in small_study()["layers"]]
    return {"layers": layers, "basin": {"surface_temperature": 18}}


def temperatures(workspace, flux, theta=None):
    stages = workspace.stages(**warm_basin())
    theta = stages.reference if theta is None else theta
    probes = stages.domain.probes(np.array(SITES) * [1, 1, -1] + [0, 0, 1000])[0]
    return stages.problem.read(probes, stages.problem.state(theta, np.array(flux, dtype=float)))


def readings(workspace, values):
    return workspace.table(
        "readings.csv", "x,y,depth,temperature", np.column_stack([SITES, values])
    )


@pytest.mark.usefixtures("few_samples")
def test_infer_recovers_a_known_flux(workspace):
    flux = np.array([72, -6, 4, 2, -3])
    table = readings(workspace, temperatures(workspace, flux))
    record = workspace.run("infer", table, noise={"scale": 1e-6}, **warm_basin())
    np.testing.assert_allclose(record["posterior"]["mean"], flux, atol=1e-3)
    assert record["inferred"]["mean_flux"]["q05"] < 72 < record["inferred"]["mean_flux"]["q95"]
    known = {"selection": {"configurations": "reference"}}
    record = workspace.run("infer", table, noise={"scale": 1e-6}, **known, **warm_basin())
    assert not record["fit"]["contradicts"]
    assert max(abs(float(row["misfit"])) for row in read_csv(workspace.out / "misfit.csv")) < 1e-3
    centre = read_csv(workspace.out / "flux.csv")[51 * 51 // 2]
    assert float(centre["flux"]) == pytest.approx(72 - np.sqrt(5) / 2 * (2 - 3), abs=1e-2)


@pytest.mark.usefixtures("few_samples")
def test_spread_covers_the_posterior_at_each_corner(workspace):
    measured = temperatures(workspace, [65, 3, 0, 1, 0])
    spread = workspace.run("infer", readings(workspace, measured), **warm_basin())["posterior"][
        "spread"
    ]
    stages, means = workspace.stages(), []
    for theta in map(np.array, itertools.product(*stages.conductivities)):
        matrix = response(stages, SITES, theta).matrix
        gain = (
            PRIOR @ matrix.T @ np.linalg.inv(matrix @ PRIOR @ matrix.T + spherical(np.array(SITES)))
        )
        means.append(60 + (gain @ (measured - temperatures(workspace, [60, 0, 0, 0, 0], theta)))[0])
    assert (spread["mean_min"][0], spread["mean_max"][0]) == pytest.approx(
        (min(means), max(means)), 1e-3
    )


@pytest.mark.usefixtures("few_samples")
def test_infer_warns_when_the_data_contradict_the_model(workspace):
    values = temperatures(workspace, [60, 0, 0, 0, 0]) + 25 * np.eye(7)[6]
    record = workspace.run("infer", readings(workspace, values), **warm_basin())
    assert record["fit"]["contradicts"]
    assert "contradict the model" in record["notes"][-1]


@pytest.mark.usefixtures("few_samples")
def test_several_readings_in_one_well_need_independent_variance(workspace):
    table = workspace.table(
        "log.csv", "x,y,depth,temperature", [(35e4, 6.66e6, d, d / 55) for d in (500, 900)]
    )
    with pytest.raises(InputError, match=r"log\.csv, row 3.*row 2.*independent_variance"):
        workspace.run("infer", table)
    assert len(workspace.run("infer", table, noise={"independent_variance": 0.1})["readings"]) == 2
