"""The time of each stage of the method, on Perth."""

import json
import statistics
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import scipy.sparse.linalg

import perthoed
from benchmarks.perth import Found, perth, perth_laboratory, scipy_matrices
from perthoed.basin.heat import assemble
from perthoed.experiments.laboratory import SMALL_DESIGN
from perthoed.experiments.ranking import design_values
from perthoed.model.conductivity import Conductivities
from perthoed.processes.ranks import Ranks
from perthoed.reduction.bound_rule import BoundRule
from perthoed.reduction.coefficients import grid_configurations, uniform
from perthoed.reduction.full_order import ACCURACY, FullOrder
from perthoed.reduction.training import train
from perthoed.selection.enumeration import designs
from perthoed.selection.options import Method
from perthoed.study.schema import DEFAULT_TOLERANCE


def timed(function: Callable[[], object], ranks: Ranks, repeats: int = 1) -> float:
    """Return the median of the slowest rank's seconds."""
    seconds = []
    for _ in range(repeats):
        ranks.gather(None)
        start = time.perf_counter()
        function()
        seconds.append(max(ranks.gather(time.perf_counter() - start)))
    return statistics.median(seconds)


def yardstick(ranks: Ranks) -> Found:
    """Y: 800 iterations of SciPy's unpreconditioned cg on the Perth stiffness matrix."""
    matrix: Any = sum(scipy_matrices(perth(ranks)))
    load = np.ones(matrix.shape[0])
    return {
        "seconds": timed(
            lambda: scipy.sparse.linalg.cg(matrix, load, rtol=0, maxiter=800), ranks, 3
        )
    }


def training(ranks: Ranks) -> Found:
    lab = perth_laboratory(ranks)
    return {"dimension": lab.training.projection.basis.dimension, "train": lab.training_seconds}


def multigrid(ranks: Ranks) -> Found:
    setting = perth(ranks)
    box = Conductivities.of(setting.study).box
    rule = BoundRule(DEFAULT_TOLERANCE, setting.study.reduction.checks)

    def work() -> None:  # includes building the hierarchy
        model = assemble(setting.basin.domain, box, len(setting.study.flux.std), multigrid=True)
        train(rule.begin(model), rule)

    return {"train": timed(work, ranks)}


def stages(ranks: Ranks) -> Found:
    lab = perth_laboratory(ranks)
    thetas = uniform(lab.conductivity.box, 20, np.random.default_rng(0))
    solves = timed(
        lambda: [lab.model.solve(t, lab.model.loads[0, 0], ACCURACY) for t in thetas], ranks, 3
    )
    grid = grid_configurations(lab.conductivity.box, [80] * 3)
    reduced = lab.reduced

    def selecting(library: Any, configurations: Any, count: int, method: Method) -> float:
        def work() -> None:  # nothing that an earlier repeat solved is kept
            lab.reduced = replace(
                reduced, full=FullOrder(lab.model, lab.sensors, lab.training.projection.approximate)
            )
            lab.select(
                lab.problem(library, lab.reduced.sweep(configurations, ranks)), count, method
            )

        return timed(work, ranks, 3)

    rules = lab.rules(lab.small, SMALL_DESIGN)
    return {
        "solve": solves / len(thetas),
        "train": lab.training_seconds,
        "small": selecting(lab.small, grid, SMALL_DESIGN, "greedy"),
        "large": selecting(lab.large, lab.configurations, 10, "greedy"),
        "exchange": selecting(lab.large, lab.configurations, 10, "exchange"),
        "enumerate": timed(
            lambda: design_values(lab.problem(lab.small), lab.reference, designs(rules, ranks)),
            ranks,
            3,
        ),
    }


def estimate(ranks: Ranks, source: str, overrides: str) -> Found:
    """What `check` expects a job to need. The overrides are JSON."""
    return asdict(perthoed.Study(source, json.loads(overrides), comm=ranks.comm).check().estimate)
