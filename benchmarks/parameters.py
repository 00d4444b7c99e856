"""Many parameters: 20 of 2,000 sensors for sources in a square of four conductivities."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

import perthoed
from benchmarks.perth import Found
from perthoed.numerics.arrays import FloatArray
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks

NODES_ACROSS = 64
SENSORS = 2000
CHOSEN = 20
CONFIGURATIONS = 20
SOURCE_WIDTH = 0.05
NOISE_STD = 1e-3


def source_problem(parameters: int) -> tuple[perthoed.MatrixModel, perthoed.Gaussian]:
    """Diffusion by finite differences, with a Gaussian source at a random place per parameter."""
    generator = np.random.default_rng(0)
    line = np.arange(1, NODES_ACROSS + 1) / (NODES_ACROSS + 1)
    midpoints = (np.arange(NODES_ACROSS + 1) + 0.5) / (NODES_ACROSS + 1)
    steps = scipy.sparse.diags_array(
        [1.0, -1.0], offsets=[0, -1], shape=(len(midpoints), len(line))
    )
    identity = scipy.sparse.eye_array(len(line))
    slopes = scipy.sparse.vstack(
        [scipy.sparse.kron(steps, identity), scipy.sparse.kron(identity, steps)], format="csr"
    )
    quarters = np.concatenate(
        [
            np.add.outer(2 * (x > 0.5), y > 0.5).ravel()
            for x, y in ((midpoints, line), (line, midpoints))
        ]
    )
    operators = [slopes[quarters == each].T @ slopes[quarters == each] for each in range(4)]

    nodes = np.stack(np.meshgrid(line, line, indexing="ij"), axis=-1).reshape(-1, 2)
    centres = generator.uniform(0.05, 0.95, (parameters, 2))
    sources = np.exp(-((nodes[:, None] - centres) ** 2).sum(axis=2) / (2 * SOURCE_WIDTH**2))
    sensors = scipy.sparse.eye_array(len(nodes), format="csr")
    read = generator.choice(len(nodes), SENSORS, replace=False)
    box = perthoed.Coefficients([(0.5, 2)] * 4)
    loads = [sources / sources.sum(axis=0)]
    model = perthoed.MatrixModel(operators, loads, sum(operators), sensors[read], box)
    return model, perthoed.Gaussian(np.ones(parameters), np.eye(parameters))


def plain_greedy(matrices: list[FloatArray], covariance: FloatArray) -> float:
    """Add the sensor that leaves the least worst trace, by rank-one updates; return that trace."""
    covariances = [covariance.copy() for _ in matrices]
    chosen: list[int] = []
    for _ in range(CHOSEN):
        traces = []
        for matrix, current in zip(matrices, covariances, strict=True):
            crossed = matrix @ current
            variances = NOISE_STD**2 + np.einsum("sp,sp->s", crossed, matrix)
            traces.append(np.trace(current) - np.einsum("sp,sp->s", crossed, crossed) / variances)
        worst = np.max(traces, axis=0)
        worst[chosen] = np.inf
        chosen.append(int(worst.argmin()))
        for matrix, current in zip(matrices, covariances, strict=True):
            row = matrix[chosen[-1]]
            crossed = current @ row
            current -= np.outer(crossed, crossed) / (NOISE_STD**2 + row @ crossed)
    return float(max(map(np.trace, covariances)))


def selections(_: Ranks) -> Found:
    """All get the same matrices, solved beforehand."""
    rows = [
        ["p", "NumPy: seconds, trace", "Our greedy: times that, trace", "Default: likewise", ""]
    ]
    with progress.shown_on(None):
        for parameters in (20, 50, 100, 200):
            rows.append(_compared(parameters))
    return {"rows": rows}


def reduction(_: Ranks) -> Found:
    model, prior = source_problem(200)
    seconds, reduced = _timed(lambda: perthoed.reduce(model, prior=prior), repeats=1)
    return {"seconds": seconds, "dimension": reduced.dimension}


def _compared(parameters: int) -> list[str]:
    model, prior = source_problem(parameters)
    thetas = np.random.default_rng(1).uniform(0.5, 2, (CONFIGURATIONS, 4))
    matrices = {theta.tobytes(): model(theta) for theta in thetas}

    def ours(method: Any) -> float:
        return perthoed.select(
            lambda theta: matrices[theta.tobytes()],
            prior,
            perthoed.Noise(NOISE_STD**2),
            CHOSEN,
            configurations=thetas,
            criterion="A",
            method=method,
        ).worst

    plain_seconds, plain = _timed(lambda: plain_greedy([*matrices.values()], prior.covariance))
    greedy_seconds, greedy = _timed(lambda: ours("greedy"))
    seconds, trace = _timed(lambda: ours("exchange"))
    is_met = (
        trace <= plain and seconds <= 10 * plain_seconds and greedy_seconds <= 2 * plain_seconds
    )
    return [
        str(parameters),
        f"{plain_seconds:.2g}, {plain:.8g}",
        f"{greedy_seconds / plain_seconds:.1f}, {greedy:.8g}",
        f"{seconds / plain_seconds:.1f}, {trace:.8g}",
        "met" if is_met else "MISSED",
    ]


def _timed[T](function: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """Return the least of a few times, as the first may load compiled code, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result
