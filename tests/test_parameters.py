"""Selection with many parameters, and the plainer ways to give noise and positions."""

import itertools
import pickle

import numpy as np
import pytest
import scipy.sparse

import perthoed
from perthoed.errors import InputError
from perthoed.paper import low_rank
from tests.support.dense import Dense, definite, sign


def select(dense, count, criterion, thetas, **options):
    return perthoed.select(
        dense.model(),
        dense.prior,
        dense.noise,
        count,
        configurations=thetas,
        criterion=criterion,
        **options,
    )


@pytest.mark.parametrize("parameters", [3, 40])
@pytest.mark.parametrize("criterion", ["A", "D", "E", "prediction", "observability"])
def test_no_swap_of_one_or_two_improves_a_design_by_low_rank_updates(
    monkeypatch, criterion, parameters
):
    monkeypatch.setattr(low_rank, "MOST_COMPILED", 0)
    monkeypatch.setattr(low_rank, "MOST_COMPILED_FOR_LARGEST", 0)
    dense = Dense.random(parameters, parameters=parameters, sensors=12)
    thetas = dense.thetas(3)
    scorers = [dense.values(theta, targets=[10, 11]) for theta in thetas]

    def merit(design):
        return min(sign(criterion) * score([9, *design], criterion) for score in scorers)

    existing = perthoed.Constraints(existing=[9])
    found = select(dense, 3, criterion, thetas, targets=[10, 11], constraints=existing, starts=1)
    best = merit(found.sensors)
    assert sign(criterion) * found.worst == pytest.approx(best, rel=1e-8, abs=0)
    for other in itertools.combinations(range(9), 3):
        if set(other) & set(found.sensors):
            assert merit(other) <= best + 1e-4 * abs(best)


def test_many_precise_readings_against_an_svd():
    generator = np.random.default_rng(0)
    matrix = 1e8 * generator.normal(size=(70, 36))
    prior = perthoed.Gaussian(np.zeros(36), np.eye(36))
    for count in (20, 40):
        found = perthoed.select(
            lambda _: matrix, prior, perthoed.Noise(1), count, configurations=[[0]], criterion="A"
        )
        strengths = np.pad(np.linalg.svdvals(matrix[found.sensors]), (0, max(36 - count, 0)))
        assert found.worst == pytest.approx(np.sum(1 / (1 + strengths**2)), rel=1e-6, abs=0)
        assert found.worst <= found.greedy_worst


def test_d_is_reported_by_its_logarithm_too():
    matrix = np.random.default_rng(1).normal(size=(40, 100))
    prior = perthoed.Gaussian(np.zeros(100), 1e-6 * np.eye(100))
    found = perthoed.select(
        lambda _: matrix, prior, perthoed.Noise(1e-6), 5, configurations=[[0]], criterion="D"
    )
    seen = matrix[found.sensors]
    assert found.worst == 0
    assert found.log_worst == pytest.approx(
        -np.linalg.slogdet(1e6 * (np.eye(100) + seen.T @ seen))[1]
    )


def test_too_few_sensors_for_the_default_criterion_get_a_warning():
    dense = Dense.random(0, parameters=6)
    with pytest.warns(UserWarning, match='2 of the prior\'s 6 axes.*criterion="A"'):
        select(dense, 2, "observability", dense.thetas(1))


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


def test_a_studys_result_can_be_pickled_and_still_saved(workspace):
    result = workspace.open().select()
    again = pickle.loads(pickle.dumps(result))
    assert again == result
    again.save(workspace.out, plots=False)
    assert perthoed.load_result(workspace.out) == result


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
