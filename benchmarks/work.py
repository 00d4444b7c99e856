"""The measurements themselves: python -m benchmarks.work NAME OUTPUT.json."""

import json
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse.linalg

from perthoed.basin.assembly import layer_matrices
from perthoed.basin.heat import assemble
from perthoed.experiments.laboratory import SMALL_DESIGN, Laboratory, Scale
from perthoed.experiments.ranking import design_values
from perthoed.launch import launch
from perthoed.parallel import Ranks
from perthoed.reduction.coefficients import grid_configurations, uniform
from perthoed.reduction.full_order import ACCURACY, FullOrder
from perthoed.reduction.training import begin, train
from perthoed.selection.choose import Method
from perthoed.selection.enumeration import designs
from perthoed.workflow.job import Job, Request

Found = dict[str, Any]


def perth(ranks: Ranks) -> Job:
    return Job(Request("select", "perth"), ranks)


def scipy_matrices(job: Job) -> list[Any]:
    """Return the layer matrices of a job on one rank."""
    matrices = layer_matrices(job.domain, len(job.study.layers))
    return [scipy.sparse.csr_matrix(m.getValuesCSR()[::-1], shape=m.getSize()) for m in matrices]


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
    lab = Laboratory(perth(ranks), Scale())
    return {"dimension": lab.training.projection.basis.dimension, "train": lab.training_seconds}


def multigrid(ranks: Ranks) -> Found:
    job = perth(ranks)

    def work() -> None:  # includes building the hierarchy
        model = assemble(job.domain, job.conductivities, len(job.prior.mean), multigrid=True)
        train(begin(model, job.settings), job.settings)

    return {"train": timed(work, ranks)}


def stages(ranks: Ranks) -> Found:
    lab = Laboratory(job := perth(ranks), Scale())
    thetas = uniform(job.conductivities, 20, np.random.default_rng(0))
    solves = timed(
        lambda: [job.model.solve(t, job.model.loads[0, 0], ACCURACY) for t in thetas], ranks, 3
    )
    grid, reduced = grid_configurations(job.conductivities, [80] * 3), lab.reduced

    def selecting(library: Any, configurations: Any, count: int, method: Method) -> float:
        def work() -> None:  # nothing that an earlier repeat solved is kept
            lab.reduced = replace(
                reduced, full=FullOrder(job.model, lab.sensors, lab.training.projection.approximate)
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
        "large": selecting(lab.large, job.configurations, 10, "greedy"),
        "exchange": selecting(lab.large, job.configurations, 10, "exchange"),
        "enumerate": timed(
            lambda: design_values(lab.problem(lab.small), lab.reference, designs(rules, ranks)),
            ranks,
            3,
        ),
    }


def main(name: str, output: str) -> None:
    def work(ranks: Ranks) -> None:
        from benchmarks import peers

        own = {function.__name__: function for function in (yardstick, training, multigrid, stages)}
        found = (own.get(name) or getattr(peers, name))(ranks)
        if ranks.is_root:
            Path(output).write_text(json.dumps(found))

    launch(work)


if __name__ == "__main__":
    main(*sys.argv[1:])
