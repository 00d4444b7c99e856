"""The greedy against the literal algorithms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perthoed
from benchmarks.literal import sensor_selection
from perthoed.bayes.noise import covariance_between
from tests.support.dense import Dense, seeds


@settings(max_examples=12)
@given(seeds, st.booleans())
def test_greedy_picks_what_the_literal_algorithms_pick(seed, on_state):
    dense = Dense.random(seed, parameters=4, sensors=30)
    reduced, thetas, sites = (
        perthoed.reduce(dense.model(), 1e-3, checks=30),
        dense.thetas(25),
        np.arange(30) // 2,
    )
    expected = sensor_selection(
        full_readings=lambda theta, direction: dense.sensors @ dense.states(theta) @ direction,
        reduced_state=lambda theta: reduced._responses.states(theta[None])[0],
        sensors=reduced._responses.sensors,
        sites=sites,
        covariance=lambda one, other: dense.covariance[one, other],
        prior_covariance=dense.prior.covariance,
        configurations=thetas,
        count=8,
        on_state=on_state,
    )
    design = perthoed.select(
        reduced,
        dense.prior,
        dense.noise,
        8,
        configurations=thetas,
        method="greedy",
        criterion="state_observability" if on_state else "observability",
        constraints=perthoed.Constraints(sites=sites),
    )
    assert design.sensors.tolist() == expected


def test_greedy_in_the_basin_picks_what_the_literal_algorithms_pick(workspace):
    changes = {"selection": {"method": "greedy", "configurations": 1500, "boreholes": 8}}
    record, stages = workspace.run(**changes), workspace.stages(**changes)
    reduced, points = stages.reduced, stages.candidates
    noise = stages.noise_at(points.xyz[:, :2])
    expected = sensor_selection(
        full_readings=lambda theta, direction: reduced.exact(theta).matrix @ direction,
        reduced_state=lambda theta: reduced.states(theta[None])[0],
        sensors=reduced.sensors,
        sites=points.sites(),
        covariance=lambda one, other: covariance_between(noise, np.array(one), np.array(other)),
        prior_covariance=stages.unknowns.prior.covariance,
        configurations=stages.configurations,
        count=8,
    )
    assert [[hole[key] for key in "xyz"] for hole in record["boreholes"]] == points.xyz[
        expected
    ].tolist()


def test_widen_at_holds_the_greedy_on_the_leading_axis():
    matrix = np.array([[5.0, 0], [4, 0], [3, 0], [0, 1]])
    prior, noise = perthoed.Gaussian([0, 0], np.diag([1, 0.5])), perthoed.Noise(np.eye(4))

    def select(widen_at):
        options = {"configurations": [[1]], "method": "greedy", "widen_at": widen_at}
        return perthoed.select(lambda _: matrix, prior, noise, 3, **options).sensors.tolist()

    assert select(None) == select(6) == [0, 1, 3]  # β is √41 on the leading axis by then
    assert select(7) == [0, 1, 2]


@pytest.mark.parametrize("criterion", ["A", "D", "E"])
def test_greedy_searches_the_configurations_by_its_criterion(criterion):
    """β is worst at the one configuration, and A, D and E at the other."""
    matrices = {
        0: np.array([[9.0, 0], [0, 0.5], [0, 0.2], [0.1, 0]]),
        1: np.array([[0.1, 0], [0, 0.9], [0, 0.2], [0.08, 0]]),
    }
    prior, noise = perthoed.Gaussian([0, 0], np.diag([100, 1])), perthoed.Noise(np.eye(4))

    def worst(name):
        options = {"configurations": [[0], [1]], "method": "greedy", "criterion": name}
        return perthoed.select(
            lambda theta: matrices[theta[0]], prior, noise, 2, **options
        ).worst_configuration

    assert (worst("observability"), worst(criterion)) == (0, 1)
