"""The closed forms of the call, against exact values and simulation."""

import numpy as np
import pytest
import scipy.special
from hypothesis import given, settings

from perthoed.criteria import prospect
from perthoed.criteria.losses import Decision, Stakes
from tests.support.dense import seeds


def test_exact_values():
    decision = Decision(np.array([95.0 - 100]), np.array([10.0**2]), gain=3, loss=2)
    left = np.array([10.0**2 - 8.0**2])
    assert prospect.chances(decision) == pytest.approx(0.308538, abs=1e-6)
    assert prospect.wrong_calls(decision, left) == pytest.approx(0.177098, abs=1e-6)
    worth = prospect.regrets(decision, decision.variances) - prospect.regrets(decision, left)
    assert worth == pytest.approx(0.477677, abs=1e-6)


@settings(max_examples=10)
@given(seeds)
def test_against_simulated_calls(seed):
    generator = np.random.default_rng(seed)
    margin = generator.normal(0, 8)
    step, left, gain, loss = generator.uniform(1, 9, 4)
    means = generator.normal(margin, step, 400_000)
    is_hot = generator.normal(means, left) > 0
    builds = scipy.special.ndtr(means / left) > loss / (gain + loss)
    decision = Decision(np.array([margin]), np.array([step**2 + left**2]), gain, loss)
    variances = np.array([left**2])
    wrong = np.mean((means > 0) != is_hot)
    regret = np.mean(gain * (is_hot & ~builds) + loss * (builds & ~is_hot))
    assert prospect.wrong_calls(decision, variances) == pytest.approx(wrong, abs=0.003)
    assert prospect.regrets(decision, variances) == pytest.approx(regret, abs=0.025)
    tabulated = prospect.WrongCalls(Stakes(np.zeros(1), decision)).of(variances)
    exact = prospect.regrets(decision, variances) / ((gain + loss) / 2)
    assert tabulated == pytest.approx(exact[0], abs=1e-6)
