"""The heat flux that measured temperatures imply, and how well the model explains them."""

from dataclasses import dataclass

import numpy as np
import scipy.special

from perthoed.arrays import FloatArray
from perthoed.bayes.noise import covariance_between, whitening
from perthoed.bayes.posterior import Conditional, condition
from perthoed.geology.points import Points
from perthoed.reduction.coefficients import MAX_CORNERS
from perthoed.results import parts
from perthoed.results.kinds import attributes
from perthoed.results.parts import as_vector
from perthoed.selection.problem import Problem
from perthoed.workflow.models import Surrogate
from perthoed.workflow.setting import listed

# Data less likely than this contradict the model.
SIGNIFICANCE = 1e-3
SPREAD_CONFIGURATIONS = 10_000
CHUNK = 256


@dataclass(frozen=True)
class ReferenceFit:
    """The flux at the reference conductivities, and how it moves over the others."""

    mean: FloatArray
    spread: parts.Spread
    readings: tuple[parts.Reading, ...]
    fit: parts.Fit
    notes: tuple[str, ...]


def fit_at_reference(
    problem: Problem,
    points: Points,
    reference: FloatArray,
    surface_temperature: float,
    radiogenic: Surrogate | None,
) -> ReferenceFit:
    """Condition on the temperatures of the problem's candidates. Collective."""
    sensors = problem.candidates.rows_of()
    mixing = whitening(problem.noise, sensors) / np.sqrt(problem.noise.scale)
    matrix = problem.responses.exact(reference).matrix[sensors]
    known = np.full(len(sensors), surface_temperature)
    if radiogenic:
        known += radiogenic.full.response(reference).matrix[sensors, 0]
    data = mixing @ (points.temperatures - known)
    posterior = condition(problem.prior.mean, problem.axes, mixing @ matrix, data)

    def at(thetas: FloatArray) -> Conditional:
        data = np.tile(mixing @ (points.temperatures - surface_temperature), (len(thetas), 1))
        if radiogenic:
            heat = radiogenic.responses
            data -= heat.observe(heat.states(thetas), sensors, mixing)[:, :, 0]
        whitened = problem.responses.observe(problem.responses.states(thetas), sensors, mixing)
        return condition(problem.prior.mean, problem.axes, whitened, data)

    def summaries(thetas: FloatArray) -> FloatArray:
        chunks = map(at, np.array_split(thetas, range(CHUNK, len(thetas), CHUNK)))
        return np.vstack([np.column_stack([c.chi_square, c.mean, c.std]) for c in chunks])

    thetas = _thinned(problem.sweep.configurations)
    found = problem.sweep.ranks.split(summaries, thetas)
    chi_squares = found[:, 0]
    means, stds = np.hsplit(found[:, 1:], 2)

    predicted = known + matrix @ posterior.mean
    noise_std = np.sqrt(problem.noise.scale * covariance_between(problem.noise, sensors, sensors))
    readings = compared(points, predicted, noise_std)
    p_value = float(scipy.special.chdtrc(len(sensors), posterior.chi_square))
    fit = parts.Fit(
        chi_square=float(posterior.chi_square),
        degrees_of_freedom=len(sensors),
        p_value=p_value,
        rms_misfit=float(np.sqrt(np.mean((points.temperatures - predicted) ** 2))),
        best_conductivities=as_vector(thetas[chi_squares.argmin()]),
        best_p_value=float(scipy.special.chdtrc(len(sensors), chi_squares.min())),
        contradicts=p_value < SIGNIFICANCE,
    )
    notes = (_warning(fit, readings, len(thetas) > 1),) if fit.contradicts else ()
    return ReferenceFit(posterior.mean, _spread(means, stds), readings, fit, notes)


def compared(
    points: Points, predicted: FloatArray, noise_std: FloatArray
) -> tuple[parts.Reading, ...]:
    """Return each measured temperature beside the model's."""
    misfits = points.temperatures - predicted
    return tuple(
        parts.Reading(
            **attributes(point),
            temperature=float(points.temperatures[index]),
            predicted=float(predicted[index]),
            misfit=float(misfits[index]),
            standardised=float(misfits[index] / noise_std[index]),
        )
        for index, point in enumerate(listed(points, "R"))
    )


def _thinned(thetas: FloatArray) -> FloatArray:
    if len(thetas) <= 2 * SPREAD_CONFIGURATIONS:
        return thetas
    drawn = np.random.default_rng(0).choice(len(thetas), SPREAD_CONFIGURATIONS, replace=False)
    return np.vstack([thetas[drawn], thetas[:1], thetas[-MAX_CORNERS:]])  # the corners come last


def _spread(means: FloatArray, stds: FloatArray) -> parts.Spread:
    return parts.Spread(
        mean_min=as_vector(means.min(axis=0)),
        mean_max=as_vector(means.max(axis=0)),
        std_min=as_vector(stds.min(axis=0)),
        std_max=as_vector(stds.max(axis=0)),
        total_std=as_vector(np.sqrt((stds**2).mean(axis=0) + means.var(axis=0))),
    )


def _warning(fit: parts.Fit, readings: tuple[parts.Reading, ...], tried_others: bool) -> str:
    furthest = max(readings, key=lambda reading: abs(reading.standardised))
    advice = "Check the units, the noise and the layers"
    if fit.best_p_value > SIGNIFICANCE:
        best = np.round(fit.best_conductivities, 2).tolist()
        advice = f"The conductivities {best} would explain them"
    elif tried_others:
        advice = f"No conductivities in the ranges explain them. {advice}"
    return (
        f"Warning: the data contradict the model at the reference conductivities (χ² = "
        f"{fit.chi_square:.4g} for {len(readings)} readings; {furthest.name} is off by "
        f"{furthest.misfit:+.1f} K), so the flux is less certain than stated. {advice}"
    )
