"""The Gaussian posterior, against dense formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import perthoed
from tests.support.dense import Dense, seeds


@given(seeds, st.integers(1, 12))
def test_posterior_matches_the_dense_formula(seed, count):
    dense = Dense.random(seed, unknowns=20)
    matrix, rows = dense.sensors @ dense.states([1, 1, 1]), np.arange(count)[::-1]
    readings = np.random.default_rng(seed).normal(size=count)
    found = perthoed.posterior(matrix, dense.prior, dense.noise, rows, readings)
    weighted = matrix[rows].T @ np.linalg.inv(dense.covariance[np.ix_(rows, rows)]) / dense.scale
    precision = np.linalg.inv(dense.prior.covariance)
    covariance = np.linalg.inv(weighted @ matrix[rows] + precision)
    np.testing.assert_allclose(found.covariance, covariance, atol=1e-10)
    np.testing.assert_allclose(
        found.mean, covariance @ (weighted @ readings + precision @ dense.prior.mean), atol=1e-9
    )


@pytest.mark.parametrize("criterion", ["observability", "A", "D", "E"])
def test_a_smooth_prior_is_accepted(criterion):
    places = np.linspace(0, 1, 60)
    kernel = np.exp(-((places[:, None] - places) ** 2) / (2 * 0.3**2))
    prior = perthoed.Gaussian(np.sin(places), kernel)
    matrix = np.eye(60)[::5]
    noise = perthoed.Noise(0.01 * np.eye(12))
    design = perthoed.select(
        lambda _: matrix, prior, noise, 3, configurations=[[0]], criterion=criterion
    )
    seen = matrix[design.sensors]
    gain = kernel @ seen.T @ np.linalg.inv(seen @ kernel @ seen.T + 0.01 * np.eye(3))
    covariance = kernel - gain @ seen @ kernel
    belief = perthoed.posterior(matrix, prior, noise, design.sensors, [1.0, 0.0, 2.0])
    np.testing.assert_allclose(belief.covariance, covariance, atol=1e-10)
    np.testing.assert_allclose(
        belief.mean, prior.mean + gain @ ([1, 0, 2] - seen @ prior.mean), atol=1e-10
    )
    if criterion in "AE":
        values = np.linalg.eigvalsh(covariance)
        assert design.worst == pytest.approx({"A": values.sum(), "E": values[-1]}[criterion])


def test_a_parameter_with_no_variance_stays_known():
    prior = perthoed.Gaussian([5, 0], np.diag([0, 1]))
    belief = perthoed.posterior([[1, 1]], prior, perthoed.Noise([[1]]), [0], [7])
    np.testing.assert_allclose([belief.mean, belief.std**2], [[5, 1], [0, 0.5]], atol=1e-14)
