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

from perthoed.arrays import FloatArray
from perthoed.bayes import marginals
from perthoed.bayes.joint import infer_jointly
from perthoed.bayes.marginals import Marginals
from perthoed.bayes.noise import covariance_between
from perthoed.parallel import SERIAL, Ranks
from perthoed.report.files import write_table
from perthoed.results.parts import Point
from perthoed.study.loading import load_study
from perthoed.workflow.measurements import likelihood_of
from perthoed.workflow.models import assemble_basin, surrogate_of
from perthoed.workflow.noise import noise_at
from perthoed.workflow.setting import prepare
from perthoed.workflow.unknowns import FLUX_BLOCKS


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
    flux: Tally  # of each coefficient
    conductivity: Tally
    temperature: Tally

    @property
    def mean_flux(self) -> Tally:
        return Tally(self.flux.errors[:, :1], self.flux.inside[:, :1])

    @property
    def flux_error(self) -> float:
        """As a root mean square over the bottom."""
        return self.flux.rms * self.flux.errors.shape[1] ** 0.5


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
    unknowns = setting.unknowns
    block = unknowns.configuration
    surrogate = surrogate_of(assemble_basin(setting.study, setting.domain), setting, cache)
    likelihood, _ = likelihood_of(setting, surrogate.forward, survey.main_rows)

    generator = np.random.default_rng(2024)
    thetas = block.at(generator.random((truths, len(block.varying))))
    normals = generator.normal(size=(truths, unknowns.axes.shape[1]))
    parameters = unknowns.prior.mean + normals @ unknowns.axes.T
    exact = np.array(
        [surrogate.exact_readings(*truth) for truth in zip(thetas, parameters, strict=True)]
    )
    noise = noise_at(setting.study.noise, survey.positions)
    rows = survey.main_rows
    covariance = noise.scale * covariance_between(noise, rows[:, None], rows)
    errors = generator.normal(size=(truths, len(rows))) @ np.linalg.cholesky(covariance).T
    flux = unknowns.positions(*FLUX_BLOCKS)

    def infer(index: int) -> list[tuple[FloatArray, FloatArray]]:
        measured = replace(likelihood, values=exact[index, rows] + errors[index])
        joint = infer_jointly(
            measured, surrogate.forward.sensors[survey.target_rows], index, SERIAL
        )
        conductivities = marginals.of_samples(joint.thetas[:, block.varying])
        return [
            _judged(joint.parameters(flux), parameters[index, flux]),
            _judged(conductivities, thetas[index, block.varying]),
            _judged(joint.targets, exact[index, survey.target_rows]),
        ]

    by_kind = zip(*ranks.map(infer, range(truths)), strict=True)
    return Simulated(*(Tally(*np.array(each).transpose(1, 0, 2)) for each in by_kind))


def _judged(found: Marginals, truth: FloatArray) -> tuple[FloatArray, FloatArray]:
    return found.mean - truth, ((found.q05 <= truth) & (truth <= found.q95)).astype(float)
