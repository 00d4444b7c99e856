"""Train greedily, until the relative error bound holds on fresh configurations."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from perthoed.errors import ConvergenceError, InputError
from perthoed.numerics.arrays import FloatArray, first_largest, stable_direction
from perthoed.numerics.batched import gram_batch
from perthoed.processes import progress
from perthoed.reduction.chebyshev import Chebyshev
from perthoed.reduction.coefficients import (
    Configurations,
    corners,
    is_homogeneous,
    uniform,
)
from perthoed.reduction.full_order import FullModel, residual
from perthoed.reduction.galerkin import Galerkin
from perthoed.reduction.projection import Projection
from perthoed.reduction.sweep import Form, Scan, Sweep
from perthoed.reduction.training import MAX_DIMENSION, Training

STARTING_POINTS = 200
# Training aims below the tolerance, so that fresh configurations seldom fail it.
MARGIN = 0.9
# The bound holds for any basis, so snapshots stop early. At 1e-2 the basis grows by a fifth.
SNAPSHOT_ACCURACY = 1e-4
REFRESHED_AT_ONCE = 24
# Past this dimension a step adds several snapshots: a pass over a large basis costs much the same
# for one new vector as for many.
SEVERAL_FROM, MOST_AT_ONCE = 100, 16


class DependentLoadsError(InputError):
    """The bound is relative to the state, so no mixture of the loads may vanish."""


@dataclass(frozen=True)
class BoundRule:
    """What to train for: the relative error bound, and on how many fresh configurations."""

    tolerance: float
    checks: int
    seed: int = 0

    @property
    def riesz_accuracy(self) -> float:
        """The residual is a difference of representers, so they must be far more accurate."""
        return float(np.clip(self.tolerance * 1e-3, 1e-13, 1e-7))

    def key(self, model: FullModel, probe: FloatArray) -> str:
        return repr(self)

    def begin(self, model: FullModel) -> Training:
        return _begin(model, self)

    def step(self, training: Training, update: progress.Update) -> None:
        dimension = training.projection.basis.dimension
        worst = _worst(training, self)
        thetas = training.points[worst]
        bound = float(training.bounds[worst[0]])
        if bound <= MARGIN * self.tolerance:
            _check_fresh(training, self, bound)
            if training.error is None:
                return
        done = math.log(min(max(bound, self.tolerance), 1)) / math.log(self.tolerance)
        update(done, f"{dimension} basis vectors, error bound {training.error or bound:.1e}")
        training.history = np.vstack([training.history, [dimension, bound, *thetas[0]]])
        if training.error is None:
            _enrich(training, thetas, self)


def _begin(model: FullModel, rule: BoundRule) -> Training:
    """Start a basis from the states at the centre of the box."""
    box = model.coefficients.bounds
    centre, parameters = box.mean(axis=1), model.loads.shape[1]
    projection = Projection(model)
    projection.start(min(rule.riesz_accuracy, 1e-10))
    for direction in np.eye(parameters):
        weights, load, _ = residual(model, centre, direction, None)
        state = model.solve(weights, load, SNAPSHOT_ACCURACY / 100)
        projection.add(state[None], rule.riesz_accuracy)
    galerkin = projection.galerkin
    if galerkin.dimension < parameters or not galerkin.bounds(centre[None])[0] < 1e4:
        raise DependentLoadsError(
            f"the loads of the {parameters} parameters are linearly dependent, so no readings "
            "can tell them apart; use fewer parameters or a finer mesh, "
            "or train for a prior and a reading error"
        )
    generator = np.random.default_rng([rule.seed, 1])
    # The bound peaks on the box's faces and edges, so half of all coordinates are moved there.
    wider = centre[:, None] + 2 * (box - centre[:, None])
    inside = np.clip(uniform(wider, STARTING_POINTS, generator), *box.T)
    points = np.unique(np.vstack([corners(box, generator), inside]), axis=0)
    return Training(projection, points, np.full(len(points), np.inf), np.empty((0, 2 + len(box))))


def bound_grid(galerkin: Galerkin, size: float) -> Chebyshev | None:
    """Return nodes that resolve an error bound of about this size, if the model allows any."""
    coefficients = galerkin.coefficients
    accuracy = max(size, 1e-14) ** 2 * 1e-6
    return Chebyshev(coefficients.bounds, accuracy) if is_homogeneous(coefficients) else None


def scan_bounds(galerkin: Galerkin, sweep: Sweep) -> Scan:
    """Scan the negated error bound. Collective."""
    forms = [Form(galerkin.residual_grams, 0), Form(lambda _, states: gram_batch(states))]
    return sweep.scan(forms, lambda part, batches: -galerkin.bound_from(part, *batches))


def _worst(training: Training, rule: BoundRule) -> list[int]:
    """Return the training points to enrich at, the one with the largest bound first.

    Bounds mostly fall as the basis grows, so points whose last bound is below the leaders' are
    skipped. All are evaluated before the training may end.
    """
    galerkin, ranks = training.projection.galerkin, training.projection.model.ranks
    count = 1 if galerkin.dimension < SEVERAL_FROM else min(galerkin.dimension // 25, MOST_AT_ONCE)
    fresh, goal = np.full(len(training.points), -1.0), MARGIN * rule.tolerance
    while True:
        last_leader = np.sort(fresh)[-min(count, len(fresh))] if fresh.max() > goal else -1.0
        waiting = np.flatnonzero((fresh < 0) & (training.bounds > last_leader))
        if not len(waiting):
            break
        batch = waiting[np.argsort(-training.bounds[waiting], kind="stable")[:REFRESHED_AT_ONCE]]
        fresh[batch] = training.bounds[batch] = ranks.split(galerkin.bounds, training.points[batch])
    worst: list[int] = []
    while not worst or (len(worst) < count and fresh.max() > goal):
        worst.append(first_largest(fresh))
        fresh[worst[-1]] = -1.0
    return worst


def _correction(projection: Projection, theta: FloatArray) -> FloatArray:
    """Return the reduced state's error at θ, in the direction whose relative bound is largest."""
    states = projection.galerkin.states(theta[None])
    residuals = projection.galerkin.residual_grams(theta[None], states)[:, :, 0]
    gram = states[0].T @ states[0]
    # The ridge finds a direction even where the basis holds no state for some parameter.
    values, vectors = scipy.linalg.eigh(residuals, gram + np.diag(1e-12 * np.diag(gram) + 1e-200))
    direction = stable_direction(values, vectors, -1)
    approximation = projection.basis.combine((states[0] @ direction)[None])[0]
    weights, _, left = residual(projection.model, theta, direction, approximation)
    return projection.model.solve(weights, left, SNAPSHOT_ACCURACY)


