"""What a borehole's log and its cores count for."""

import numpy as np
import pytest

from perthoed.errors import InputError
from tests.support.flat_layers import UNIFORM_FLUX, column, flat
from tests.support.studies import OWN_ERROR


def test_a_log_counts_as_its_readings_do(workspace):
    sections = flat([3, 3, 8]) | {"flux": UNIFORM_FLUX}
    noise = {"correlated_variance": 0, "common_variance": 4, "independent_variance": 0.25}
    table = workspace.table("plan.csv", "x,y,depth", [(3000, 2000, 2500)])
    study = workspace.open(**sections, noise=noise, sites={"log_spacing": 1000})
    slopes = column(np.array([1000.0, 2000, 2500]), 1, np.zeros(3))
    expected = (0.01 + slopes @ np.linalg.solve(4 + 0.25 * np.eye(3), slopes)) ** -0.5
    result = study.evaluate(table)
    assert result.uncertainty.after.flux_std == pytest.approx(expected, 1e-5)
    assert result.posterior.flux_std == pytest.approx(expected, 1e-5)


def test_cores_are_taken_in_the_layers_that_a_borehole_enters(workspace):
    sections = flat([3, 3, 8]) | {"constraints": {"cost_per_borehole": 100, "cost_per_core": 1}}
    rows = [(1000, 2000, 1000, ""), (3000, 2000, 1010, ""), (5000, 2000, 3000, 3), (0, 0, 3000, 0)]
    table = workspace.table("plan.csv", "x,y,depth,cores", rows)
    result = workspace.open(**sections, sites={"cores": True}).evaluate(table)
    assert [borehole.cores for borehole in result.boreholes] == [1, 2, 3, 0]
    assert result.cost == 406


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"sites": {"log_spacing": 100}}, "log needs noise.independent_variance"),
        ({"sites": {"log_spacing": 1}, "noise": OWN_ERROR}, "1,900 readings in one borehole"),
        ({"selection": {"criterion": "temperature"}}, "needs targets"),
    ],
)
def test_bad_keys_are_named(workspace, sections, words):
    with pytest.raises(InputError, match=words):
        workspace.open(**sections).check()
