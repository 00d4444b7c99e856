"""Predict readings that were held out: each well from all the others, or some from a new fit.

Given θ the model is Gaussian, so leaving a well out needs no new fit. The samples of θ are then
reweighted, to take out what that well told of θ. Where it told so much that few samples keep any
weight, the model is linearised in θ instead, and θ is left out of the well as the parameters are.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.special

from perthoed.bayes.conditional import Conditional
from perthoed.bayes.heavy_tails import levels_of
from perthoed.bayes.joint import Joint
from perthoed.bayes.kriging import kriged
from perthoed.bayes.likelihood import Likelihood
from perthoed.bayes.noise_factor import NoiseFactor
from perthoed.bayes.noise_fit import NoiseFamily, NoiseFit
from perthoed.bayes.tangent_model import TangentModel, tangent_model
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks

REWEIGHTED_SAMPLES = 1024
LINEARISED_SAMPLES = 32
# Fewer effective samples than this cannot stand for the posterior without a well.
LEAST_EFFECTIVE = 100
# Long logs and many readings get fewer samples, so as to stay near this number of operations.
OPERATIONS = 1e11
# The central intervals whose coverage is reported.
INTERVALS = np.arange(1, 20) / 20


@dataclass(frozen=True)
class HeldOut:
    """How each reading compares with its prediction from the other wells.

    Attributes:
        errors: The reading less the predicted mean.
        levels: The chance of a lower reading. If the model holds, these are uniform.
    """

    errors: FloatArray
    levels: FloatArray

    @property
    def coverage_90(self) -> float:
        """The share of the readings inside their 90 % intervals."""
        return float(np.mean(np.abs(self.levels - 0.5) <= 0.45))

    @property
    def coverages(self) -> FloatArray:
        """Likewise, for each of `INTERVALS`."""
        shares: FloatArray = np.mean(2 * np.abs(self.levels - 0.5)[:, None] <= INTERVALS, axis=0)
        return shares

    def take(self, readings: IntArray) -> "HeldOut":
        return HeldOut(self.errors[readings], self.levels[readings])


class _Prediction(NamedTuple):
    """Of each reading at one sample, with the logarithm of each well's density."""

    errors: FloatArray
    variances: FloatArray
    log_densities: FloatArray


