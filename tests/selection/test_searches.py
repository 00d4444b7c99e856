"""The searches against brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perthoed
from perthoed.bayes.noise import spatial_covariance
from tests.support.dense import Dense, seeds, sign

CRITERIA = ["observability", "state_observability", "A", "D", "E", "prediction"]
CLOSE = 1e-5  # above the tolerance within which designs tie


def is_allowed(design, limits):
    design, everyone = list(design), [*design, *limits.existing]
    return (
        not set(design) & {*limits.existing, *limits.excluded}
        and limits.costs[design].sum() <= (np.inf if limits.budget is None else limits.budget)
        and all(
            limits.sites[new] != limits.sites[other]
            and np.linalg.norm(limits.positions[new] - limits.positions[other])
            >= limits.min_spacing
            for new in design
            for other in everyone
            if other != new
        )
    )


@settings(max_examples=150)
@given(seeds, st.sampled_from(CRITERIA), st.integers(1, 5), st.tuples(*[st.booleans()] * 5))
def test_methods_against_brute_force_under_any_constraints(seed, criterion, count, switches):
    dense, generator = Dense.random(seed, unknowns=15, sensors=12), np.random.default_rng(seed)
    shared, wells, zones, spaced, budgeted = switches
    sites = np.arange(12) // 2 if shared else np.arange(12)
    limits = perthoed.Constraints(
        sites=sites,
        existing=[0, 2][: wells * (1 + seed % 2)],
        excluded=[4, 5] * zones,
        positions=generator.random((12, 2))[sites],
        min_spacing=0.3 * spaced,
        costs=generator.uniform(1, 4, 12),
        budget=generator.uniform(1, 10) if budgeted else None,
    )
    thetas, targets = dense.thetas(4, seed), [10, 11] * (criterion == "prediction")
    allowed = [
        design
        for size in (range(1, count + 1) if budgeted else [count])
        for design in itertools.combinations(range(12 - len(targets)), size)
        if is_allowed(design, limits)
    ]

    def select(method):
        return perthoed.select(
            dense.model(), dense.prior, dense.noise, count, configurations=thetas, method=method,
            criterion=criterion, targets=targets, constraints=limits, starts=4,
        )  # fmt: skip

    if not allowed:
        with pytest.raises(perthoed.InputError, match=r"budget|min_spacing|sites"):
            select("greedy")
        return
    subspace = min(3, len(limits.existing) + max(map(len, allowed)))
    values = [dense.values(theta, targets) for theta in thetas]

    def merit(design):
        return min(
            sign(criterion) * value([*limits.existing, *design], criterion, subspace)
            for value in values
        )

    greedy, exchange, exhaustive = found = [
        select(method) for method in ("greedy", "exchange", "exhaustive")
    ]
    for design in found:
        assert tuple(sorted(design.sensors)) in allowed
        assert sign(criterion) * design.worst == pytest.approx(merit(design.sensors), rel=CLOSE)
        assert design.greedy_worst == pytest.approx(greedy.worst)
        assert design.proven_optimal == (design is exhaustive)
    reached = merit(exchange.sensors)
    assert reached >= merit(greedy.sensors) - 1e-9 * abs(reached)
    assert merit(exhaustive.sensors) == pytest.approx(max(map(merit, allowed)), rel=CLOSE)
    swaps = [
        d
        for d in allowed
        if len(d) == len(exchange.sensors) and len(set(d) - set(exchange.sensors)) == 1
    ]
    assert all(merit(swap) <= reached + CLOSE * abs(reached) for swap in swaps)


@pytest.mark.parametrize("criterion", ["observability", "A", "D", "E"])
def test_pruning_keeps_the_optimum_from_a_poor_start(criterion):
    from perthoed.paper.worst_case import WorstCase
    from perthoed.selection.candidates import single_readings
    from perthoed.selection.enumeration import exhaustive
    from perthoed.selection.rules import Rules

    dense = Dense.random(8, unknowns=20, parameters=4, sensors=14)
    thetas = dense.thetas(2)
    problem = dense.problem(thetas, single_readings(np.arange(14)))
    objective = WorstCase(problem, problem.criterion(criterion))
    found = exhaustive(objective, Rules(problem.candidates, 6), list(range(6)))
    values = [dense.values(theta) for theta in thetas]
    best = max(
        itertools.combinations(range(14), 6),
        key=lambda d: min(sign(criterion) * v(d, criterion) for v in values),
    )
    assert tuple(found) == best


@pytest.mark.parametrize("with_positions", [True, False])
def test_large_library_with_a_noise_function_moves_pairs(with_positions):
    """Neighbours share their noise, so a strong sensor wants a weak one beside it."""
    grid = np.repeat(np.indices((12, 12)).reshape(2, -1).T / 11, 2, axis=0)
    strength = np.tile([0.1, 1.0], 144)
    matrix = strength[:, None] * np.column_stack([np.ones(288), grid - 0.45])
    noise = perthoed.Noise(
        spatial_covariance(grid, "spherical", 30, correlated=1, common=2, independent=0)
    )
    limits = perthoed.Constraints(
        sites=np.arange(288) // 2, positions=grid if with_positions else None
    )
    prior = perthoed.Gaussian(np.zeros(3), np.eye(3))
    design = perthoed.select(
        lambda theta: matrix / theta,
        prior,
        noise,
        6,
        configurations=[[1], [2]],
        constraints=limits,
        starts=9,
    )
    strong, weak = (grid[design.sensors[strength[design.sensors] == level]] for level in (1.0, 0.1))
    assert design.worst > design.greedy_worst
    assert np.linalg.norm(strong[:, None] - weak, axis=2).min(axis=1) == pytest.approx([1 / 11] * 3)


@pytest.mark.parametrize("criterion", ["observability", "A"])
@pytest.mark.parametrize("method", ["greedy", "exchange"])
def test_stop_at_uses_no_more_sensors_than_it_needs(method, criterion):
    dense = Dense.random(5, unknowns=20, sensors=16)

    def select(count, **options):
        arguments = dense.model(), dense.prior, dense.noise, count
        return perthoed.select(
            *arguments,
            configurations=dense.thetas(5),
            method=method,
            criterion=criterion,
            **options,
        )

    goal = select(6).worst * (1 - 1e-4 * sign(criterion))
    design = select(16, stop_at=goal)
    assert len(design.sensors) == 6
    assert sign(criterion) * (design.worst - goal) > 0


def test_exact_ties_go_to_the_lowest_index():
    prior, matrix = perthoed.Gaussian([0], [[1]]), np.array([[0.5], [1.0], [1 + 1e-12], [1.0]])
    for method in ("greedy", "exchange", "exhaustive"):
        design = perthoed.select(
            lambda _: matrix,
            prior,
            perthoed.Noise(np.eye(4)),
            1,
            configurations=[[0]],
            method=method,
        )
        assert design.sensors.tolist() == [1]
