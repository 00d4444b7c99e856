"""Infer each truth from its own readings, and hold what is stated against what is true."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from perthoed.bayes.validation import INTERVALS
from perthoed.inversion.invert import invert
from perthoed.inversion.posterior import Posterior
from perthoed.model.simulation import Simulation
from perthoed.numerics.arrays import FloatArray, root_mean_square
from perthoed.processes import progress
from perthoed.rehearsal.truths import Truth, Truths
from perthoed.results.kinds import Evaluation
from perthoed.results.parts import as_vector
from perthoed.results.worth import Rehearsal

# The central intervals whose coverage is counted, by the share that each should hold.
TRUTHS_PER_RANK_AT_ONCE = 4


class Trial(NamedTuple):
    """How one inference did at each target.

    Attributes:
        errors: Its mean less the truth, in K.
        stds: As it stated them.
        levels: The chance that it gave to a temperature below the true one.
        is_wrong: Whether it took the wrong side of the prospect's temperature, if there is one.
    """

    errors: FloatArray
    stds: FloatArray
    levels: FloatArray
    is_wrong: FloatArray


def draw_truths(posterior: Posterior, count: int) -> list[Truth]:
    """Return so many truths, each solved in full. Collective."""
    with progress.stage("Solving the basins in full") as update:
        truths = Truths(posterior)
        drawn = []
        for number in range(count):
            drawn.append(truths.draw(number))
            update(len(drawn) / count, f"{len(drawn)} of {count}")
    return drawn


def judge_each[T](
    simulation: Simulation, truths: Sequence[Truth], judge: Callable[[Truth, Posterior], T]
) -> list[T]:
    """Infer each truth on one rank, and return what `judge` says of it. Collective."""
    ranks = simulation.ranks
    alone = simulation.alone()
    step = TRUTHS_PER_RANK_AT_ONCE * ranks.size
    found: list[T] = []
    with progress.stage("Inferring each basin") as update:
        for start in range(0, len(truths), step):
            found += ranks.map(
                lambda truth: judge(truth, invert(alone, truth.observations)),
                truths[start : start + step],
            )
            update(len(found) / len(truths), f"{len(found)} of {len(truths)}")
    return found


def judge_targets(truth: Truth, posterior: Posterior) -> Trial:
    """Return how a posterior does at the targets."""
    is_wrong = np.zeros(len(truth.targets))
    if keys := posterior.simulation.study.prospect:
        is_called_hot = posterior.chances(keys.temperature) >= 0.5
        is_wrong[is_called_hot != (truth.targets >= keys.temperature)] = 1.0
    means, stds = posterior.target_moments
    return Trial(means - truth.targets, stds, 1 - posterior.chances(truth.targets), is_wrong)


def summarise(trials: Sequence[Trial], foreseen: Evaluation) -> Rehearsal:
    """Return the rehearsal of a design. Each truth counts once in the sampling errors."""
    assert foreseen.uncertainty is not None
    errors, stds, levels, is_wrong = map(np.array, zip(*trials, strict=True))
    squares = np.mean(errors**2, axis=1)
    true = root_mean_square(errors)
    widths = 2 * np.abs(levels - 0.5)
    inside = np.mean(widths <= 0.9, axis=1)
    wrong = is_wrong.mean(axis=1)
    prospect = foreseen.prospect
    return Rehearsal(
        truths=len(trials),
        stated=root_mean_square(np.array(foreseen.uncertainty.after.target_std)),
        inferred=root_mean_square(stds),
        true=true,
        true_std=_sampling_error(squares) / (2 * true) if true else 0.0,
        errors=as_vector(np.sqrt(squares)),
        coverage_90=float(inside.mean()),
        coverage_90_std=_sampling_error(inside),
        intervals=as_vector(INTERVALS),
        coverages=as_vector(np.mean(widths.reshape(-1, 1) <= INTERVALS, axis=0)),
        wrong_calls_stated=prospect.wrong_calls_after if prospect else None,
        wrong_calls_true=float(wrong.mean()) if prospect else None,
        wrong_calls_true_std=_sampling_error(wrong) if prospect else None,
    )


def _sampling_error(values: FloatArray) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))
