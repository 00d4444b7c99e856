"""Draw basins from a study's prior, read them with its noise, infer, and count.

This is simulation-based calibration (Talts and others, 2018). The truths come from the full-order
model, and the inference from the reduced one.
"""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from perthoed.bayes import marginals
from perthoed.bayes.joint import infer_jointly
from perthoed.bayes.marginals import Marginals
from perthoed.bayes.noise import covariance_between
from perthoed.inversion.posterior import likelihood_of
from perthoed.model.simulation import build_simulation
from perthoed.numerics.arrays import FloatArray
from perthoed.observations.kinds import observe
from perthoed.observations.noise import noise_at
from perthoed.processes.ranks import SERIAL, Ranks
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


@dataclass(frozen=True)
class Simulated:
    mean_flux: Tally
    flux: Tally  # at places across the bottom
    conductivity: Tally
    temperature: Tally


def simulate(
    source: str | Path,
    overrides: Mapping[str, Any],
    points: Sequence[Point],
    truths: int,
    cache: Path,
    ranks: Ranks,
) -> Simulated:
    """Simulate readings at some points. Every design meets the same truths. Collective."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "readings.csv")
        write_table(table, [{"x": p.x, "y": p.y, "depth": p.depth, "T": 0} for p in points])
        setting = prepare(load_study(source, overrides), ranks, readings=table)
    survey = setting.survey
    problem = setting.assemble()
    unknowns = problem.unknowns
    block = unknowns.configuration
    simulation = build_simulation(problem, survey, cache)
    likelihood, _ = likelihood_of(simulation, observe(setting.study, survey, survey.main_rows))

    generator = np.random.default_rng(2024)
    thetas = block.at(generator.random((truths, len(block.varying))))
    normals = generator.normal(size=(truths, unknowns.axes.shape[1]))
    parameters = unknowns.prior.mean + normals @ unknowns.axes.T
    states = (
        problem.state(*truth, accuracy=1e-8) for truth in zip(thetas, parameters, strict=True)
    )
    exact = np.array([problem.temperatures(survey.probes, state) for state in states])
    noise = noise_at(setting.study.noise, survey.positions)
    rows = survey.main_rows
    covariance = noise.scale * covariance_between(noise, rows[:, None], rows)
    errors = generator.normal(size=(truths, len(rows))) @ np.linalg.cholesky(covariance).T
    shares = (np.indices((PLACES, PLACES)).reshape(2, -1).T + 0.5) / PLACES
    footprint = setting.basin.domain.extent[:2]
    patterns = problem.flux.patterns(footprint[:, 0] + shares * np.ptp(footprint, axis=1))
    fluxes = np.vstack([problem.flux.mean, patterns])
    targets = simulation.forward.sensors[survey.target_rows]

    def infer(index: int) -> list[tuple[FloatArray, FloatArray]]:
        values = simulation.linear_readings(exact[index, rows] + errors[index], rows)
        joint = infer_jointly(replace(likelihood, values=values), targets, index, SERIAL)
        drawn = joint.draws @ fluxes.T
        true = fluxes @ parameters[index]
        conductivities = marginals.of_samples(joint.thetas[:, block.varying])
        readings = marginals.widened(joint.targets, simulation.unresolved[survey.target_rows])
        temperatures = simulation.temperature_marginals(readings, survey.target_rows)
        return [
            _judged(marginals.of_samples(drawn[:, :1]), true[:1]),
            _judged(marginals.of_samples(drawn[:, 1:]), true[1:]),
            _judged(conductivities, thetas[index, block.varying]),
            _judged(temperatures, exact[index, survey.target_rows]),
        ]

    by_kind = zip(*ranks.map(infer, range(truths)), strict=True)
    return Simulated(*(Tally(*np.array(each).transpose(1, 0, 2)) for each in by_kind))


def _judged(found: Marginals, truth: FloatArray) -> tuple[FloatArray, FloatArray]:
    return found.mean - truth, ((found.q05 <= truth) & (truth <= found.q95)).astype(float)
