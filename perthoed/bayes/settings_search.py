"""The mode of a smooth density of a few settings, and draws from it, in a few hundred evaluations.

The settings have a standard normal prior. A density takes rows of them, so that ranks can share it.
"""

import itertools

import numpy as np
import scipy.optimize
import scipy.special

from perthoed.numerics.arrays import FloatArray
from perthoed.processes.ranks import Task

WIDEST = 4.0
MOST_STEPS = 12
GRADIENT_STEP = 1e-4
CURVATURE_STEP = 0.03
ROUNDS = 3
DRAWS_PER_SETTING = 24
# Of the Student-t law that proposes the draws.
DEGREES_OF_FREEDOM = 5
# Where fewer draws than this share carry the weight, it is flattened until they do.
LEAST_EFFECTIVE = 0.1


def likeliest(log_densities: Task, start: FloatArray) -> FloatArray:
    """Return the settings that a few quasi-Newton steps reach from a start."""
    steps = np.vstack([np.zeros(len(start)), GRADIENT_STEP * np.eye(len(start))])
    worst = -float(log_densities(start[None])[0]) + 1e3

    def loss(settings: FloatArray) -> tuple[float, FloatArray]:
        values = -log_densities(settings + steps)
        if not np.isfinite(values).all():  # leads the line search back
            return worst, np.zeros(len(start))
        return float(values[0]), (values[1:] - values[0]) / GRADIENT_STEP

    def stop_when_level(intermediate_result: scipy.optimize.OptimizeResult) -> None:
        losses.append(intermediate_result.fun)
        if len(losses) > 2 and losses[-3] - losses[-1] < 0.05:
            raise StopIteration

    # With bounds, the first step would be the whole gradient; without them it has the length 1.
    losses: list[float] = []
    found = scipy.optimize.minimize(
        lambda settings: loss(np.clip(settings, -2 * WIDEST, 2 * WIDEST)),
        start,
        jac=True,
        method="L-BFGS-B",
        callback=stop_when_level,
        options={"maxiter": MOST_STEPS, "maxls": 8, "gtol": 0.05},
    )
    settings: FloatArray = np.clip(found.x, -WIDEST, WIDEST)
    return settings


def draw(
    log_densities: Task, mode: FloatArray, count: int, generator: np.random.Generator
) -> FloatArray:
    """Return rows of settings, by adaptive importance sampling from the curvature at the mode."""
    import scipy.stats

    size = DRAWS_PER_SETTING * (len(mode) + 1)
    mean = mode
    covariance = _inverse_curvature(log_densities, mode)
    laws = []
    points = np.empty((0, len(mode)))
    values = np.empty(0)
    for _ in range(ROUNDS):
        laws.append(scipy.stats.multivariate_t(mean, covariance, df=DEGREES_OF_FREEDOM))
        fresh = laws[-1].rvs(size, random_state=generator).reshape(size, len(mode))
        fresh = fresh[np.abs(fresh).max(axis=1) < 2 * WIDEST]
        points = np.vstack([points, fresh])
        values = np.append(values, log_densities(fresh))
        # Every point counts as drawn from the mixture of all the laws so far.
        proposed = scipy.special.logsumexp([law.logpdf(points) for law in laws], axis=0)
        weights = _flattened(values - proposed)
        mean = weights @ points
        scatter = (points - mean).T * weights @ (points - mean)
        covariance = 0.8 * scatter + 0.2 * covariance
    return _representatives(points, weights, count, generator)


def _inverse_curvature(log_densities: Task, mode: FloatArray) -> FloatArray:
    """Return the covariance of Laplace's approximation, and no more than the prior's."""
    steps = CURVATURE_STEP * np.eye(len(mode))
    pairs = list(itertools.combinations_with_replacement(range(len(mode)), 2))
    both = [steps[first] + steps[second] for first, second in pairs]
    values = log_densities(mode + np.vstack([0 * mode, steps, both]))
    centre, singles, doubles = np.split(values, [1, 1 + len(mode)])
    if not np.isfinite(values).all():
        return np.eye(len(mode))
    curvature = np.empty(steps.shape)
    for (first, second), value in zip(pairs, doubles, strict=True):
        difference = singles[first] + singles[second] - value - centre[0]
        curvature[first, second] = curvature[second, first] = difference / CURVATURE_STEP**2
    precisions, axes = np.linalg.eigh(curvature)
    return axes / np.maximum(precisions, 1.0) @ axes.T


def _flattened(logarithms: FloatArray) -> FloatArray:
    for power in 0.8 ** np.arange(60):
        weights: FloatArray = scipy.special.softmax(power * logarithms)
        if 1 / (weights**2).sum() >= LEAST_EFFECTIVE * len(weights):
            break
    return weights


def _representatives(
    points: FloatArray, weights: FloatArray, count: int, generator: np.random.Generator
) -> FloatArray:
    """Return the one of many resamples whose means and spreads are nearest the weighted ones."""
    mean = weights @ points
    scores = (points - mean) / np.sqrt(weights @ (points - mean) ** 2)
    resamples = generator.choice(len(points), (2000, count), p=weights)
    drawn = scores[resamples]
    misses = drawn.mean(axis=1) ** 2 + (drawn.std(axis=1) - 1) ** 2
    chosen: FloatArray = points[resamples[misses.sum(axis=1).argmin()]]
    return chosen
