"""Predict each well from all the others.

Given θ the model is Gaussian, so leaving a well out needs no new fit. The samples of θ are then
reweighted, to take out what that well told of θ. Where it told so much that few samples keep any
weight, the model is linearised in θ instead, and θ is left out of the well as the parameters are.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.special

from perthoed.bayes.conditional import Conditional, condition
from perthoed.bayes.joint import Joint
from perthoed.bayes.likelihood import Batch, Likelihood
from perthoed.bayes.well_noise import DEGREES_OF_FREEDOM, NoiseFactor, Wells
from perthoed.numerics.arrays import FloatArray
from perthoed.processes.ranks import Ranks

REWEIGHTED_SAMPLES = 1024
LINEARISED_SAMPLES = 32
# Fewer effective samples than this cannot stand for the posterior without a well.
LEAST_EFFECTIVE = 100
# Long logs get fewer samples, so as to stay near this number of operations.
OPERATIONS = 1e11


@dataclass(frozen=True)
class HeldOut:
    """How each reading compares with its prediction from the other wells.

    Attributes:
        errors: The reading less the predicted mean.
        levels: The chance of a lower reading. If the model holds, these are uniform.
    """

    errors: FloatArray
    levels: FloatArray


class _Prediction(NamedTuple):
    """Of each reading at one sample, with the logarithm of each well's density."""

    errors: FloatArray
    variances: FloatArray
    log_densities: FloatArray


def hold_out_wells(joint: Joint, seed: int, ranks: Ranks) -> HeldOut:
    """Collective."""
    wells = joint.likelihood.noise.wells
    affordable = int(OPERATIONS / (wells.sizes.astype(float) ** 3).sum())
    count = int(np.clip(affordable, LINEARISED_SAMPLES, REWEIGHTED_SAMPLES))
    errors, levels, log_densities = _predictions(joint, count, False, seed, ranks)
    weights = scipy.special.softmax(-log_densities, axis=0)
    by_reading = weights[:, wells.of_reading]
    held_out = HeldOut((by_reading * errors).sum(axis=0), (by_reading * levels).sum(axis=0))

    collapsed = (1 / (weights**2).sum(axis=0) < LEAST_EFFECTIVE)[wells.of_reading]
    if len(weights) == 1 or not collapsed.any():
        return held_out
    errors, levels, _ = _predictions(joint, LINEARISED_SAMPLES, True, seed, ranks)
    return HeldOut(
        np.where(collapsed, errors.mean(axis=0), held_out.errors),
        np.where(collapsed, levels.mean(axis=0), held_out.levels),
    )


def straight_line_errors(wells: Wells, depths: FloatArray, values: FloatArray) -> FloatArray:
    """Return each reading less the straight line with depth that best fits the other wells."""
    depths = depths - depths.mean()
    terms = np.column_stack([np.ones(len(depths)), depths, values, depths**2, depths * values])
    others = terms.sum(axis=0) - wells.sum(terms)
    _, depth, value, square, product = (others / others[:, :1])[wells.of_reading].T
    spread = square - depth**2
    has_slope = spread > 1e-9 * np.mean(depths**2) + 1e-6  # the others may all be equally deep
    slopes = np.divide(product - depth * value, spread, out=np.zeros(len(spread)), where=has_slope)
    return values - value - slopes * (depths - depth)


def _predictions(
    joint: Joint, count: int, linearised: bool, seed: int, ranks: Ranks
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the errors, levels and wells' log densities, with a row for each leading sample."""
    likelihood = joint.likelihood
    samples = joint.samples
    count = min(count, len(samples.points))
    errors, levels = np.zeros((2, count, len(likelihood.values)))
    log_densities = np.zeros((count, len(likelihood.noise.wells)))
    for index in range(ranks.rank, count, ranks.size):
        one = slice(index, index + 1)
        (batch,) = likelihood.at(samples.points[one], samples.inflations[one])
        if linearised:
            found = _predict_linearised(likelihood, batch, joint.draws[index])
        else:
            found = _predict(batch.factor, likelihood.solved_system(batch)[0], batch.posterior)
        variances = found.variances
        if likelihood.noise.heavy_tails:  # a well that is left out has not shown its inflations
            generator = np.random.default_rng([seed, 5, index])
            fresh = DEGREES_OF_FREEDOM / generator.chisquare(DEGREES_OF_FREEDOM, len(variances))
            own = batch.factor.own
            variances = np.maximum(variances - own, 0) + own * fresh / samples.inflations[index]
        errors[index] = found.errors
        levels[index] = scipy.special.ndtr(found.errors / np.sqrt(variances))
        log_densities[index] = found.log_densities
    return ranks.sum(errors), ranks.sum(levels), ranks.sum(log_densities)


def _predict(factor: NoiseFactor, solved: FloatArray, posterior: Conditional) -> _Prediction:
    """With C the readings' covariance and r their surprise, a well's error is (C⁻¹)_ww⁻¹ (C⁻¹r)_w.

    `solved` is Σ⁻¹ times G and the data, and `posterior` is that of one configuration.
    """
    surprises = solved[:, -1] - solved[:, :-1] @ posterior.mean[0]
    explained = solved[:, :-1] @ posterior.root[0]
    errors, variances = np.empty((2, len(solved)))
    log_densities = np.empty(len(factor.wells))
    groups = zip(factor.wells.by_size(), factor.precision_blocks, strict=True)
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


def _predict_linearised(
    likelihood: Likelihood, batch: Batch, parameters: FloatArray
) -> _Prediction:
    """Count the transformed θ among the parameters, with a Gaussian of its prior's moments."""
    unknowns = likelihood.unknowns
    block = unknowns.configuration
    sensors = likelihood.forward.sensors
    tangent = likelihood.forward.tangent(unknowns, batch.thetas[0], parameters)
    centre, scales = block.transformed_moments
    offsets = (block.transformed(batch.thetas)[0] - centre) / scales
    size = tangent.shape[1]
    first = size - len(offsets)
    at_prior_mean = (
        batch.states[0] @ np.append(unknowns.prior.mean, 1) - tangent[:, first:] @ offsets
    )
    system = np.column_stack([sensors @ tangent, likelihood.values - sensors @ at_prior_mean])

    cores = likelihood.cores
    cored = cores.entries[:, None] == block.varying
    core_rows = np.zeros((len(cored), size + 1))
    core_rows[:, first:size] = cored * scales
    core_rows[:, size] = cored.any(axis=1) * np.log(cores.values) - cored @ centre
    whitened = np.vstack([batch.factor.whiten(system), core_rows / cores.error])[None]
    posterior = condition(np.zeros(size), np.eye(size), whitened[..., :-1], whitened[..., -1])
    return _predict(batch.factor, batch.factor.solve(system), posterior)
