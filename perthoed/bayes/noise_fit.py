"""Learn the readings' noise from the readings, on the linearised model.

Each round finds the likeliest unknowns, the likeliest *settings* of the noise by their marginal
likelihood, and the outliers. The settings have a standard normal prior. What stays uncertain of
them becomes a mixture of a few noises, so that the sampler needs no further factorisation.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, Self

import numpy as np

from perthoed.bayes import settings_search
from perthoed.bayes.heavy_tails import Inflations, infer_inflations
from perthoed.bayes.kriging import neighbourhoods
from perthoed.bayes.likelihood import Cores, Likelihood
from perthoed.bayes.noise_factor import NoiseFactor
from perthoed.bayes.tangent_model import TangentModel, likeliest, within_box
from perthoed.bayes.well_noise import WellNoise
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks

MOST_ROUNDS = 10
REWEIGHTINGS = 4
# Neighbours that contradict each other would take turns to be the outlier at a full step.
REWEIGHTING_STEP = 0.7
# The rounds end once the logarithm of no reading's variance moves by more than this.
SETTLED = 0.05
# Past this many coupled rows, the fit takes neighbourhoods of half as many as independent.
MOST_ROWS_AT_ONCE = 700
MOST_COMPONENTS = 16
# The mixture has as many components as this many operations factorise, by their rows cubed.
WORK_FOR_COMPONENTS = 3.3e10
DRAWS = 64


class NoiseFamily(Protocol):
    """The noises that some readings may have."""

    @property
    def start(self) -> FloatArray:
        """The settings to start from."""

    @property
    def heavy_tails(self) -> bool:
        """Whether own errors follow Student's law."""

    def noise(self, settings: FloatArray) -> WellNoise: ...

    def cores(self, settings: FloatArray) -> Cores: ...

    def following(self, settings: FloatArray, centre: FloatArray, draws: FloatArray) -> Self:
        """Return the family for unknowns whose scores lie at `centre` and scatter as `draws`."""


@dataclass(frozen=True)
class NoiseFit[F: NoiseFamily]:
    """What was learnt of the noise.

    Attributes:
        family: As it follows the likeliest unknowns.
        settings: The typical ones.
        components: A row of settings for each of the likelihood's components.
        weights: What each reading counts for, where one with a Gaussian error would count 1.
        likelihood: With that noise.
        model: Linearised at the likeliest unknowns.
    """

    family: F
    settings: FloatArray
    components: FloatArray
    weights: FloatArray
    likelihood: Likelihood
    model: TangentModel


