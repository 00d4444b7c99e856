"""Rank designs among all the designs of a library: the 5 x 5 one, and many random ones."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from perthoed.criteria import CriterionName
from perthoed.experiments.laboratory import SMALL_DESIGN, Findings, Laboratory
from perthoed.numerics.arrays import TIE, FloatArray, IntArray
from perthoed.numerics.scores import score_batch
from perthoed.numerics.triangles import join_identity
from perthoed.paper.problem import Problem
from perthoed.processes import progress
from perthoed.processes.ranks import SERIAL
from perthoed.reduction.full_order import Response
from perthoed.selection.design_roots import DesignRoots, by_candidate_last
from perthoed.selection.enumeration import designs

CRITERIA: tuple[CriterionName, ...] = ("observability", "A", "D", "E")
LABELS = ("β", "A", "D", "E")
PERCENTILES = (99, 95, 75, 50, 25)

# The paper's ranks, in percent, by design and then by criterion; 0 where it gives none.
UNSTATED = (0.0, 0.0, 0.0, 0.0)
PAPER_RANKS = {
    "set-trained": (0.705, 0.587, 0.252, 1.679),
    "reference-trained": (0.046, 0.022, 0.081, 0.001),
    "β-optimal": (0.0, 1.778, 12.923, 4.080),
}
PAPER_MEDIANS = {
    "set-trained": (0.2354, 0.0664, 0.2361, 0.2763),
    "reference-trained": (0.0438, 0.0224, 0.1212, 0.0687),
    "optimal": (0.0, 0.1527, 1.4641, 0.0159),
}


def design_roots(problem: Problem, response: Response) -> Callable[[IntArray], FloatArray]:
    """Return the function from a batch of designs to the roots of their whitened readings."""
    shared, own = by_candidate_last(problem.library.split(response.matrix @ problem.axes))
    nothing_known = np.zeros((len(shared), len(shared)))
    return partial(DesignRoots(problem.library), shared=shared, own=own, known=nothing_known)


def design_values(problem: Problem, response: Response, batches: Iterable[IntArray]) -> FloatArray:
    """Return β, A, D and E of every design, shape (4, designs)."""
    observability, *others = (problem.criterion(name) for name in CRITERIA)
    roots_of = design_roots(problem, response)
    values = [np.empty((len(CRITERIA), 0))]
    for batch in batches:
        roots = roots_of(batch)
        found = [observability.value(observability.score(roots))]
        join_identity(roots, others[0].prior_weight)  # once, since the other three share a prior
        for criterion in others:
            subject = criterion.fixed_subject[:, :, None].copy()
            found.append(criterion.value(score_batch(criterion.kind, roots, 0.0, subject)))
        values.append(np.array(found))
    return np.hstack(values)


def ranking(lab: Laboratory) -> Findings:
    """Score all designs of 8 from the 5 x 5 library, and place the greedy's among them."""
    problem = lab.problem(lab.small)
    mine = design_values(
        problem, lab.reference, designs(lab.rules(lab.small, SMALL_DESIGN), lab.ranks)
    )
    values = np.hstack(lab.ranks.gather(mine))
    marked = {name: _values_of(lab, problem, run.design) for name, run in lab.small_runs.items()}
    marked |= {
        f"{label}-optimal": best for label, best in zip(LABELS, _optima(values), strict=True)
    }
    ranks = {name: _ranks(values, own).tolist() for name, own in marked.items()}
    rows = [
        [name, *map(_beside, own, PAPER_RANKS.get(name, UNSTATED))] for name, own in ranks.items()
    ]
    title = f"Percent of all {values.shape[1]:,} designs that are better (paper's in brackets)"
    marked["all 25 sensors"] = _values_of(lab, problem, list(range(len(lab.small))))
    numbers = {"designs": values.shape[1], "criteria": CRITERIA, "ranks": ranks}
    return Findings(
        numbers, [(title, ["Design", *LABELS], rows)], {"values": values, "marked": marked}
    )


