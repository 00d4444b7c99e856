"""The plainer ways to give noise and positions, and the warning on too few sensors."""

import itertools
import pickle

import numpy as np
import pytest
import scipy.sparse

import perthoed
from perthoed.errors import InputError
from tests.support.dense import Dense, definite


def test_too_few_sensors_for_the_default_criterion_get_a_warning():
    dense = Dense.random(0, parameters=6)
    with pytest.warns(UserWarning, match='2 of the prior\'s 6 axes.*criterion="A"'):
        perthoed.select(dense.model(), dense.prior, dense.noise, 2, configurations=dense.thetas(1))


def test_every_form_of_noise_gives_the_same_and_can_be_pickled():
    dense = Dense.random(2)
    matrix = dense.model()([1, 1, 1])
    variances = np.linspace(1, 2, 12)
    banded = scipy.sparse.diags_array([0.4, 1, 0.4], offsets=[-1, 0, 1], shape=(12, 12))
    for given, whole in (
        (2, 2 * np.eye(12)),
        (variances, np.diag(variances)),
        (banded, banded.toarray()),
    ):
        results = []
        for covariance in (given, whole):
            noise, prior = pickle.loads(pickle.dumps((perthoed.Noise(covariance, 3), dense.prior)))
            design = perthoed.select(lambda _: matrix, prior, noise, 4, configurations=[[0]])
            belief = perthoed.posterior(matrix, prior, noise, design.sensors)
            results.append(pickle.loads(pickle.dumps((design, belief))))
        assert results[0][0].sensors.tolist() == results[1][0].sensors.tolist()
        np.testing.assert_allclose(results[0][1].covariance, results[1][1].covariance)
    for wrong in (0, [1, -1], banded - scipy.sparse.eye_array(12) / 2):
        with pytest.raises(InputError, match="not positive definite"):
            perthoed.Noise(wrong)


@pytest.mark.parametrize("shape", [(80,), (80, 1), (80, 3)])
def test_spacing_in_one_to_three_dimensions(shape):
    generator = np.random.default_rng(3)
    positions = generator.random(shape)
    matrix = generator.normal(size=(80, 3))
    found = perthoed.select(
        lambda _: matrix,
        perthoed.Gaussian(np.zeros(3), np.eye(3)),
        perthoed.Noise(definite(generator, 80)),
        4,
        configurations=[[0]],
        constraints=perthoed.Constraints(positions=positions, min_spacing=0.25),
    )
    pairs = itertools.combinations(positions[found.sensors], 2)
    assert min(np.linalg.norm(one - other) for one, other in pairs) >= 0.25