def hold_out_wells(joint: Joint, ranks: Ranks, heavy: FloatArray | None = None) -> HeldOut:
    """Predict each well from the others. Collective.

    If own errors have heavy tails, `heavy` holds them before inflation, with a row per component.
    """
    likelihood = joint.likelihood
    wells = likelihood.noise.wells
    work = (wells.sizes.astype(float) ** 3).sum() + len(
        wells.of_reading
    ) * likelihood.numbers_per_point
    count = int(np.clip(OPERATIONS // work, LINEARISED_SAMPLES, REWEIGHTED_SAMPLES))
    errors, levels, log_densities = _predictions(joint, count, False, heavy, ranks)
    weights = scipy.special.softmax(-log_densities, axis=0)
    by_reading = weights[:, wells.of_reading]
    held_out = HeldOut((by_reading * errors).sum(axis=0), (by_reading * levels).sum(axis=0))

    collapsed = (1 / (weights**2).sum(axis=0) < LEAST_EFFECTIVE)[wells.of_reading]
    if not likelihood.dimensions or not collapsed.any():
        return held_out
    errors, levels, _ = _predictions(joint, LINEARISED_SAMPLES, True, heavy, ranks)
    return HeldOut(
        np.where(collapsed, errors.mean(axis=0), held_out.errors),
        np.where(collapsed, levels.mean(axis=0), held_out.levels),
    )


def hold_out_wells_linearly(factor: NoiseFactor, model: TangentModel) -> FloatArray:
    """Return each reading less its prediction from the other wells, by a linearised model."""
    return _predict_linearly(factor, model).errors


def predict_readings[F: NoiseFamily](
    fit: NoiseFit[F], likelihood: Likelihood, readings: IntArray
) -> HeldOut:
    """Predict some of a likelihood's readings by a linearised fit that has seen none of them."""
    model = fit.model
    sensors = likelihood.forward.sensors[readings]
    misfits = likelihood.values[readings] - sensors @ model.state
    errors = []
    levels = []
    for settings, factor in zip(fit.components, fit.likelihood.factors, strict=False):
        noise = fit.family.noise(settings).take(readings)
        posterior = model.posterior(factor.whiten)
        rows, offsets, variances = kriged(
            factor, model.system, sensors @ model.tangent, noise.fields
        )
        errors.append(misfits - offsets - rows @ posterior.mean[0])
        variances += ((rows @ posterior.root[0]) ** 2).sum(axis=1)
        if fit.family.heavy_tails:
            levels.append(levels_of(errors[-1], variances, noise.own))
        else:
            levels.append(levels_of(errors[-1], variances + noise.own))
    return HeldOut(np.mean(errors, axis=0), np.mean(levels, axis=0))


def _predictions(
    joint: Joint, count: int, linearised: bool, heavy: FloatArray | None, ranks: Ranks
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the errors, levels and wells' log densities, with a row for each leading sample."""
    likelihood = joint.likelihood
    samples = joint.samples
    count = min(count, len(samples.points))
    errors, levels = np.zeros((2, count, len(likelihood.values)))
    log_densities = np.zeros((count, len(likelihood.noise.wells)))
    mine = np.arange(ranks.rank, count, ranks.size)
    predict = _linearised_at_samples if linearised else _at_samples
    for index, found in zip(mine, predict(joint, mine), strict=True):
        component = samples.components[index]
        factor = likelihood.factors[component]
        errors[index] = found.errors
        if heavy is None:
            levels[index] = levels_of(found.errors, found.variances)
        else:  # a well that is left out has not shown its inflations
            others = np.maximum(found.variances - factor.noise.own, 0)
            levels[index] = levels_of(found.errors, others, heavy[component])
        log_densities[index] = found.log_densities
    return ranks.sum(errors), ranks.sum(levels), ranks.sum(log_densities)


def _at_samples(joint: Joint, chosen: IntArray) -> Iterator[_Prediction]:
    likelihood = joint.likelihood
    components = joint.samples.components[chosen]
    for batch in likelihood.at(joint.samples.points[chosen], components):
        for index, component in enumerate(components[batch.part]):
            solved = likelihood.solved_system(batch.states[index], component)
            yield _predict(likelihood.factors[component], solved, batch.posterior, index)


def _linearised_at_samples(joint: Joint, chosen: IntArray) -> Iterator[_Prediction]:
    likelihood = joint.likelihood
    for index in chosen:
        scores = likelihood.unknowns.scores(joint.thetas[index], joint.draws[index])
        factor = likelihood.factors[joint.samples.components[index]]
        yield _predict_linearly(factor, tangent_model(likelihood, scores))


def _predict(
    factor: NoiseFactor, solved: FloatArray, posterior: Conditional, index: int = 0
) -> _Prediction:
    """With C the readings' covariance and r their surprise, a well's error is (C⁻¹)_ww⁻¹ (C⁻¹r)_w.

    `solved` is Σ⁻¹ times G and the data, at the posterior's configuration of that `index`.
    """
    surprises = solved[:, -1] - solved[:, :-1] @ posterior.mean[index]
    explained = solved[:, :-1] @ posterior.root[index]
    errors, variances = np.empty((2, len(solved)))
    log_densities = np.empty(len(factor.wells))
    groups = zip(factor.wells.by_size, factor.precision_blocks, strict=True)
    for (wells, readings), noise_precisions in groups:
        # The ridge outweighs the round-off of the difference.
        ridged = noise_precisions * (1 + 1e-13 * np.eye(readings.shape[1]))
        precisions = ridged - explained[readings] @ explained[readings].transpose(0, 2, 1)
        covariances = np.linalg.inv(precisions)
        errors[readings] = (covariances @ surprises[readings, None])[..., 0]
        variances[readings] = np.abs(np.diagonal(covariances, axis1=1, axis2=2))
        chi_squares = (errors[readings] * surprises[readings]).sum(axis=1)
        log_densities[wells] = (np.linalg.slogdet(precisions)[1] - chi_squares) / 2
    return _Prediction(errors, variances, log_densities)


def _predict_linearly(factor: NoiseFactor, model: TangentModel) -> _Prediction:
    return _predict(factor, factor.solve(model.system), model.posterior(factor.whiten))