def libraries(lab: Laboratory) -> Findings:
    """Repeat the ranking on random libraries, with the exchange search beside the greedy."""
    drawn = np.sort(lab.random_designs(lab.scale.libraries, lab.scale.library_size, seed=1).T)
    batches, sweep = list(designs(lab.rules(drawn[0], SMALL_DESIGN), SERIAL)), lab.grid_sweep

    def place(pair: tuple[IntArray, list[int]]) -> dict[str, FloatArray]:
        library, set_trained = pair
        problem = lab.problem(library)
        values = design_values(problem, lab.reference, batches)

        def ranks_of(design: list[int]) -> FloatArray:
            return _ranks(values, _values_of(lab, problem, design))

        exchanged = [
            lab.select(problem, SMALL_DESIGN, "exchange", name).design for name in CRITERIA
        ]
        return {
            "set-trained": ranks_of(set_trained),
            "reference-trained": ranks_of(lab.select(problem, SMALL_DESIGN).design),
            "exchange": np.diag([ranks_of(design) for design in exchanged]),
            "optimal": np.array([_ranks(values, best)[0] for best in _optima(values)]),
        }

    placed: list[dict[str, FloatArray]] = []
    with progress.stage("Random libraries") as update:
        for start in range(0, len(drawn), step := 4 * lab.ranks.size):
            some = drawn[start : start + step]
            greedy = [
                lab.select(lab.problem(library, sweep), SMALL_DESIGN).design for library in some
            ]
            placed += lab.ranks.map(place, list(zip(some, greedy, strict=True)))
            update(len(placed) / len(drawn), f"library {len(placed)}")
    ranks = {name: np.array([library[name] for library in placed]) for name in placed[0]}
    found = {
        name: (100 * (ranks[name] == 0).mean(axis=0)).tolist()
        for name in ("reference-trained", "exchange")
    }
    percentiles = {
        name: np.percentile(values, PERCENTILES, axis=0) for name, values in ranks.items()
    }
    tables = [_percentile_table(name, values) for name, values in percentiles.items()]
    rows = [[name, *(f"{share:.1f}" for share in shares)] for name, shares in found.items()]
    tables.append(
        (
            f"Percent of {len(drawn)} libraries in which the true best design was found",
            ["Method", *LABELS],
            rows,
        )
    )
    numbers = {
        "libraries": len(drawn),
        "criteria": CRITERIA,
        "percentiles": PERCENTILES,
        "ranks": {name: values.tolist() for name, values in percentiles.items()},
        "found_best": found,
    }
    return Findings(numbers, tables, ranks)


def _values_of(lab: Laboratory, problem: Problem, design: list[int]) -> FloatArray:
    return design_values(problem, lab.reference, [np.sort(design).reshape(-1, 1)])[:, 0]


def _optima(values: FloatArray) -> FloatArray:
    """Return, as rows, the four values of the best design by each criterion."""
    return values[:, [values[0].argmax(), *values[1:].argmin(axis=1)]].T


def _ranks(values: FloatArray, own: FloatArray) -> FloatArray:
    """Return the percentage of designs that beat `own`, by each criterion."""
    better = [values[0] > own[0] * (1 + TIE), *(values[1:] < own[1:, None] * (1 - TIE))]
    return 100 * np.array([np.count_nonzero(row) for row in better]) / values.shape[1]


def _beside(ours: float, theirs: float) -> str:
    return f"{ours:.4f}" + (f" ({theirs:g})" if theirs else "")


def _percentile_table(name: str, values: FloatArray) -> tuple[str, list[str], list[list[str]]]:
    title = (
        "Rank in β of the design that is best by each criterion"
        if name == "optimal"
        else f"Rank of the {name} design by each criterion"
    )
    paper = {50: PAPER_MEDIANS.get(name, UNSTATED)}
    rows = [
        [f"{percentile}th", *map(_beside, row, paper.get(percentile, UNSTATED))]
        for percentile, row in zip(PERCENTILES, values, strict=True)
    ]
    return f"{title}, in percent (paper's median in brackets)", ["Percentile", *LABELS], rows
