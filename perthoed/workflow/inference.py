"""The heat flux that measured temperatures imply, and how well the model explains them."""

import numpy as np
import scipy.special

from perthoed.arrays import FloatArray
from perthoed.bayes.gaussian import Gaussian, principal_root, update
from perthoed.bayes.noise import covariance_between, whitening
from perthoed.reduction.coefficients import MAX_CORNERS
from perthoed.reduction.full_order import FullOrder
from perthoed.reduction.responses import Responses
from perthoed.report import Record
from perthoed.selection.problem import Problem
from perthoed.workflow.job import Job
from perthoed.workflow.record import listed

# Data less likely than this contradict the model.
SIGNIFICANCE = 1e-3
SPREAD_CONFIGURATIONS = 10_000
CHUNK = 256


def infer_flux(
    job: Job, problem: Problem, full: FullOrder, radiogenic: tuple[FullOrder, Responses] | None
) -> Record:
    """Return the posterior's mean at the reference, its spread and the misfits. Collective."""
    points, sensors = job.points("main"), problem.candidates
    mixing = whitening(problem.noise, sensors) / np.sqrt(problem.noise.scale)
    matrix = full.response(job.reference).matrix[sensors]
    known = np.full(len(sensors), job.study.basin.surface_temperature)
    if radiogenic:
        known += radiogenic[0].response(job.reference).matrix[sensors, 0]
    data = mixing @ (points.temperatures - known)
    posterior = update(job.prior, mixing @ matrix, data)
    chi_square = float(_summaries(job.prior, (mixing @ matrix)[None], data[None])[0, -1])

    def over(thetas: FloatArray) -> FloatArray:
        parts = []
        for part in np.array_split(thetas, -(-len(thetas) // CHUNK)):
            excess = mixing @ (points.temperatures - job.study.basin.surface_temperature)
            readings = np.tile(excess, (len(part), 1))
            if radiogenic:
                readings -= radiogenic[1].observe(radiogenic[1].states(part), sensors, mixing)[
                    :, :, 0
                ]
            whitened = problem.responses.observe(problem.responses.states(part), sensors, mixing)
            parts.append(_summaries(job.prior, whitened, readings))
        return np.vstack(parts)

    thetas = job.configurations
    if len(thetas) > 2 * SPREAD_CONFIGURATIONS:  # the corners come last
        drawn = np.random.default_rng(0).choice(len(thetas), SPREAD_CONFIGURATIONS, replace=False)
        thetas = np.vstack([thetas[drawn], thetas[:1], thetas[-MAX_CORNERS:]])
    means, stds, chi_squares = np.split(
        job.ranks.split(over, thetas), np.array([1, 2]) * len(matrix.T), axis=1
    )

    predicted = known + matrix @ posterior.mean
    noise_std = np.sqrt(problem.noise.scale * covariance_between(problem.noise, sensors, sensors))
    readings = listed(points, "R")
    for index, reading in enumerate(readings):
        misfit = points.temperatures[index] - predicted[index]
        values = points.temperatures[index], predicted[index], misfit, misfit / noise_std[index]
        reading |= dict(
            zip(
                ("temperature", "predicted", "misfit", "standardised"),
                map(float, values),
                strict=True,
            )
        )
    fit = {
        "chi_square": chi_square,
        "degrees_of_freedom": len(sensors),
        "p_value": float(scipy.special.chdtrc(len(sensors), chi_square)),
        "rms_misfit": float(np.sqrt(np.mean((points.temperatures - predicted) ** 2))),
        "best_conductivities": thetas[chi_squares.argmin()].tolist(),
        "best_p_value": float(scipy.special.chdtrc(len(sensors), chi_squares.min())),
    }
    fit["contradicts"] = chi_square > scipy.special.chdtri(len(sensors), SIGNIFICANCE).item()
    if fit["contradicts"]:
        job.notes.append(_warning(fit, readings, len(thetas) > 1))
    spread = {
        "mean_min": means.min(axis=0),
        "mean_max": means.max(axis=0),
        "std_min": stds.min(axis=0),
        "std_max": stds.max(axis=0),
        "total_std": np.sqrt((stds**2).mean(axis=0) + means.var(axis=0)),
    }
    spread_lists = {key: values.tolist() for key, values in spread.items()}
    return {
        "mean": posterior.mean.tolist(),
        "spread": spread_lists,
        "readings": readings,
        "fit": fit,
    }


def _summaries(prior: Gaussian, whitened: FloatArray, readings: FloatArray) -> FloatArray:
    """Return, for each configuration, the posterior's mean, its std, and the data's χ².

    That χ² is of the readings under the prior, so it has one degree of freedom per reading.
    """
    root = principal_root(prior)
    seen, surprise = whitened @ root, readings - whitened @ prior.mean
    inverse = np.linalg.inv(seen.transpose(0, 2, 1) @ seen + np.eye(len(root)))
    shift = np.einsum("nij,nj->ni", inverse, np.einsum("nkj,nk->nj", seen, surprise))
    left = surprise - np.einsum("nkj,nj->nk", seen, shift)
    variances = np.einsum("ai,nij,aj->na", root, inverse, root)
    chi_square = (left**2).sum(axis=1) + (shift**2).sum(axis=1)
    return np.column_stack([prior.mean + shift @ root.T, np.sqrt(variances), chi_square])


def _warning(fit: Record, readings: list[Record], tried_others: bool) -> str:
    furthest = max(readings, key=lambda reading: abs(reading["standardised"]))
    advice = "No conductivities in the ranges explain them. " * tried_others
    advice += "Check the units, the noise and the layers"
    if fit["best_p_value"] > SIGNIFICANCE:
        advice = (
            f"The conductivities {np.round(fit['best_conductivities'], 2).tolist()} would explain "
            "them"
        )
    return (
        f"Warning: the data contradict the model at the reference conductivities (χ² = "
        f"{fit['chi_square']:.4g} for {len(readings)} readings; {furthest['name']} is off by "
        f"{furthest['misfit']:+.1f} K), so the flux is less certain than stated. {advice}"
    )
