"""A smaller reduced model for a few of the parameters, cut from one that serves them all.

A sweep solves the reduced model some ten thousand times, at a cost of its dimension cubed.
"""

from collections.abc import Callable

import numpy as np

from perthoed.numerics.arrays import FloatArray
from perthoed.processes.ranks import Ranks
from perthoed.reduction.coefficients import uniform
from perthoed.reduction.full_order import FullOrder
from perthoed.reduction.galerkin import Galerkin
from perthoed.reduction.responses import ReducedResponses

SNAPSHOTS = 200
HELD_OUT = 20
DIMENSION_STEP = 20


def compressed(
    responses: ReducedResponses,
    combine: Callable[[FloatArray], FloatArray],
    sizes: FloatArray,
    goal: float,
    ranks: Ranks,
) -> ReducedResponses:
    """Return the model on its states' leading singular vectors, if those are fewer. Collective.

    Args:
        responses: With no residuals.
        combine: Turns rows of its coordinates into full states.
        sizes: The root mean square of each parameter.
        goal: For the root mean square of the readings' change, at fresh configurations.
        ranks: They share the solves.
    """
    whole = responses.galerkin
    thetas = uniform(whole.coefficients.bounds, HELD_OUT + SNAPSHOTS, np.random.default_rng(8))
    held_out, snapshots = np.split(ranks.split(whole.states, thetas) * sizes, [HELD_OUT])
    vectors = np.linalg.svd(np.hstack(list(snapshots)), full_matrices=False)[0]
    operators = np.empty((len(whole.operators), 0, 0))
    loads = vectors.T @ whole.loads
    products = responses.sensors.T @ responses.sensors / len(responses.sensors)
    for size in range(DIMENSION_STEP, vectors.shape[1], DIMENSION_STEP):
        if size > operators.shape[1]:
            operators = _projected(whole.operators, vectors[:, : 3 * size // 2])
        part = Galerkin(
            whole.coefficients,
            operators[:, :size, :size].copy(),
            loads[:, :size].copy(),
            whole.residual_operators[:, :size],
            whole.residual_loads,
        )
        errors = vectors[:, :size] @ part.states(thetas[:HELD_OUT]) * sizes - held_out
        if ranks.broadcast(np.sum(products @ errors * errors) / HELD_OUT <= goal**2):
            return _on_vectors(responses, part, vectors[:, :size], combine)
    return responses


def _projected(operators: FloatArray, vectors: FloatArray) -> FloatArray:
    projected = np.empty((len(operators), vectors.shape[1], vectors.shape[1]))
    for small, large in zip(projected, operators, strict=True):
        small[:] = vectors.T @ (large @ vectors)
    return projected


def _on_vectors(
    responses: ReducedResponses,
    galerkin: Galerkin,
    vectors: FloatArray,
    combine: Callable[[FloatArray], FloatArray],
) -> ReducedResponses:
    def approximate(theta: FloatArray, directions: FloatArray) -> FloatArray:
        return combine(directions @ (vectors @ galerkin.states(theta[None])[0]).T)

    assert responses.full is not None
    full = FullOrder(responses.full.model, responses.full.sensors, approximate)
    return ReducedResponses(galerkin, responses.sensors @ vectors, full)
