"""The greedy selector of Aretz, Chen, Degen and Veroy (their Algorithms 1 to 4)."""

from typing import NamedTuple

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import TIE, FloatArray, stable_direction
from perthoed.paper.criteria import Criterion
from perthoed.paper.guarantee import state_form
from perthoed.paper.problem import Problem
from perthoed.processes import progress
from perthoed.selection.library import GrowingFactor
from perthoed.selection.options import Options
from perthoed.selection.rules import Builder
from perthoed.words import count


class _Weakness(NamedTuple):
    """The state that a design observes least well."""

    theta: FloatArray
    direction: FloatArray  # the parameter vector
    negligible_gain: float  # a sensor that gains no more does not see it


def greedy(problem: Problem, criterion: Criterion, builder: Builder, options: Options) -> list[int]:
    """Add, one at a time, the candidate that best sees the worst-observed state. Collective.

    The design is no smaller than the builder's completion, unless `stop_at` is reached.
    """
    rules = builder.rules
    least = len(builder.completion)
    factor = GrowingFactor(problem.library, rules.count)
    design = builder.design
    subspace = 1
    with progress.stage("Greedy selection") as update:
        while len(design) < rules.count:
            subspace = _widened(problem, design, criterion, subspace, options.widen_at)
            weakness = _weakness(
                problem, design, problem.criterion(criterion.name, subspace), subspace
            )
            gains = factor.gains(problem.responses.readings(weakness.theta, weakness.direction))
            gains[np.abs(gains) <= weakness.negligible_gain] = 0.0
            choice = builder.add_best(gains)
            if choice is None:
                break
            factor.add(choice)
            update(len(design) / rules.count, f"{count(len(design), 'sensor')}")
            if options.stop_at is None:
                continue
            if criterion.reaches(problem.outcome(design, criterion).worst, options.stop_at):
                return design
    if len(design) < least:
        raise InputError(
            f"the noise covariance is not positive definite: after {count(len(design), 'sensor')}, "
            "the noise of every other follows from theirs; add some independent variance"
        )
    return design


def _widened(
    problem: Problem, design: list[int], criterion: Criterion, subspace: int, widen_at: float | None
) -> int:
    """Take in further axes of the prior; with `widen_at`, each once β has reached that value."""
    most = max(subspace, problem.subspace(design))
    if widen_at is None:
        return most
    while subspace < most:
        coefficient = problem.criterion(criterion.coefficient, subspace)
        if problem.outcome(design, coefficient).worst < widen_at:
            break
        subspace += 1
    return subspace


def _weakness(
    problem: Problem, design: list[int], criterion: Criterion, subspace: int
) -> _Weakness:
    """Find the criterion's worst configuration, and the weakest of `subspace` axes there."""
    coefficient = problem.criterion(criterion.coefficient, subspace)
    if not len(problem.sensors(design)):
        # With no readings yet, start where the prior's leading axis gives the largest state.
        form = state_form(problem, coefficient.axes)
        scan = problem.sweep.scan([form], lambda _, grams: -grams[0][0, 0])
        return _Weakness(scan.configuration, coefficient.axes[:, 0], 0.0)

    # Where a design is nearly blind, the reduced model's error would pick the configuration.
    theta = problem.outcome(design, criterion, accuracy=TIE).configuration
    root, subject = problem.roots_at(design, coefficient, theta)
    unit_subject = np.linalg.pinv(subject, rtol=1e-15)
    vectors, strengths, _ = np.linalg.svd(unit_subject @ root)
    weakest = stable_direction(strengths**2, unit_subject.T @ vectors, -1)
    blur = problem.accuracy * np.linalg.norm(root) * np.linalg.norm(weakest)
    return _Weakness(theta, coefficient.axes @ weakest, float(blur**2))
