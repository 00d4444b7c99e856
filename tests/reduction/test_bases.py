"""The reduced basis, its bound, and the sweeps."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import perthoed
from perthoed.errors import InputError
from perthoed.numerics.batched import eigenvalues, gram_batch
from perthoed.processes.ranks import SERIAL
from perthoed.reduction.bound_rule import BoundRule, bound_grid, scan_bounds
from perthoed.reduction.chebyshev import Chebyshev
from perthoed.reduction.coefficients import Configurations, uniform
from perthoed.reduction.full_order import FullOrder
from perthoed.reduction.galerkin import Galerkin
from perthoed.reduction.sweep import Form, Sweep
from perthoed.reduction.training import train
from tests.support.dense import Dense, definite, true_error


@pytest.mark.parametrize("count", [3, 300])
@pytest.mark.parametrize("dimension", [1, 7, 60])
@pytest.mark.parametrize("kind", ["definite", "indefinite", "unsymmetric"])
def test_reduced_solves_against_lapack(kind, dimension, count):
    generator = np.random.default_rng(dimension)
    operators = np.array([definite(generator, dimension) for _ in range(2)])
    if kind == "indefinite":
        operators *= -1
    if kind == "unsymmetric":
        operators += 1e-3 * np.triu(operators, 1)
    loads = generator.normal(size=(1, dimension, 4))
    box = np.array([[1.0, 2.0]] * 2)
    galerkin = Galerkin(perthoed.Coefficients(box), operators, loads, None, None)
    thetas = uniform(box, count, generator)
    expected = np.linalg.solve(np.tensordot(thetas, operators, 1), loads)
    np.testing.assert_allclose(galerkin.states(thetas), expected, atol=1e-9 * abs(expected).max())


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-8, 1e-10])
def test_bound_holds_off_the_training_set(tolerance):
    dense = Dense.random(1, unknowns=300, parameters=2, terms=2)
    reduced = perthoed.reduce(dense.model(np.eye(300)), tolerance, checks=500)
    assert reduced.error_bound <= tolerance
    assert reduced.dimension < 100
    for theta in dense.thetas(30):
        error = true_error(dense.states(theta), reduced(theta), dense.product)
        # The bound is sharp to the contrast in θ, down to round-off.
        assert error - 1e-13 <= reduced.bound(theta) <= min(tolerance, 4 * error + 1e-13)


@pytest.mark.parametrize(
    ("multigrid", "tolerance"), [(False, 1e-4), (True, 1e-4), (False, 1e-8), (True, 1e-8)]
)
def test_bound_holds_in_the_basin(workspace, multigrid, tolerance):
    from perthoed.basin.heat import assemble

    stages = workspace.stages()
    model, rule = (
        assemble(stages.domain, stages.conductivities, 3, multigrid),
        BoundRule(tolerance, 2000),
    )
    training = rule.begin(model)
    train(training, rule)
    product, projection = model.product(np.eye(model.loads.shape[2])), training.projection
    terms = np.array([model.terms(unit) for unit in np.eye(len(product))])
    for theta in uniform(stages.conductivities, 10, np.random.default_rng(7)):
        exact = np.linalg.solve(theta @ terms, model.loads[0].T)
        error = true_error(exact, projection.approximate(theta, np.eye(3)).T, product)
        assert error <= projection.galerkin.bounds(theta[None])[0] <= tolerance


def test_advection_with_nonlinear_coefficients_and_two_loads():
    size, generator = 120, np.random.default_rng(0)
    diffusion = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (size, size)) * size
    advection = scipy.sparse.diags([-0.5, 0.5], [-1, 1], (size, size))
    loads = list(generator.normal(size=(2, size, 2)))
    coefficients = perthoed.Coefficients(
        [(0.3, 1), (-3, 3)],
        operator=lambda theta: [theta[0] ** 2, theta[1]],
        load=lambda theta: [1, np.sin(theta[1])],
        coercivity=lambda theta: theta[0] ** 2,
    )
    model = perthoed.MatrixModel(
        [diffusion, advection], loads, diffusion, np.eye(size), coefficients
    )
    reduced = perthoed.reduce(model, 1e-5, checks=300)
    for theta in uniform(coefficients.bounds, 10, generator):
        operator = (theta[0] ** 2 * diffusion + theta[1] * advection).toarray()
        exact = np.linalg.solve(operator, loads[0] + np.sin(theta[1]) * loads[1])
        np.testing.assert_allclose(model(theta), exact, atol=1e-10)
        assert true_error(exact, reduced(theta), diffusion) <= reduced.bound(theta) <= 1e-5


def test_training_goes_on_until_fresh_configurations_pass():
    dense, rule = Dense.random(2, unknowns=200), BoundRule(1e-4, 3000)
    training = rule.begin(dense.model()._model)
    training.points, training.bounds = training.points[:1], training.bounds[:1]
    train(training, rule)
    assert training.draws > 1
    assert np.quantile(training.projection.galerkin.bounds(dense.thetas(1000)), 0.99) <= 1e-4


def test_a_stall_is_reported():
    with pytest.raises(perthoed.ConvergenceError, match=r"stalled at \d+ vectors"):
        perthoed.reduce(Dense.random(3).model(), 1e-18, checks=10)


def smallest(_, batches):
    return eigenvalues(batches[0]).min(axis=0)


@pytest.mark.parametrize(
    "bounds", [[[0.5, 2]] * 3, [[0.5, 2], [1, 1], [0.7, 3]], [[1, 1], [2, 2], [1, 9]], [[1, 3]]]
)
@pytest.mark.parametrize(("accuracy", "passes"), [(1e-12, True), (0.3, False)])
def test_interpolated_sweep_equals_direct_solves_or_falls_back(bounds, accuracy, passes):
    dense = Dense.random(4, terms=len(bounds))
    dense.bounds = np.array(bounds, dtype=float)
    galerkin, thetas = (
        perthoed.reduce(dense.model(), checks=50)._responses.galerkin,
        dense.thetas(3000),
    )
    forms = [Form(lambda _, states: gram_batch(states))]
    scan = Sweep(
        galerkin.states, Configurations(thetas), SERIAL, Chebyshev(dense.bounds, accuracy)
    ).scan(forms, smallest)
    plain = np.array([np.linalg.svd(state)[1][-1] ** 2 for state in galerkin.states(thetas)])
    # With one entry of θ there is no ratio, and any interpolant is exact.
    assert scan.interpolated == (passes or len(bounds) == 1)
    assert (scan.configuration == thetas[plain.argmin()]).all()
    assert scan.lowest == pytest.approx(plain.min(), rel=1e-12)
    np.testing.assert_allclose(scan.local, plain, 1e-8)


def test_interpolated_bound_equals_the_direct_one(workspace):
    stages = workspace.stages()
    galerkin = stages.reduced.galerkin
    thetas = uniform(stages.conductivities, 4000, np.random.default_rng(5))
    scan, direct = (
        scan_bounds(
            galerkin,
            Sweep(galerkin.states, Configurations(thetas), SERIAL, bound_grid(galerkin, 1e-4)),
        ),
        galerkin.bounds(thetas),
    )
    assert scan.interpolated
    assert -scan.lowest == pytest.approx(direct.max(), rel=1e-9)
    np.testing.assert_allclose(-scan.local, direct, atol=1e-8)


def test_states_scale_inversely_with_conductivity(workspace):
    stages = workspace.stages()
    full = FullOrder(stages.model, stages.sensors)
    for theta in uniform(stages.conductivities, 3, np.random.default_rng(0)):
        np.testing.assert_allclose(
            full.response(3 * theta).matrix, full.response(theta).matrix / 3, atol=1e-9
        )


def test_reduce_takes_a_prior_for_sources_that_overlap(tmp_path):
    dense = Dense.random(3, unknowns=150, parameters=50)
    places = np.linspace(0, 1, 150)[:, None]
    dense.load = np.exp(-(((places - np.linspace(0, 1, 50)) / 0.2) ** 2))
    with pytest.raises(InputError, match="linearly dependent"):
        perthoed.reduce(dense.model())

    reduced = perthoed.reduce(dense.model(), prior=dense.prior, reading_error=0.05)
    assert reduced.dimension < 150
    reduced.save(tmp_path / "model.npz")
    loaded = perthoed.ReducedModel.load(tmp_path / "model.npz", reduced.coefficients)
    assert loaded.reading_error == reduced.reading_error
    moments = dense.prior.covariance + np.outer(dense.prior.mean, dense.prior.mean)
    errors = [loaded(theta) - dense.sensors @ dense.states(theta) for theta in dense.thetas(50)]
    assert np.mean([np.diag(error @ moments @ error.T) for error in errors]) <= 0.05**2