def fit_noise[F: NoiseFamily](
    likelihood: Likelihood,
    family: F,
    readings: IntArray,
    seed: int,
    ranks: Ranks,
    update: progress.Update = lambda fraction, detail: None,
    most_components: int = MOST_COMPONENTS,
) -> NoiseFit[F]:
    """Fit a family's noise to some of a likelihood's readings, and to nothing else. Collective."""
    fit = _Fit(likelihood.take(readings), family, readings, ranks)
    generator = np.random.default_rng([seed, 9])
    normals = generator.normal(size=(DRAWS // 2, len(fit.model.centre)))
    for number in range(MOST_ROUNDS):
        update(number / MOST_ROUNDS, f"round {number + 1}")
        if ranks.broadcast(fit.round(np.vstack([normals, -normals])) < SETTLED):
            break

    count = 1
    if len(fit.settings) or family.heavy_tails:
        affordable = np.clip(WORK_FOR_COMPONENTS / max(fit.rows, 1) ** 3, 1, most_components)
        count = 2 ** int(np.log2(affordable))
    components = np.tile(fit.settings, (count, 1))
    if count > 1 and len(fit.settings):
        search = partial(settings_search.draw, mode=fit.settings, count=count, generator=generator)
        components = ranks.directed(search, fit.log_densities)
        fit.settings = np.median(components, axis=0)
    inflations = np.ones((count, len(readings)))
    weights = np.ones(len(readings))
    if family.heavy_tails:
        law = fit.reweight()
        inflations = ranks.broadcast(law.draw(count, generator))
        weights = law.weights

    mixture = tuple(map(fit.noise, components, inflations)) if count > 1 else ()
    fitted = replace(fit.likelihood, noise=fit.noise(fit.settings), mixture=mixture)
    return NoiseFit(fit.family, fit.settings, components, weights, fitted, fit.model)


class _Fit[F: NoiseFamily]:
    """The state of the rounds. The root takes every decision."""

    def __init__(self, likelihood: Likelihood, family: F, readings: IntArray, ranks: Ranks) -> None:
        self.likelihood = likelihood
        self.family = family
        self.settings = family.start
        self.inflations = np.ones(len(readings))
        self.model = within_box(likelihood, np.zeros(likelihood.unknowns.score_bounds.shape[1]))
        self._readings = readings
        self._ranks = ranks

        noise = self.noise(self.settings)
        fields = list(noise.fields.values())
        rows = np.minimum(noise.wells.sizes, sum(each.patterns.shape[1] for each in fields))
        self.rows = int(rows.sum())
        self._groups = [np.arange(len(readings))]
        if self.rows > MOST_ROWS_AT_ONCE:
            heads = fields[0].positions[noise.wells.firsts]
            wells = neighbourhoods(heads, rows, MOST_ROWS_AT_ONCE / 2)
            self._groups = [np.flatnonzero(np.isin(noise.wells.of_reading, each)) for each in wells]

    def noise(self, settings: FloatArray, inflations: FloatArray | None = None) -> WellNoise:
        noise = self.family.noise(settings).take(self._readings)
        return noise.inflated(self.inflations if inflations is None else inflations)

    def round(self, normals: FloatArray) -> float:
        """Improve everything once, and return the largest change in a variance's logarithm."""
        before = self._log_variances()
        factors = self._factors(self.settings)
        self.likelihood = replace(self.likelihood, cores=self.family.cores(self.settings))
        centre = self._ranks.broadcast(
            likeliest(self.likelihood, factors.whiten, self.model.centre)
        )
        self.model = within_box(self.likelihood, centre)
        spread = self.model.posterior(factors.whiten).root[0] * self.model.tangent.any(axis=0)
        self.family = self.family.following(self.settings, centre, centre + normals @ spread.T)
        if len(self.settings):
            search = partial(settings_search.likeliest, start=self.settings)
            self.settings = self._ranks.directed(search, self.log_densities)
        if self.family.heavy_tails:
            self.reweight()
        return float(np.abs(self._log_variances() - before).max())

    def log_densities(self, rows: FloatArray) -> FloatArray:
        """Return the logarithm of the posterior density of each row of settings."""
        values = -(rows**2).sum(axis=1) / 2
        for index, settings in enumerate(rows):
            try:
                factors = self._factors(settings)
            except InputError:  # so smooth and so precise that its covariance is singular
                values[index] = -np.inf
                continue
            evidence = self.model.posterior(factors.whiten).log_evidence[0]
            values[index] += evidence - factors.log_determinant / 2
        return values

    def reweight(self) -> Inflations:
        """Move the inflations towards those that each reading's neighbours imply."""
        own = self.noise(self.settings).own / self.inflations
        for _ in range(REWEIGHTINGS):
            factors = self._factors(self.settings)
            posterior = self.model.posterior(factors.whiten)
            solved, precisions = factors.solve(self.model.system)
            surprises = solved[:, -1] - solved[:, :-1] @ posterior.mean[0]
            explained = ((solved[:, :-1] @ posterior.root[0]) ** 2).sum(axis=1)
            variances = 1 / np.maximum(precisions - explained, 1e-12 * precisions)
            others = np.maximum(variances - own * self.inflations, 1e-12 * variances)
            law = infer_inflations(surprises * variances, others, own)
            moved = self.inflations * (law.typical / self.inflations) ** REWEIGHTING_STEP
            self.inflations = self._ranks.broadcast(moved)
        return law

    def _factors(self, settings: FloatArray) -> "_Neighbourhoods":
        return _Neighbourhoods(self.noise(settings), self._groups)

    def _log_variances(self) -> FloatArray:
        noise = self.noise(self.settings)
        shared = sum(each.variances for each in noise.fields.values())
        # An own variance far below the shared one has no effect, and may never settle.
        return np.log(np.concatenate([noise.own + shared, noise.own + 1e-3 * shared]))


class _Neighbourhoods:
    """A noise whose groups of readings are taken as independent of each other."""

    def __init__(self, noise: WellNoise, groups: list[IntArray]) -> None:
        parts = [noise] if len(groups) == 1 else map(noise.take, groups)
        self._parts = list(zip(groups, map(NoiseFactor, parts), strict=True))
        self.log_determinant = sum(factor.log_determinant for _, factor in self._parts)

    def whiten(self, rows: FloatArray) -> FloatArray:
        return np.vstack([factor.whiten(rows[group]) for group, factor in self._parts])

    def solve(self, rows: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return Σ⁻¹ rows, and the diagonal of Σ⁻¹."""
        solved = np.empty(rows.shape)
        diagonal = np.empty(len(rows))
        for group, factor in self._parts:
            solved[group] = factor.solve(rows[group])
            pairs = zip(factor.wells.by_size, factor.precision_blocks, strict=True)
            for (_, readings), blocks in pairs:
                diagonal[group[readings]] = np.diagonal(blocks, axis1=1, axis2=2)
        return solved, diagonal
