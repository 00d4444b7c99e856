"""A user's program against release 0.1.0. It uses every public name and argument of that release.

python program.py FOLDER prints its values as JSON. FOLDER holds model.npz and select/.
"""

import json
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import scipy.sparse

import perthoed

NODES = 60
THETA = [1.2, 3.0]
POSITIONS = np.arange(1, NODES + 1) / (NODES + 1)
GAUGES = POSITIONS[2::4]


def river():
    mixing = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (NODES, NODES)) * (NODES + 1) ** 2
    flow = scipy.sparse.diags([-0.5, 0.5], [-1, 1], (NODES, NODES)) * (NODES + 1)
    outfalls = 500 * np.exp(-(((POSITIONS[:, None] - [0.2, 0.45, 0.7]) / 0.05) ** 2))
    coefficients = perthoed.Coefficients(
        bounds=[(0.5, 2), (1, 6)],
        operator=lambda theta: [theta[0], theta[1]],
        load=lambda theta: [1.0],
        coercivity=lambda theta: theta[0],
    )
    return perthoed.MatrixModel(
        operators=[mixing, flow],
        loads=[outfalls],
        product=mixing,
        sensors=np.eye(NODES)[2::4],
        coefficients=coefficients,
    )


def correlation(first, second):
    return np.exp(-abs(GAUGES[first] - GAUGES[second]) / 0.1)


def described(design):
    assert isinstance(design, perthoed.Design)
    return asdict(design) | {"sensors": sorted(design.sensors)}


def designs(model, reduced, prior, noise):
    found = {}
    for criterion in ("observability", "state_observability", "A", "D", "E", "prediction"):
        for method in ("greedy", "exchange", "exhaustive"):
            design = perthoed.select(
                model=reduced,
                prior=prior,
                noise=noise,
                count=4,
                configurations=20,
                method=method,
                criterion=criterion,
                targets=[7],
                starts=5,
                seed=1,
            )
            found[f"{criterion} by {method}"] = described(design)

    constraints = perthoed.Constraints(
        sites=np.arange(len(GAUGES)) // 2,
        existing=[0],
        excluded=[10],
        positions=np.column_stack([GAUGES, 0 * GAUGES]),
        min_spacing=0.15,
        costs=1 + GAUGES,
        budget=4.6,
    )
    thetas = [[0.5, 1.0], [2.0, 6.0], THETA]
    found["constrained"] = described(
        perthoed.select(model, prior, noise, 5, configurations=thetas, constraints=constraints)
    )
    found["stopped"] = described(
        perthoed.select(
            lambda theta: model(theta),
            prior,
            noise,
            8,
            configurations=thetas,
            method="greedy",
            stop_at=3.0,
            widen_at=1.0,
        )
    )
    return found


def values(folder):
    model = river()
    prior = perthoed.Gaussian(mean=[1, 2, 1], covariance=np.diag([1.0, 0.6, 0.3]) + 0.1)
    noise = perthoed.Noise(covariance=correlation, scale=0.05**2)
    everyone = np.arange(len(GAUGES))
    tabulated = perthoed.Noise(correlation(everyone[:, None], everyone), 0.05**2)

    reduced = perthoed.reduce(model=model, tolerance=1e-7, checks=200, seed=2)
    with tempfile.TemporaryDirectory() as scratch:
        reduced.save(path=Path(scratch, "again.npz"))
        again = perthoed.ReducedModel.load(Path(scratch, "again.npz"), model)
    stored = perthoed.ReducedModel.load(path=folder / "model.npz", origin=model)
    alone = perthoed.ReducedModel.load(folder / "model.npz", model.coefficients)

    sensors = [2, 6, 9, 12]
    belief = perthoed.posterior(
        matrix=model(THETA), prior=prior, noise=tabulated, sensors=sensors, readings=[9, 20, 24, 15]
    )
    analysis = perthoed.analyse(
        model=stored, prior=prior, noise=noise, sensors=sensors, theta=THETA
    )
    observability, brackets = analysis
    plotter = perthoed.scene(folder=folder / "select", off_screen=True)
    return {
        "matrices": [each(THETA) for each in (model, reduced, again, stored, alone)],
        "stored": [stored.dimension, stored.error_bound, stored.bound(THETA)],
        "box": reduced.coefficients.bounds,
        "within tolerance": bool(reduced.bound(THETA) <= reduced.error_bound <= 1e-7),
        "designs": designs(model, reduced, prior, noise),
        "posterior": [belief.mean, belief.covariance, belief.std],
        "observability": asdict(observability),
        "brackets": asdict(brackets),
        "no brackets": perthoed.analyse(alone, prior, noise, sensors, THETA).brackets,
        "scale": noise.scale,
        "scene": type(plotter).__name__,
        "errors": [
            issubclass(perthoed.InputError, ValueError),
            issubclass(perthoed.ConvergenceError, RuntimeError),
        ],
    }


if __name__ == "__main__":
    print(json.dumps(values(Path(sys.argv[1])), indent=1, default=lambda array: array.tolist()))
