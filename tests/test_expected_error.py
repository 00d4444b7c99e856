"""The criteria "flux" and "temperature", logs, cores and the certificate, against dense sums."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perthoed
from perthoed.bayes.linearisation import prior_draws
from perthoed.bayes.unknowns import LinearBlock, UniformBlock, Unknowns
from perthoed.errors import InputError
from perthoed.selection.candidates import NO_ROW
from perthoed.selection.certificate import lower_bound
from tests.support.campaigns import SITES, Campaign
from tests.support.dense import Dense
from tests.support.files import read_csv
from tests.support.flat_layers import UNIFORM_FLUX, column, flat
from tests.support.studies import OWN_ERROR

TARGETS = [(36e4, 6.66e6, 4000), (39e4, 6.70e6, 3000), (35e4, 6.69e6, 4000)]


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.booleans())
def test_searches_and_certificate_against_enumeration(seed, has_budget):
    campaign = Campaign(seed, has_budget)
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

    rows = campaign.candidates.rows
    own = 1 / np.where(rows == NO_ROW, 0, 1 / campaign.own[rows]).sum(axis=1)
    for start in (found, allowed[0]):
        assert 0.6 * best < lower_bound(objective, campaign.rules, own, start) <= best * (1 + 1e-9)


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


def test_the_search_cores_where_it_pays(workspace):
    cheap, dear = (
        workspace.open(
            sites={"cores": True},
            noise=OWN_ERROR,
            selection={"criterion": "flux", "starts": 1},
            constraints={"cost_per_borehole": 100, "cost_per_core": price, "budget": 450},
        ).select()
        for price in (1, 1e4)
    )
    assert max(cheap.cost, dear.cost) <= 450
    assert all(borehole.cores for borehole in cheap.boreholes)
    assert not any(borehole.cores for borehole in dear.boreholes)
    assert cheap.optimality.value < dear.optimality.bound


def test_a_campaign_is_the_same_on_any_ranks_and_evaluate_agrees(workspace):
    sections = {
        "sites": {"log_spacing": 500, "cores": True},
        "noise": OWN_ERROR,
        "flux": {"local_std": 5, "correlation_length": 30_000},
        "selection": {
            "criterion": "temperature",
            "targets": str(workspace.table("targets.csv", "x,y,depth", TARGETS)),
        },
        "constraints": {
            "cost_per_borehole": 1e6,
            "cost_per_metre": 1000,
            "cost_per_core": 3e5,
            "budget": 1.1e7,
            "min_spacing": 15_000,
        },
    }
    alone = workspace.open(**sections).select()
    at_targets = np.sqrt(np.mean(np.square(alone.uncertainty.after.target_std)))
    assert alone.criterion.worst == pytest.approx(at_targets)
    assert 0 < alone.optimality.bound < alone.optimality.value
    for ranks in (2, 3):
        finished = workspace.cli("select", ranks=ranks)
        assert "No allowed design leaves less than" in finished.stdout, finished.stderr
        shared = perthoed.load_result(workspace.out)
        assert [(each.x, each.y, each.cores) for each in shared.boreholes] == [
            (each.x, each.y, each.cores) for each in alone.boreholes
        ]
        assert shared.optimality.bound == pytest.approx(alone.optimality.bound, 0.02)

    assert "cores" in read_csv(workspace.out / "boreholes.csv")[0]
    again = workspace.open(**sections).evaluate(workspace.out / "boreholes.csv")
    assert again.cost == pytest.approx(alone.cost)
    assert again.criterion.worst == pytest.approx(alone.criterion.worst, 0.02)


def test_without_own_errors_there_is_no_certificate_and_a_note_says_why(workspace):
    result = workspace.open(selection={"criterion": "flux", "starts": 1}).select()
    assert result.optimality is None
    assert any("no bound on what another design" in note for note in result.notes)
    assert result.criterion.worst == pytest.approx(result.uncertainty.after.flux_std)


def test_a_campaign_that_buys_little_says_so(workspace):
    sections = {"selection": {"criterion": "flux", "boreholes": 1}, "sites": {"depths": [100]}}
    result = workspace.open(**sections, noise=OWN_ERROR).select()
    assert any("buys little" in note for note in result.notes)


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
