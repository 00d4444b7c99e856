"""What a design achieves: what each sensor adds, and what the reduced model guarantees."""

from collections.abc import Sequence

import numpy as np

from perthoed.arrays import FloatArray, first_largest
from perthoed.batched import as_batch, eigenvalues
from perthoed.bayes.gaussian import Gaussian, principal_root, update
from perthoed.bayes.noise import whitening
from perthoed.bayes.observability import (
    Brackets,
    Observability,
    brackets,
    observability,
    parameter_margin,
)
from perthoed.reduction.full_order import Response
from perthoed.reduction.responses import ReducedResponses
from perthoed.reduction.training import bound_grid, scan_bounds
from perthoed.selection.problem import Outcome, Problem


def posterior_at(problem: Problem, design: Sequence[int], response: Response) -> Gaussian:
    """Return the belief that a design's readings would leave; its mean is the prior's."""
    whitened = problem.whitened(design, response.matrix)
    return update(problem.prior, whitened / np.sqrt(problem.noise.scale))


def observability_at(problem: Problem, design: Sequence[int], response: Response) -> Observability:
    whitened, subspace = problem.whitened(design, response.matrix), problem.subspace(len(design))
    return observability(whitened, response.gram, problem.prior, problem.noise.scale, subspace)


def observability_over(problem: Problem, design: Sequence[int]) -> Outcome:
    """Return β_G over all configurations. Collective."""
    criterion = problem.criterion("observability", problem.subspace(len(design)))
    return problem.outcome(design, criterion)


def by_importance(problem: Problem, design: Sequence[int], response: Response) -> list[int]:
    """Order a design so that each sensor adds the least, of those up to it, to the certainty."""
    criterion, wells = problem.criterion("A", 0), len(problem.existing)
    left, dropped = sorted(design, reverse=True), []
    while left:
        mixing = whitening(problem.noise, sensors := problem.sensors(left))
        seen = mixing @ response.matrix[sensors] @ criterion.columns
        # Dropping a sensor takes one outer product from the information.
        pulls = (mixing.T @ seen / np.linalg.norm(mixing, axis=0)[:, None])[wells:]
        without = seen.T @ seen - pulls[:, :, None] * pulls[:, None, :]
        dropped.append(left.pop(first_largest(criterion.score(as_batch(without)))))
    return dropped[::-1]


def unobserved(problem: Problem, design: Sequence[int], response: Response) -> FloatArray:
    """Return, as rows of length one, the parameter vectors that change none of the readings."""
    root = principal_root(problem.prior)
    _, values, axes = np.linalg.svd(problem.whitened(design, response.matrix) @ root)
    patterns = axes[np.count_nonzero(values > 1e-9 * values[0]) :] @ root.T
    return patterns / np.linalg.norm(patterns, axis=1, keepdims=True)


def brackets_at(
    problem: Problem, design: Sequence[int], theta: FloatArray, reduced: ReducedResponses
) -> Brackets:
    """Bracket the full-order coefficients at θ from the reduced ones. Collective."""
    assert reduced.full is not None  # γ_L is a property of the full space
    sensors = problem.sensors(design)
    continuity = reduced.full.continuity(sensors, whitening(problem.noise, sensors))
    estimate = observability_at(problem, design, reduced.approximate(theta))
    return brackets(estimate, continuity, float(reduced.galerkin.bounds(theta[None])[0]))


def guaranteed_observability(
    problem: Problem,
    design: Sequence[int],
    reduced: ReducedResponses,
    continuity: float,
    tolerance: float,
) -> float:
    """Return a lower bound on the full-order β_G at every configuration. Collective."""
    sweep = problem.sweep
    bound = -scan_bounds(
        reduced.galerkin, sweep.on_grid(bound_grid(reduced.galerkin, tolerance))
    ).lowest
    margin = parameter_margin(continuity, bound)
    if not np.isfinite(margin):
        return 0.0
    criterion = problem.criterion("observability", problem.subspace(len(design)))

    def lower(_: FloatArray, batches: list[FloatArray]) -> FloatArray:
        largest = np.sqrt(eigenvalues(batches[1]).max(axis=0))
        return criterion.value(criterion.score(batches[0])) - margin * largest

    forms = [*problem.forms(design, criterion), problem.state_form(criterion.columns)]
    return max(sweep.scan(forms, lower).lowest, 0.0)
