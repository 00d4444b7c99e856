"""What measured temperatures imply if the conductivities are taken as known."""

from dataclasses import dataclass

import numpy as np
import scipy.special

from perthoed.bayes.conditional import condition
from perthoed.bayes.forward import batches
from perthoed.bayes.likelihood import TYPICAL, Likelihood
from perthoed.inversion.posterior import Posterior
from perthoed.inversion.summary import compared
from perthoed.model.sources.flux_polynomials import FLUX_POLYNOMIALS
from perthoed.numerics.arrays import FloatArray, root_mean_square
from perthoed.reduction.coefficients import MAX_CORNERS
from perthoed.results import parts
from perthoed.results.parts import as_vector

SPREAD_CONFIGURATIONS = 10_000


@dataclass(frozen=True)
class ReferenceFit:
    """The flux at the reference conductivities, and how it moves over the others."""

    mean: FloatArray
    spread: parts.Spread
    readings: tuple[parts.Reading, ...]
    fit: parts.Fit


def fit_at_reference(belief: Posterior, contradicts: bool) -> ReferenceFit:
    """Fit the flux at the reference conductivities, and at the other configurations. Collective.

    Args:
        belief: The joint posterior, whose typical noise is taken.
        contradicts: Whether they contradict the model for any conductivities.
    """
    assert belief.joint is not None
    likelihood = belief.joint.likelihood
    simulation = belief.simulation
    study = simulation.study
    unknowns = simulation.unknowns
    rows = belief.observations.rows
    points = simulation.survey.points(rows)
    exact = simulation.at_reference[rows]
    whitened = likelihood.factors[TYPICAL].whiten(
        np.column_stack([exact[:, :-1], likelihood.values - exact[:, -1]])
    )
    posterior = condition(unknowns.prior.mean, unknowns.axes, whitened[:, :-1], whitened[:, -1])
    predicted = simulation.temperatures(exact @ np.append(posterior.mean, 1.0), rows)
    polynomials = unknowns.positions(FLUX_POLYNOMIALS)

    configurations = simulation.problem.conductivities.configurations(study.selection)
    thetas = _thinned(configurations.points, study.trains_for_readings)
    found = simulation.ranks.split(lambda some: _summaries(likelihood, some), thetas)
    chi_squares = found[:, 0]
    means, stds = np.hsplit(found[:, 1:], 2)

    noise = likelihood.noise
    noise_std = np.sqrt(noise.own + sum(each.variances for each in noise.fields.values()))
    fit = parts.Fit(
        chi_square=float(posterior.chi_square),
        degrees_of_freedom=len(rows),
        p_value=float(scipy.special.chdtrc(len(rows), posterior.chi_square)),
        rms_misfit=root_mean_square((points.temperatures - predicted)[points.judged]),
        best_conductivities=as_vector(thetas[chi_squares.argmin()]),
        best_p_value=float(scipy.special.chdtrc(len(rows), chi_squares.min())),
        contradicts=contradicts,
    )
    readings = compared(points, predicted, noise_std)
    return ReferenceFit(
        posterior.mean[polynomials],
        _spread(means[:, polynomials], stds[:, polynomials]),
        readings,
        fit,
    )


def _summaries(likelihood: Likelihood, thetas: FloatArray) -> FloatArray:
    """Return a row for each θ: the readings' χ², and the parameters' means and stds."""
    rows = []
    for part in batches(len(thetas), likelihood.numbers_per_point):
        states = likelihood.forward.states(thetas[part])
        posterior = likelihood.given(states, np.full(len(states), TYPICAL))
        rows.append(np.column_stack([posterior.chi_square, posterior.mean, posterior.std]))
    return np.vstack(rows)


def _thinned(thetas: FloatArray, is_large_model: bool) -> FloatArray:
    count = SPREAD_CONFIGURATIONS // 50 if is_large_model else SPREAD_CONFIGURATIONS
    if len(thetas) <= 2 * count:
        return thetas
    drawn = np.random.default_rng(0).choice(len(thetas), count, replace=False)
    last = min(count, MAX_CORNERS)  # the corners come last
    return np.vstack([thetas[drawn], thetas[:1], thetas[-last:]])


def _spread(means: FloatArray, stds: FloatArray) -> parts.Spread:
    return parts.Spread(
        mean_min=as_vector(means.min(axis=0)),
        mean_max=as_vector(means.max(axis=0)),
        std_min=as_vector(stds.min(axis=0)),
        std_max=as_vector(stds.max(axis=0)),
        total_std=as_vector(np.sqrt((stds**2).mean(axis=0) + means.var(axis=0))),
    )
