"""The joint posterior of the linear unknowns and θ: a Gaussian for each sample of θ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.special

from perthoed.bayes import marginals
from perthoed.bayes.fields import Field
from perthoed.bayes.forward import batches
from perthoed.bayes.kriging import kriged
from perthoed.bayes.likelihood import Likelihood
from perthoed.bayes.marginals import Marginals
from perthoed.bayes.sampler import Samples, sample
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
        mean_states: The mean of the model's state, given each component of the noise.
        target_means: Of their noise-free values with any fields, given each leading sample.
        target_stds: Likewise.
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
    mean_states: FloatArray
    target_means: FloatArray
    target_stds: FloatArray

    @cached_property
    def mean(self) -> FloatArray:
        mean: FloatArray = self.means.mean(axis=0)
        return mean

    @cached_property
    def covariance(self) -> FloatArray:
        offsets = self.means - self.mean
        return self.known_covariance + offsets.T @ offsets / len(offsets)

    @property
    def targets(self) -> Marginals:
        return marginals.of_mixture(self.target_means, self.target_stds)

    def parameters(self, positions: IntArray) -> Marginals:
        return marginals.of_mixture(self.means[:, positions], self.stds[:, positions])

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.likelihood.values) + len(self.likelihood.cores.values)

    @property
    def p_value(self) -> float:
        """The chance of a larger χ² if the model holds. At a posterior draw, χ² keeps its law."""
        return float(scipy.special.chdtrc(self.degrees_of_freedom, self.chi_squares).mean())


def infer_jointly(
    likelihood: Likelihood,
    targets: FloatArray,
    seed: int,
    ranks: Ranks,
    summary: FloatArray | None = None,
    fields: Sequence[Mapping[str, Field]] = (),
) -> Joint:
    """Return the posterior. Collective.

    Args:
        likelihood: Of the measurements.
        targets: They read the model's states, as its sensors do.
        seed: For the sampler.
        ranks: They share the work.
        summary: Weights of the parameters in a sum whose posterior is wanted too.
        fields: For each component of the noise, those of its fields that the targets have too.
    """
    samples = sample(likelihood, seed, ranks)
    count = len(samples.points)
    parameters, axes = likelihood.unknowns.axes.shape
    normals = np.random.default_rng([seed, 4]).normal(size=(count, axes, 1))
    components = likelihood.components
    for_targets = min(
        count, components * max(TARGET_NUMBERS // max(len(targets), 1) // components, 1)
    )
    readouts = [
        kriged(factor, likelihood.table, targets, fields[index] if fields else {})
        for index, factor in enumerate(likelihood.factors[:components])
    ]

    # Each rank fills its own rows, and a sum over the ranks joins them.
    means, stds, draws = np.zeros((3, count, parameters))
    target_means, target_stds = np.zeros((2, for_targets, len(targets)))
    chi_squares = np.zeros(count)
    summary_stds = np.zeros(count)
    known_covariance = np.zeros((parameters, parameters))
    mean_states = np.zeros((components, targets.shape[1]))
    mine = np.arange(ranks.rank, count, ranks.size)
    for batch in likelihood.at(samples.points[mine], samples.components[mine]):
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
        np.add.at(mean_states, samples.components[rows], states * components / count)
        for component, (sensors, offsets, variances) in enumerate(readouts):
            chosen = np.flatnonzero((rows < for_targets) & (samples.components[rows] == component))
            for part in batches(len(chosen), len(targets) * parameters):
                some = chosen[part]
                spread = sensors @ (linear[some] @ posterior.root[some])
                target_means[rows[some]] = states[some] @ sensors.T + offsets
                target_stds[rows[some]] = np.sqrt(np.vecdot(spread, spread) + variances)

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
        mean_states=ranks.sum(mean_states),
        target_means=ranks.sum(target_means),
        target_stds=ranks.sum(target_stds),
    )
