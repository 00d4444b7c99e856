"""The greedy selector of Aretz, Chen, Degen and Veroy (their Algorithms 1 to 4)."""

import scipy.linalg

from perthoed import progress
from perthoed.arrays import FloatArray, stable_direction
from perthoed.bayes.criteria import Criterion, CriterionName
from perthoed.errors import InputError
from perthoed.selection.library import GrowingFactor
from perthoed.selection.problem import Problem
from perthoed.selection.rules import Builder, Rules


def greedy(
    problem: Problem,
    rules: Rules,
    reserve: list[int],
    name: CriterionName,
    stop_at: float | None = None,
    widen_at: float | None = None,
) -> list[int]:
    """Add, one at a time, the sensor that best sees the worst-observed state. Collective.

    Args:
        problem: What to choose from.
        rules: The constraints.
        reserve: An allowed design. The result is no smaller, unless `stop_at` is reached.
        name: The criterion that finds the worst configuration.
        stop_at: Stop once the criterion's worst case is this good.
        widen_at: Take in one more axis of the prior only once β on the others has reached this.
    """
    builder, factor = Builder(rules, reserve), GrowingFactor(problem.library, rules.count)
    design, subspace = builder.design, 1
    coefficient: CriterionName = name if name == "state_observability" else "observability"
    final = problem.criterion(name, problem.subspace(len(reserve)))
    with progress.stage("Greedy selection") as update:
        while len(design) < rules.count:
            while subspace < problem.subspace(len(design)) and (
                widen_at is None
                or problem.outcome(design, problem.criterion(coefficient, subspace)).worst
                >= widen_at
            ):
                subspace += 1
            observed = problem.criterion(coefficient, subspace)
            if len(problem.sensors(design)):
                worst = problem.outcome(design, problem.criterion(name, subspace)).configuration
                theta = problem.sweep.configurations[worst]
                direction = _weakest_direction(problem, design, observed, theta)
            else:
                theta, direction = _largest_state(problem, observed.columns)
            _, readings = problem.library.condition(problem.responses.readings(theta, direction))
            if (choice := builder.add_best(factor.gains(readings))) is None:
                break
            factor.add(choice)
            update(len(design) / rules.count, f"{len(design)} sensors")
            if stop_at is not None and reaches(problem, design, final, stop_at):
                return design
    if len(design) < len(reserve):
        raise InputError(
            f"the noise covariance is not positive definite: after {len(design)} sensors, the "
            "noise of every other follows from theirs; add some independent variance"
        )
    return design


def reaches(problem: Problem, design: list[int], criterion: Criterion, value: float) -> bool:
    """Return whether the design's worst case is at least as good as `value`."""
    return bool(problem.outcome(design, criterion).score >= value ** (1 / criterion.power))


def _largest_state(problem: Problem, columns: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the configuration where the prior's leading axis gives the largest state, and it."""
    scan = problem.sweep.scan([problem.state_form(columns)], lambda _, grams: -grams[0][0, 0])
    return problem.sweep.configurations[scan.index], columns[:, 0]


def _weakest_direction(
    problem: Problem, design: list[int], coefficient: Criterion, theta: FloatArray
) -> FloatArray:
    """Return the parameter vector that attains an observability coefficient at θ."""
    states = problem.responses.states(theta[None])
    pencil = [
        form.batch(theta[None], states)[:, :, 0] for form in problem.forms(design, coefficient)
    ]
    values, vectors = scipy.linalg.eigh(*pencil)
    return coefficient.columns @ stable_direction(values, vectors, 0)
