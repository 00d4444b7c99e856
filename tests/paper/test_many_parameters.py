"""Selection with many parameters."""

import itertools

import numpy as np
import pytest

import perthoed
from perthoed.paper import low_rank
from tests.support.dense import Dense, sign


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
