"""The joint posterior of the linear unknowns and θ: a Gaussian for each sample of θ."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.special

from perthoed.bayes import marginals
from perthoed.bayes.likelihood import Likelihood
from perthoed.bayes.marginals import Marginals
from perthoed.bayes.sampler import Samples, sample
from perthoed.bayes.well_noise import WellNoise
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks

# The most means of single targets at single samples that are kept for the quantiles.
TARGET_NUMBERS = 2**21


@dataclass(frozen=True)
class Joint:
    """The posterior, as samples of θ and what follows from them.

    Attributes:
        thetas: The samples of θ, one per row.
        means: Of the parameters, given each.
        stds: Likewise.
        summary_stds: Likewise, of a mixture of the parameters that the caller named.
        draws: Of the parameters, one given each.
        chi_squares: Of the readings and the cores, with one degree of freedom for each.
        known_covariance: Of the parameters given θ, averaged over the samples.
        known_target_variances: Likewise.
        predicted: The mean of each reading's noise-free value.
        targets: Their noise-free values.
    """

    likelihood: Likelihood
    samples: Samples
    thetas: FloatArray
    means: FloatArray
    stds: FloatArray
    summary_stds: FloatArray
    draws: FloatArray
    chi_squares: FloatArray
    known_covariance: FloatArray
    known_target_variances: FloatArray
    predicted: FloatArray
    targets: Marginals

    @cached_property
    def mean(self) -> FloatArray:
        mean: FloatArray = self.means.mean(axis=0)
        return mean

    @cached_property
    def covariance(self) -> FloatArray:
        offsets = self.means - self.mean
        return self.known_covariance + offsets.T @ offsets / len(offsets)

    def at_typical_noise(self) -> Likelihood:
        """Return the likelihood with the noise fixed at what was found of it."""
        noise = self.likelihood.noise
        if noise.is_known:
            return self.likelihood
        settings = self.settings
        own = noise.own(settings) / self.weights
        fixed = WellNoise(noise.wells, lambda _: noise.shared(settings), lambda _: own)
        return replace(self.likelihood, noise=fixed)

    def with_targets_scaled(self, factors: FloatArray) -> "Joint":
        """Return the posterior of targets that are these multiples of the present ones."""
        targets = Marginals(*(factors * each for each in vars(self.targets).values()))
        variances = factors**2 * self.known_target_variances
        return replace(self, targets=targets, known_target_variances=variances)

    def parameters(self, positions: IntArray) -> Marginals:
        return marginals.of_mixture(self.means[:, positions], self.stds[:, positions])

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.likelihood.values) + len(self.likelihood.cores.values)

    @property
    def p_value(self) -> float:
        """The chance of a larger χ² if the model holds. At a posterior draw, χ² keeps its law."""
        return float(scipy.special.chdtrc(self.degrees_of_freedom, self.chi_squares).mean())

    @property
    def settings(self) -> FloatArray:
        """The median of the noise's fitted settings."""
        medians: FloatArray = np.median(self.likelihood.settings(self.samples.points), axis=0)
        return medians

    @property
    def weights(self) -> FloatArray:
        """What each reading counts for, where one with Gaussian noise would count 1."""
        if not self.likelihood.noise.heavy_tails:
            return np.ones(len(self.likelihood.values))
        weights: FloatArray = (1 / self.samples.inflations).mean(axis=0)
        return weights


def infer_jointly(
    likelihood: Likelihood,
    targets: FloatArray,
    seed: int,
    ranks: Ranks,
    summary: FloatArray | None = None,
) -> Joint:
    """Return the posterior. Collective.

    Args:
        likelihood: Of the measurements.
        targets: They read the model's states, as its sensors do.
        seed: For the sampler.
        ranks: They share the work.
        summary: Weights of the parameters in a sum whose posterior is wanted too.
    """
    samples = sample(likelihood, seed, ranks)
    count = len(samples.points)
    parameters, axes = likelihood.unknowns.axes.shape
    normals = np.random.default_rng([seed, 4]).normal(size=(count, axes, 1))
    for_targets = min(count, TARGET_NUMBERS // max(len(targets), 1))

    # Each rank fills its own rows, and a sum over the ranks joins them.
    means, stds, draws = np.zeros((3, count, parameters))
    target_means, target_stds = np.zeros((2, for_targets, len(targets)))
    chi_squares = np.zeros(count)
    summary_stds = np.zeros(count)
    known_covariance = np.zeros((parameters, parameters))
    mean_state = np.zeros(targets.shape[1])
    mine = np.arange(ranks.rank, count, ranks.size)
    for batch in likelihood.at(samples.points[mine], samples.inflations[mine]):
        rows = mine[batch.part]
        posterior = batch.posterior
        means[rows] = posterior.mean
        stds[rows] = posterior.std
        if summary is not None:
            summary_stds[rows] = np.linalg.norm(summary @ posterior.root, axis=1)
        draws[rows] = posterior.mean + (posterior.root @ normals[rows])[..., 0]
        chi_squares[rows] = posterior.chi_square + likelihood.cores.chi_square(batch.thetas)
        known_covariance += np.tensordot(posterior.root, posterior.root, ((0, 2), (0, 2)))
        linear = batch.states[..., :-1]
        states = (linear @ posterior.mean[..., None])[..., 0] + batch.states[..., -1]
        mean_state += states.sum(axis=0) / count
        for index in np.flatnonzero(rows < for_targets) if len(targets) else ():
            spread = targets @ linear[index] @ posterior.root[index]
            target_means[rows[index]] = targets @ states[index]
            target_stds[rows[index]] = np.linalg.norm(spread, axis=1)

    target_stds = ranks.sum(target_stds)
    return Joint(
        likelihood=likelihood,
        samples=samples,
        thetas=likelihood.thetas(samples.points),
        means=ranks.sum(means),
        stds=ranks.sum(stds),
        summary_stds=ranks.sum(summary_stds),
        draws=ranks.sum(draws),
        chi_squares=ranks.sum(chi_squares),
        known_covariance=ranks.sum(known_covariance) / count,
        known_target_variances=(target_stds**2).mean(axis=0),
        predicted=likelihood.forward.sensors @ ranks.sum(mean_state),
        targets=marginals.of_mixture(ranks.sum(target_means), target_stds),
    )