def _enrich(training: Training, thetas: FloatArray, rule: BoundRule) -> None:
    """Add a snapshot at each θ, and give up if that has ceased to help."""
    projection, bounds = training.projection, training.history[:, 1]
    corrections = np.array([_correction(projection, theta) for theta in thetas])
    # States hold no more of a new vector than the present bound, so its representers may be
    # that much less accurate.
    grew = projection.add(corrections, min(rule.riesz_accuracy / min(bounds[-1], 1.0), 1e-3))

    patience, dimension = 40 + 5 * len(projection.galerkin.operators), projection.basis.dimension
    flat = len(bounds) > patience and bounds[-patience:].min() > 0.9 * bounds[:-patience].min()
    if not grew or flat or dimension > MAX_DIMENSION:
        raise ConvergenceError(
            f"the reduced basis stalled at {dimension} vectors with an error bound of "
            f"{bounds[-1]:.1e}, above the tolerance of {rule.tolerance:.1e}; "
            "raise the tolerance or narrow the ranges"
        )


def _check_fresh(training: Training, rule: BoundRule, trained: float) -> None:
    """End the training if unseen configurations pass; otherwise train on some that fail."""
    galerkin, ranks = training.projection.galerkin, training.projection.model.ranks
    training.draws += 1
    generator = np.random.default_rng([rule.seed, 2, training.draws])
    fresh = uniform(galerkin.coefficients.bounds, rule.checks, generator)
    grid = bound_grid(galerkin, rule.tolerance)
    sweep = Sweep(galerkin.states, Configurations(fresh), ranks, grid)
    scan = scan_bounds(galerkin, sweep)
    if -scan.lowest <= rule.tolerance:
        training.error = max(trained, -scan.lowest)
        return
    failing = sweep.where(-scan.local > MARGIN * rule.tolerance, STARTING_POINTS)
    training.points = np.vstack([training.points, scan.configuration, failing])
    training.bounds = np.append(training.bounds, np.full(1 + len(failing), np.inf))
