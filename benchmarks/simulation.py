"""Draw basins from a study's prior, read them with its noise, infer, and count.

This is simulation-based calibration (Talts and others, 2018). The truths are those of
`perthoed rehearse`, from the full-order model, and the inference is from the reduced one.
"""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from perthoed.bayes import marginals
from perthoed.bayes.marginals import Marginals
from perthoed.inversion.invert import invert_existing
from perthoed.inversion.posterior import Posterior
from perthoed.model.simulation import Simulation, build_simulation
from perthoed.numerics.arrays import FloatArray
from perthoed.processes.ranks import Ranks
from perthoed.rehearsal.trials import draw_truths, judge_each, judge_targets
from perthoed.rehearsal.truths import Truth
from perthoed.report.files import write_table
from perthoed.results.parts import Point
from perthoed.study.loading import load_study
from perthoed.workflow.setting import prepare

# The flux is judged at this many places along x and along y.
PLACES = 12


class Tally(NamedTuple):
    """For one kind of quantity; each has shape (truths, quantities)."""

    errors: FloatArray
    inside: FloatArray  # 1 where the 90 % interval holds the truth

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def coverage(self) -> float:
        return float(self.inside.mean())

    def excess_over(self, other: "Tally") -> FloatArray:
        """Return a value for each truth, whose mean is this RMS error less the other."""
        excess: FloatArray = np.mean(self.errors**2 - other.errors**2, axis=1)
        return excess / (self.rms + other.rms)


@dataclass(frozen=True)
class Simulated:
    mean_flux: Tally
    flux: Tally  # at places across the bottom
    conductivity: Tally
    temperature: Tally
    stds: FloatArray  # of those temperatures, as inference states them
    wrong_calls: FloatArray  # in each truth, as a share of the targets


def plan(
    source: str | Path,
    overrides: Mapping[str, Any],
    boreholes: Sequence[Point] | None,
    cache: Path,
    ranks: Ranks,
) -> Posterior:
    """Return today's belief, in a survey of some boreholes, or of the candidates. Collective."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "boreholes.csv")
        if boreholes:
            write_table(
                table, [{"x": hole.x, "y": hole.y, "depth": hole.depth} for hole in boreholes]
            )
        setting = prepare(load_study(source, overrides), ranks, table if boreholes else None)
    return invert_existing(build_simulation(setting.assemble(), setting.survey, cache))


def simulate(
    source: str | Path,
    overrides: Mapping[str, Any],
    boreholes: Sequence[Point],
    truths: int,
    cache: Path,
    ranks: Ranks,
) -> Simulated:
    """Drill some boreholes in each truth. Every design meets the same truths. Collective."""
    today = plan(source, overrides, boreholes, cache, ranks)
    return infer_each(today.simulation, draw_truths(today, truths))


def believing(simulation: Simulation, source: str | Path, keys: Mapping[str, Any]) -> Simulation:
    """Return the simulation with another [variation] or [noise], which need no new model."""
    study = load_study(source, keys).study
    return replace(simulation, problem=replace(simulation.problem, study=study))


def infer_each(simulation: Simulation, truths: Sequence[Truth]) -> Simulated:
    """Infer each truth, and count. Collective."""
    problem = simulation.problem
    varying = problem.conductivities.varying
    shares = (np.indices((PLACES, PLACES)).reshape(2, -1).T + 0.5) / PLACES
    footprint = problem.basin.domain.extent[:2]
    patterns = problem.flux.patterns(footprint[:, 0] + shares * np.ptp(footprint, axis=1))
    fluxes = np.vstack([problem.flux.mean, patterns])

    def judge(truth: Truth, posterior: Posterior) -> list[Any]:
        assert posterior.joint is not None
        drawn = posterior.joint.draws @ fluxes.T
        true = fluxes @ truth.parameters
        trial = judge_targets(truth, posterior)
        return [
            _judged(marginals.of_samples(drawn[:, :1]), true[:1]),
            _judged(marginals.of_samples(drawn[:, 1:]), true[1:]),
            _judged(marginals.of_samples(posterior.joint.thetas[:, varying]), truth.theta[varying]),
            (trial.errors, np.abs(trial.levels - 0.5) <= 0.45),
            trial.stds,
            trial.is_wrong.mean(),
        ]

    *by_kind, stds, wrong = map(np.array, zip(*judge_each(simulation, truths, judge), strict=True))
    mean_flux, flux, conductivity, temperature = (Tally(*each.swapaxes(0, 1)) for each in by_kind)
    return Simulated(mean_flux, flux, conductivity, temperature, stds, wrong)


def _judged(found: Marginals, truth: FloatArray) -> tuple[FloatArray, FloatArray]:
    return found.mean - truth, ((found.q05 <= truth) & (truth <= found.q95)).astype(float)
