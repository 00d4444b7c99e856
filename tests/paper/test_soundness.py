"""Cases in which careless numerics give a wrong design or a wrong figure."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import perthoed
from tests.support.dense import Dense, seeds, sign
from tests.support.studies import small_study

METHODS = ["greedy", "exchange", "exhaustive"]


def by_svd(matrix, std, rows, criterion):
    """Return a criterion for white noise and a diagonal prior, with no product GᵀG."""
    seen = matrix[list(rows)] * std
    if criterion == "observability":
        return scipy.linalg.svdvals(seen[:, : len(rows)])[-1]
    _, strengths, axes = np.linalg.svd(seen)
    strengths = np.pad(strengths, (0, len(std) - len(strengths)))
    shrunk = 1 / np.sqrt(1 + strengths**2)
    root = std[:, None] * axes.T * shrunk
    return {
        "A": np.sum(root**2),
        "D": np.prod((std * shrunk) ** 2),
        "E": scipy.linalg.svdvals(root)[0] ** 2,
    }[criterion]


@settings(max_examples=100)
@given(
    seeds,
    st.sampled_from(["observability", "A", "D", "E"]),
    st.sampled_from([1e4, 1e8, 1e10]),
    st.integers(2, 5),
    st.booleans(),
)
def test_criteria_are_right_for_very_precise_readings(seed, criterion, signal, count, graded):
    generator = np.random.default_rng(seed)
    matrix = signal * generator.normal(size=(9, 4))
    if graded:  # one combination of the parameters is seen no better than the noise
        turn = np.linalg.qr(generator.normal(size=(4, 4)))[0]
        matrix = matrix * [1, 1, signal**-0.5, 1 / signal] @ turn
    std = np.array([3.0, 2.2, 1.5, 0.7])
    prior = perthoed.Gaussian(np.zeros(4), np.diag(std**2))

    def merit(rows):
        return min(sign(criterion) * by_svd(matrix / t, std, rows, criterion) for t in (1, 2))

    for method in METHODS:
        design = perthoed.select(
            lambda theta: matrix / theta,
            prior,
            perthoed.Noise(np.eye(9)),
            count,
            configurations=[[1], [2]],
            method=method,
            criterion=criterion,
            starts=3,
        )
        # The SVD itself is right to the signal times round-off.
        assert sign(criterion) * design.worst == pytest.approx(merit(design.sensors), 1e-4, 0)
    best = max(map(merit, itertools.combinations(range(9), count)))
    assert merit(design.sensors) == pytest.approx(best, 1e-4, 0)


@pytest.mark.parametrize("criterion", ["A", "D", "E"])
def test_a_study_with_a_huge_prior(workspace, criterion):
    std = 1e9 * np.array([1, 0.7, 0.6, 0.3, 0.2])
    result = workspace.open(
        flux={"std": std.tolist()},
        noise={"correlated_variance": 0, "common_variance": 0, "independent_variance": 1},
        selection={"criterion": criterion, "boreholes": 3, "configurations": "reference"},
    ).select()
    stages = workspace.stages()
    sensors = stages.domain.sensors(np.array([(b.x, b.y, b.z) for b in result.boreholes]))[0]
    states = [stages.model.solve(stages.reference, load, 1e-12) for load in stages.model.loads[0]]
    expected = by_svd(sensors @ np.transpose(states), std, range(3), criterion)
    assert result.criterion.worst == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("criterion", ["observability", "state_observability", "A", "E"])
@pytest.mark.parametrize("count", [2, 4, 6])
def test_round_off_does_not_change_a_design(method, criterion, count):
    """A symmetric square, on which many designs tie and many see nothing of some axis."""
    x, y = np.indices((4, 3)).reshape(2, -1) / np.array([[1.5], [1.0]]) - 1
    patterns = np.column_stack([1 + 0 * x, x, y, x * x, y * y])
    covariance = np.exp(-np.hypot(x[:, None] - x, y[:, None] - y))
    variances = np.array([10.0, 5, 5, 1, 1])
    thetas = np.random.default_rng(0).uniform(1, 3, (12, 2))

    def chosen(seed):
        generator = np.random.default_rng(seed)

        def disturbed(values):
            return values + 1e-15 * seed * generator.normal(size=np.shape(values))

        sensors = disturbed(patterns)
        first = np.diag(disturbed([1.0, 0.5, 0.5, 0.2, 0.2]))
        operators = [first, np.eye(5) - first]
        box = perthoed.Coefficients([(1, 3)] * 2)
        shaken = disturbed(np.zeros((5, 5)))
        design = perthoed.select(
            perthoed.MatrixModel(operators, [np.eye(5)], np.eye(5), sensors, box),
            perthoed.Gaussian(np.zeros(5), np.diag(variances) + shaken + shaken.T),
            perthoed.Noise(covariance),
            count,
            configurations=thetas,
            method=method,
            criterion=criterion,
            starts=4,
        )
        return design.sensors.tolist()

    assert [chosen(seed) for seed in (1, 2, 3)] == [chosen(0)] * 3


def test_round_off_does_not_change_a_design_in_the_basin(workspace):
    """At the second and the fourth borehole, β is all but zero at many configurations."""

    def chosen(disturbance):
        layers = small_study()["layers"]
        for index, layer in enumerate(layers):
            layer["conductivity"][index % 2] *= 1 + disturbance
        selection = {"method": "greedy", "configurations": 1500, "boreholes": 8}
        result = workspace.open(layers=layers, selection=selection).select()
        return [(hole.x, hole.y, hole.depth) for hole in result.boreholes]

    assert [chosen(change) for change in (4e-16, -3e-15, 1e-13)] == [chosen(0.0)] * 3


@pytest.mark.parametrize("command", ["evaluate", "infer"])
@pytest.mark.usefixtures("few_samples")
def test_more_readings_down_the_same_wells_do_not_lower_beta(workspace, command):
    wells = [(345e3, 6.65e6), (395e3, 6.66e6), (37e4, 6.70e6)]

    def beta(depths):
        rows = [(*well, depth, depth / 55) for well in wells for depth in depths]
        table = workspace.table("wells.csv", "x,y,depth,temperature", rows)
        study = workspace.open(noise={"independent_variance": 0.25})
        return getattr(study, command)(table).observability

    single = beta([1900])
    logged = beta([1900, 1200, 500])
    assert logged.subspace == single.subspace == 3
    assert logged.min > single.min > 1


def test_repeating_a_sensor_does_not_lower_beta():
    dense = Dense.random(0, parameters=5, sensors=3)
    model = dense.model(np.vstack([dense.sensors, dense.sensors, 0.5 * dense.sensors]))
    noise = perthoed.Noise(np.eye(9))
    once, thrice = (
        perthoed.analyse(model, dense.prior, noise, range(count), [1, 1, 1]).observability
        for count in (3, 9)
    )
    assert thrice.parameter == pytest.approx(1.5 * once.parameter)


def chain(layers):
    """Return springs in a row, pulled at the end, with a sensor behind each."""
    stretches = np.eye(layers) - np.eye(layers, k=-1)
    operators = [np.outer(stretch, stretch) for stretch in stretches]
    box = perthoed.Coefficients([(1, 3)] * layers)
    load = np.eye(layers)[:, -1:]
    return operators, [load], sum(operators), box, stretches


@pytest.mark.parametrize("criterion", ["observability", "A"])
def test_the_worst_of_a_million_corners_is_found(criterion):
    operators, loads, product, box, stretches = chain(20)
    # The reading is Σ weight / θ, so the worst corner is high where the weight is positive.
    weights = np.where(np.arange(20) % 3 == 1, -0.1, 1.0)
    model = perthoed.MatrixModel(operators, loads, product, [weights @ stretches], box)
    design = perthoed.select(
        perthoed.reduce(model, 1e-8, checks=50),
        perthoed.Gaussian([0], [[1]]),
        perthoed.Noise([[1]]),
        1,
        configurations=100,
        criterion=criterion,
    )
    corner = np.where(weights > 0, 3.0, 1.0)
    reading = np.sum(weights / corner)
    np.testing.assert_array_equal(design.worst_configuration, corner)
    assert design.worst == pytest.approx({"A": 1 / (1 + reading**2)}.get(criterion, reading))
