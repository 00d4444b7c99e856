"""The reduced model's training curve and its speed."""

import time
from collections.abc import Callable

import numpy as np
import scipy.linalg

from perthoed.experiments.laboratory import Findings, Laboratory
from perthoed.numerics.arrays import FloatArray
from perthoed.reduction.coefficients import uniform
from perthoed.reduction.full_order import ACCURACY

TIMED_FULL_SOLVES = 20


def training(lab: Laboratory) -> Findings:
    """Follow the largest bound, and the true error at its configuration, as the basis grows."""
    projection, history, full = lab.training.projection, lab.training.history, lab.reduced.full
    assert full is not None
    errors, model = [], projection.model
    for dimension, theta in zip(history[:, 0].astype(int), history[:, 2:], strict=True):
        states = projection.galerkin.truncated(dimension).states(theta[None])[0]
        padded = np.pad(states.T, ((0, 0), (0, projection.basis.dimension - dimension)))
        error = full.states(theta, np.eye(len(padded))) - projection.basis.combine(padded)
        gram = lab.ranks.sum(error @ model.product(error).T)
        errors.append(float(np.sqrt(scipy.linalg.eigvalsh(gram, states.T @ states)[-1])))
    curve = {"dimension": history[:, 0].tolist(), "bound": history[:, 1].tolist(), "error": errors}
    rows = [
        ["reduced dimension", f"{projection.basis.dimension}", "83"],
        ["largest bound, also on fresh configurations", f"{lab.training.error:.2e}", "1e-4"],
        ["smallest ratio of bound to true error", f"{min(history[:, 1] / errors):.2f}", ""],
    ]
    numbers = curve | {"error_bound": lab.training.error}
    return Findings(numbers, [("Training", ["Quantity", "Ours", "Paper"], rows)], curve)


def timing(lab: Laboratory) -> Findings:
    """Time full-order solves, reduced solves and bounds at random configurations."""
    galerkin, model = lab.reduced.galerkin, lab.model
    thetas = uniform(lab.conductivity.box, lab.scale.timed_solves, np.random.default_rng(0))

    def each(function: Callable[[FloatArray], object], points: FloatArray) -> float:
        start = time.perf_counter()
        function(points)
        return (time.perf_counter() - start) / len(points)

    seconds = {
        "training": lab.training_seconds,
        "full_order": each(
            lambda some: [model.solve(theta, model.loads[0, 0], ACCURACY) for theta in some],
            thetas[:TIMED_FULL_SOLVES],
        ),
        "reduced": each(galerkin.states, thetas),
        "reduced_with_bound": each(galerkin.bounds, thetas),
    }
    rows = [
        ["training", f"{seconds['training']:.1f} s", "37.58 min"],
        ["full-order solve", f"{1e3 * seconds['full_order']:.3g} ms", "2.96 s"],
        ["reduced solve", f"{1e3 * seconds['reduced']:.3g} ms", "0.97 ms"],
        ["its speed-up", f"{seconds['full_order'] / seconds['reduced']:.0f}", "3058"],
        ["reduced solve and bound", f"{1e3 * seconds['reduced_with_bound']:.3g} ms", "5.75 ms"],
        ["its speed-up", f"{seconds['full_order'] / seconds['reduced_with_bound']:.0f}", "515"],
    ]
    return Findings(seconds, [("Timing", ["Quantity", "Ours", "Paper (another machine)"], rows)])
