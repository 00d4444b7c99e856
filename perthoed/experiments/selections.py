"""The greedy on the small and the large library, and against random designs."""

from typing import Any

import numpy as np

from perthoed.experiments.laboratory import Findings, Laboratory, Run
from perthoed.experiments.ranking import design_roots, design_values
from perthoed.numerics.arrays import FloatArray
from perthoed.numerics.triangles import join_identity
from perthoed.paper.guarantee import observability_at, observability_over
from perthoed.reduction.full_order import FullOrder

MAP_POINTS = 60


def small(lab: Laboratory) -> Findings:
    """Choose 8 of the 25 sensors, trained on a grid of configurations and at the reference."""
    return _compare(lab, lab.small_runs, "8 of 25", ["0.0732", "0.1100", "0.1099", "0.1265"])


def large(lab: Laboratory) -> Findings:
    """Choose from the whole library, and map the sensors on its top and bottom depth."""
    title = f"{lab.study.selection.boreholes} of {len(lab.large):,}"
    findings = _compare(lab, lab.large_runs, title, ["0.4160", "0.6488", "0.3595", "0.4042"])
    sensors = {
        name: np.column_stack([lab.positions[run.design], lab.points.depths[run.design]]).tolist()
        for name, run in lab.large_runs.items()
    }
    findings.numbers["sensors"] = findings.plotted["sensors"] = sensors
    x, y = np.meshgrid(
        *(np.linspace(low, high, MAP_POINTS) for low, high in lab.model.domain.extent[:2])
    )
    state = FullOrder(lab.model, lab.sensors).states(
        lab.conductivity.reference, lab.prior.mean[None]
    )
    findings.plotted["maps"] = {}
    for depth in (lab.points.depths.min(), lab.points.depths.max()):
        z = np.full(x.size, lab.model.domain.extent[2, 1] - depth)
        matrix = lab.model.domain.sensors(np.column_stack([x.ravel(), y.ravel(), z]))[0]
        findings.plotted["maps"][depth] = x, y, lab.ranks.sum(matrix @ state[0]).reshape(x.shape)
    return findings


def random(lab: Laboratory) -> Findings:
    """Hold the posterior's eigenvalues for the greedy's designs against those of random ones."""
    problem, runs = lab.problem(lab.large), lab.large_runs
    drawn = lab.random_designs(lab.scale.random_designs, len(runs["set-trained"].design))
    batch = np.ascontiguousarray(
        np.hstack([np.array([run.design for run in runs.values()]).T, drawn])
    )
    criterion = problem.criterion("E")
    roots = design_roots(problem, lab.reference)(batch)
    join_identity(roots, criterion.prior_weight)
    quotients = np.linalg.solve(roots.transpose(2, 0, 1), criterion.fixed_subject)
    values: FloatArray = np.linalg.svdvals(quotients).T ** 2
    chosen, others = dict(zip(runs, values.T, strict=False)), values[:, len(runs) :]
    beaten = {name: (others < own[:, None]).sum(axis=1).tolist() for name, own in chosen.items()}
    best = float(design_values(problem, lab.reference, [drawn])[0].max())
    table = [[name, *map(str, counts)] for name, counts in beaten.items()]
    title = f"Random designs, of {drawn.shape[1]:,}, with a smaller eigenvalue (paper: none)"
    numbers = {
        "designs": others.shape[1],
        "smaller_eigenvalues": beaten,
        "best_observability": best,
    }
    headings = ["Design", *(f"λ{index + 1}" for index in range(len(values)))]
    return Findings(numbers, [(title, headings, table)], {"random": others, "chosen": chosen})


def _compare(lab: Laboratory, runs: dict[str, Run], title: str, paper: list[str]) -> Findings:
    curves: dict[str, Any] = {}
    for name, (problem, design, _) in runs.items():
        steps = [design[:count] for count in range(1, len(design) + 1)]
        if name == "set-trained":
            curves[f"{name}, minimum"] = [observability_over(problem, step).worst for step in steps]
            curves[f"{name}, mean"] = [observability_over(problem, step).mean for step in steps]
        curves[f"{name}, at the reference"] = [
            observability_at(problem, step, lab.reference).parameter for step in steps
        ]
    rows = [
        [name, f"{curve[-1]:.4f}", theirs]
        for (name, curve), theirs in zip(curves.items(), paper, strict=True)
    ]
    numbers = {
        "observability": curves,
        "seconds": {name: run.seconds for name, run in runs.items()},
    }
    return Findings(
        numbers,
        [(f"β of the greedy's {title}", ["Design", "Ours", "Paper"], rows)],
        {"curves": curves},
    )
