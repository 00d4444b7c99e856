"""The observability coefficients, and every inequality of the method."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import perthoed
from tests.support.dense import Dense, seeds

SLACK = 1 + 1e-9


@given(seeds, st.integers(3, 30))
def test_coefficients_match_their_definitions(seed, count):
    dense = Dense.random(seed, unknowns=40, sensors=30)
    theta, rows = dense.thetas(1, seed)[0], list(range(count))
    found, bounds = perthoed.analyse(dense.model(), dense.prior, dense.noise, rows, theta)
    states, value = dense.states(theta), dense.values(theta)
    etas = np.sqrt(
        scipy.linalg.eigvalsh(
            states.T @ dense.product @ states, np.linalg.inv(dense.prior.covariance)
        )
    )
    seen = dense.sensors[rows].T @ np.linalg.solve(
        dense.covariance[:count, :count], dense.sensors[rows]
    )
    assert found.parameter == pytest.approx(value(rows, "observability"))
    assert found.state == pytest.approx(value(rows, "state_observability"))
    assert (found.eta_min, found.eta_max) == pytest.approx((etas[0], etas[-1]))
    assert bounds.continuity == pytest.approx(
        np.sqrt(scipy.linalg.eigvalsh(seen, dense.product)[-1])
    )


@given(seeds)
def test_inequalities_as_sensors_are_added(seed):
    dense = Dense.random(seed, unknowns=20, sensors=7)
    model, theta, earlier = dense.model(), dense.thetas(1, seed)[0], np.zeros(3)
    for count in range(1, 8):
        found, bounds = perthoed.analyse(model, dense.prior, dense.noise, range(count), theta)
        assert dense.values(theta)(range(count), "E") <= found.eigenvalue_bound * SLACK
        assert found.state * found.eta_min <= found.parameter * SLACK
        assert found.state <= bounds.continuity * SLACK
        # With fewer sensors than parameters, both β are zero on the whole space.
        now = np.array([found.parameter, found.state, bounds.continuity]) * [
            count >= 3,
            count >= 3,
            1,
        ]
        assert (earlier <= now * SLACK).all()
        earlier = now


@given(seeds, st.sampled_from([0.3, 0.03, 1e-3]), st.integers(3, 8))
def test_propositions_bracket_the_full_order_coefficients(seed, tolerance, count):
    dense = Dense.random(seed, unknowns=80)
    theta, rows = dense.thetas(1, seed)[0], list(range(count))
    # Further sensors expose the reduced state, so that its minimisers can be found here.
    reduced = perthoed.reduce(
        dense.model(np.vstack([dense.sensors, np.eye(80)])), tolerance, checks=30
    )
    noise = perthoed.Noise(scipy.linalg.block_diag(dense.covariance, np.eye(80)), dense.scale)
    bounds = perthoed.analyse(reduced, dense.prior, noise, rows, theta).brackets

    def pencils(states):
        seen = dense.sensors[rows] @ states
        information = seen.T @ np.linalg.solve(dense.covariance[:count, :count], seen)
        metrics = np.linalg.inv(dense.prior.covariance), states.T @ dense.product @ states
        return [(information, metric) for metric in metrics]

    for name, full, small in zip(
        ("parameter", "state"),
        pencils(dense.states(theta)),
        pencils(reduced(theta)[12:]),
        strict=True,
    ):
        low, high = getattr(bounds, name)
        assert low <= np.sqrt(scipy.linalg.eigvalsh(*full)[0]) * SLACK <= high * SLACK**2
        direction = scipy.linalg.eigh(*small)[1][:, 0]
        ratio = np.sqrt(direction @ full[0] @ direction / (direction @ full[1] @ direction))
        low, high = getattr(bounds, f"{name}_direction")
        assert low <= ratio * SLACK <= high * SLACK**2 < np.inf
