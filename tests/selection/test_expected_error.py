"""The searches by expected error, and the certificate, against dense sums."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perthoed
from perthoed.bayes.linearisation import prior_draws
from perthoed.bayes.unknowns import LinearBlock, UniformBlock, Unknowns
from perthoed.processes.ranks import SERIAL
from perthoed.selection import expected_error
from perthoed.selection.certificate import lower_bound, own_parts
from perthoed.selection.forecast import Forecast
from perthoed.selection.rules import Rules
from tests.support.campaigns import SITES, UNRESOLVED, Campaign
from tests.support.dense import Dense


def test_a_screened_greedy_still_fills_a_tight_spacing(monkeypatch):
    monkeypatch.setattr(expected_error, "SCREENED_FROM", 0)
    monkeypatch.setattr(expected_error, "SCREENING_DRAWS", 1)
    monkeypatch.setattr(expected_error, "LEAST_SHORTLISTED", 1)
    campaign = Campaign(2, has_budget=False)
    positions = np.column_stack([np.arange(2 * SITES) // 2, np.zeros(2 * SITES)])
    candidates = type(campaign.candidates)(**vars(campaign.candidates) | {"positions": positions})
    campaign.rules = Rules(candidates, 3, spacing=2)
    sites = sorted(member // 2 for member in campaign.chosen("greedy"))
    assert len(sites) == 3
    assert min(np.diff(sites)) >= 2


@pytest.mark.parametrize(
    ("criterion", "varies"),
    [("flux", False), ("flux", True), ("temperature", True), ("prospect", True)],
)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), has_budget=st.booleans())
def test_searches_and_certificate_against_enumeration(criterion, varies, seed, has_budget):
    campaign = Campaign(seed, has_budget, criterion, varies)
    allowed = list(campaign.allowed())
    errors = [campaign.error(design) for design in allowed]
    best = min(errors)
    objective = campaign.objective()
    assert objective.verdict(allowed[-1]).worst == pytest.approx(errors[-1])
    assert campaign.error(campaign.chosen("exhaustive")) == pytest.approx(best, 1e-5)

    found = campaign.chosen("exchange")
    assert sorted(found) in allowed
    neighbours = [
        error
        for design, error in zip(allowed, errors, strict=True)
        if len(design) == len(found) and len(set(design) - set(found)) <= 2
    ]
    assert campaign.error(found) <= min(neighbours) * (1 + 1e-5)

    if criterion == "prospect":
        return
    own = own_parts(objective, campaign.scale * campaign.own)
    loosest = 0.3 if varies else 0.6
    for start in (found, allowed[0]):
        bound = lower_bound(objective, campaign.rules, own, start)
        assert loosest * best < bound <= best * (1 + 1e-9)


@given(st.integers(0, 10**6))
def test_the_forecast_of_a_design_in_rock_that_varies(seed):
    campaign = Campaign(seed, has_budget=False, varies=True)
    design = [1, 4, 9]
    forecast = Forecast(campaign.foresight(), campaign.candidates.take(design), SERIAL)
    for stage, members in ((forecast.before, []), (forecast.after, design)):
        of_subject, of_targets = np.split(campaign.variances(members) - UNRESOLVED, [2])
        np.testing.assert_allclose(stage.target_variances, of_targets)
        subject = campaign.subject
        np.testing.assert_allclose(np.diag(subject @ stage.covariance @ subject.T), of_subject)


def test_the_greedy_takes_the_largest_gain_each_time():
    campaign = Campaign(1, has_budget=False)
    design = []
    for _ in range(3):
        free = [one for one in range(2 * SITES) if one // 2 not in {each // 2 for each in design}]
        design.append(min(free, key=lambda one: campaign.error([*design, one])))
    assert campaign.chosen("greedy") == design


@pytest.mark.parametrize("kind", ["matrices", "reduced", "function"])
@pytest.mark.parametrize("criterion", ["flux", "temperature"])
def test_a_model_of_ones_own_against_exact_derivatives(kind, criterion):
    dense = Dense.random(4, unknowns=20, sensors=10)
    box = UniformBlock("θ", (), dense.bounds)
    thetas, parameters = prior_draws(Unknowns((LinearBlock("u", (), dense.prior),), box), 32, 0)
    spread = np.log(np.linspace(0.5, 2, 100_001)).std()
    root = np.linalg.cholesky(dense.prior.covariance)
    jacobians = []
    for theta, values in zip(thetas, parameters, strict=True):
        states = dense.states(theta)
        loads = -theta[:, None] * (np.array(dense.operators) @ states @ values)
        by_theta = np.linalg.solve(np.tensordot(theta, dense.operators, 1), loads.T)
        jacobians.append(dense.sensors @ np.hstack([states @ root, spread * by_theta]))

    def error(rows):
        covariance = dense.scale * dense.covariance[np.ix_(rows, rows)]
        variances = []
        for each in jacobians:
            seen = each[list(rows)]
            after = np.linalg.inv(np.eye(6) + seen.T @ np.linalg.solve(covariance, seen))
            subject = np.pad(root, ((0, 0), (0, 3))) if criterion == "flux" else each[8:] / 2**0.5
            variances.append(np.trace(subject @ after @ subject.T))
        return np.sqrt(np.mean(variances))

    model = dense.model()
    design = perthoed.select(
        {"matrices": model, "reduced": perthoed.reduce(model, 1e-8), "function": model.__call__}[
            kind
        ],
        dense.prior,
        dense.noise,
        3,
        configurations=dense.bounds.T if kind == "function" else 10,
        criterion=criterion,
        targets=[8, 9],
    )
    best = min(itertools.combinations(range(8), 3), key=error)
    assert sorted(design.sensors) == list(best)
    assert design.worst == pytest.approx(error(best), 1e-4)
    assert 0.5 * design.worst < design.bound <= error(best) * (1 + 1e-4)
