"""Candidates of several rows, such as logs, against brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from perthoed.paper.guarantee import by_importance
from perthoed.paper.worst_case import WorstCase
from perthoed.selection.campaign import plan_campaign
from perthoed.selection.candidates import NO_ROW, Candidates, single_readings
from perthoed.selection.choose import choose
from perthoed.selection.options import Options
from perthoed.selection.rules import Rules
from tests.support.dense import Dense, definite, sign

WELLS, LONGEST = 9, 3


def logs(seed):
    """Return a model, and logs of one to three readings. The last well is drilled already."""
    generator = np.random.default_rng(seed)
    dense = Dense.random(seed, unknowns=15, parameters=4, sensors=WELLS * LONGEST)
    wells = np.arange(WELLS * LONGEST) // LONGEST
    own = np.diag(generator.uniform(0.2, 1, len(wells)))
    dense.covariance = definite(generator, WELLS)[np.ix_(wells, wells)] + own
    rows = np.arange(len(wells)).reshape(WELLS, LONGEST)
    existing = single_readings(rows[-1, :2], wells[-2:])
    rows = np.where(np.arange(LONGEST) < generator.integers(1, 4, (WELLS, 1)), rows, NO_ROW)[:-1]
    return dense, Candidates(rows, np.arange(len(rows)), np.zeros(len(rows))), existing


@given(st.integers(0, 10**6), st.sampled_from(["observability", "A", "D", "E"]), st.integers(1, 4))
def test_searches_against_brute_force(seed, criterion, count):
    dense, candidates, existing = logs(seed)
    thetas = dense.thetas(3, seed)
    problem = dense.problem(thetas, candidates, existing=existing)
    values = [dense.values(theta) for theta in thetas]

    def merit(design):
        rows = [*existing.rows_of(), *candidates.rows_of(design)]
        return min(sign(criterion) * value(rows, criterion, count + 1) for value in values)

    def chosen(method):
        options = Options(method, criterion, starts=1)
        campaign = plan_campaign(Rules(candidates, count), options, 4, existing)
        scored = problem.criterion(criterion, problem.subspace(campaign.feasible))
        return choose(WorstCase(problem, scored), campaign).design

    everything = list(itertools.combinations(range(len(candidates)), count))
    assert merit(chosen("exhaustive")) == pytest.approx(max(map(merit, everything)), 1e-5)
    exchanged = chosen("exchange")
    swaps = [design for design in everything if len(set(design) - set(exchanged)) <= 2]
    assert merit(exchanged) == pytest.approx(max(map(merit, swaps)), 1e-5)


@given(st.integers(0, 10**6))
def test_the_least_useful_log_comes_last(seed):
    dense, candidates, existing = logs(seed)
    theta = np.ones(3)
    problem = dense.problem(theta[None], candidates, existing=existing)
    ordered = by_importance(problem, [0, 2, 3, 6], problem.responses.exact(theta))
    value = dense.values(theta)
    without = [
        value([*existing.rows_of(), *candidates.rows_of(set(ordered) - {member})], "A")
        for member in ordered
    ]
    assert without[-1] == pytest.approx(min(without), 1e-5)
