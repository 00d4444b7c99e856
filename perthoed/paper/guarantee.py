"""What a design achieves: what each member adds, and what the reduced model guarantees."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from perthoed.bayes.conditional import update
from perthoed.bayes.gaussian import Gaussian
from perthoed.numerics.arrays import FloatArray, first_largest
from perthoed.numerics.batched import eigenvalues, gram_batch
from perthoed.numerics.triangles import root_of, roots_of
from perthoed.paper.observability import (
    brackets,
    observability,
    parameter_margin,
)
from perthoed.paper.problem import Outcome, Problem
from perthoed.reduction.bound_rule import bound_grid, scan_bounds
from perthoed.reduction.full_order import FullOrder, Response
from perthoed.reduction.responses import ReducedResponses
from perthoed.reduction.sweep import Form
from perthoed.results.coefficients import Brackets, Observability


class Guarantee(NamedTuple):
    """What is certain of the full-order β_G."""

    worst_configuration: FloatArray
    at_worst: Observability  # from the full-order model
    brackets: Brackets  # there, from the reduced one
    lowest: float  # no configuration that was bounded gives less


def state_form(problem: Problem, axes: FloatArray) -> Form:
    """Return the Gram matrix of the states for some columns of parameters."""
    return Form(lambda _, states: gram_batch(problem.responses.coordinates(states) @ axes))


def posterior_at(problem: Problem, design: Sequence[int], response: Response) -> Gaussian:
    """Return the belief that a design's readings would leave; its mean is the prior's."""
    whitened = problem.whitened(design, response.matrix)
    return update(problem.prior, whitened / np.sqrt(problem.noise.scale))


def observability_at(problem: Problem, design: Sequence[int], response: Response) -> Observability:
    whitened = problem.whitened(design, response.matrix)
    sites = problem.sites(design)
    return observability(whitened, response.gram, problem.prior, problem.noise.scale, sites)


def observability_over(problem: Problem, design: Sequence[int]) -> Outcome:
    """Return β_G over all configurations. Collective."""
    return problem.outcome(design, problem.criterion("observability", problem.subspace(design)))


def by_importance(problem: Problem, design: Sequence[int], response: Response) -> list[int]:
    """Order a design so that each member adds the least, of those up to it, to the certainty."""
    criterion = problem.criterion("A")
    rows = problem.library.split(response.matrix @ criterion.axes)
    known = root_of(rows.known).T
    left = sorted(design, reverse=True)
    dropped = []
    while left:
        members = np.array(left)
        mixing = problem.library.whitening_of(left)
        whitened = mixing @ rows.shared[members]
        # Dropping a member takes one direction out of the whitened readings, and its own rows.
        directions = (mixing / np.linalg.norm(mixing, axis=0)).T
        shared = whitened - directions[:, :, None] * (directions @ whitened)[:, None, :]
        own = (1 - np.eye(len(left)))[:, :, None, None] * rows.own[members]
        kept = [np.tile(known, (len(left), 1, 1)), shared, own.reshape(len(left), -1, len(known))]
        scores = criterion.score(roots_of(np.concatenate(kept, axis=1)))
        dropped.append(left.pop(first_largest(scores)))
    return dropped[::-1]


def unobserved(problem: Problem, design: Sequence[int], response: Response) -> FloatArray:
    """Return, as rows of length one, the parameter vectors that change none of the readings."""
    root = root_of(problem.whitened(design, response.matrix) @ problem.axes)
    vectors, strengths, _ = np.linalg.svd(root)
    patterns = (problem.axes @ vectors[:, strengths <= 1e-9 * strengths[0]]).T
    return patterns / np.linalg.norm(patterns, axis=1, keepdims=True)


def guarantee(
    problem: Problem, design: Sequence[int], full: FullOrder, error_bound: float
) -> Guarantee:
    """Bracket the full-order β_G, given about how large the reduced model's bound is. Collective.

    A reduced model with no residuals is bounded at its worst configuration alone.
    """
    theta = observability_over(problem, design).configuration
    at_worst = observability_at(problem, design, full.response(theta))
    continuity = full.continuity(problem.sensors(design), problem.mixing(design))
    reduced = problem.responses
    if not isinstance(reduced, ReducedResponses):
        return Guarantee(theta, at_worst, brackets(at_worst, continuity, 0.0), at_worst.parameter)

    estimate = observability_at(problem, design, reduced.approximate(theta))
    bounds = brackets(estimate, continuity, reduced.bound(theta))
    if not reduced.galerkin.has_residuals:
        return Guarantee(theta, at_worst, bounds, bounds.parameter[0])
    sweep = problem.sweep.on_grid(bound_grid(reduced.galerkin, error_bound))
    margin = parameter_margin(continuity, -scan_bounds(reduced.galerkin, sweep).lowest)
    lowest = _lowest_within(problem, design, margin) if np.isfinite(margin) else 0.0
    return Guarantee(theta, at_worst, bounds, min(lowest, bounds.parameter[0]))


def _lowest_within(problem: Problem, design: Sequence[int], margin: float) -> float:
    """Return the least that β_G can be, if its error is within `margin` times η_max."""
    criterion = problem.criterion("observability", problem.subspace(design))

    def lower_bounds(_: FloatArray, batches: list[FloatArray]) -> FloatArray:
        roots, grams = batches
        eta_max = np.sqrt(eigenvalues(grams).max(axis=0))
        return criterion.value(criterion.score(roots)) - margin * eta_max

    forms = [*problem.forms(design, criterion), state_form(problem, criterion.axes)]
    return max(problem.sweep.scan(forms, lower_bounds).lowest, 0.0)
