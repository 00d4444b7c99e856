"""A basin's selection problem, as the paper's criteria see it.

They are about the flux polynomials. The flux field and the uncertain heat production count as
further noise, with their effect at the reference conductivities. So does the variation.
"""

from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

from perthoed.bayes.noise import Whitening, whitening, with_field, with_low_rank
from perthoed.bayes.noise_factor import NoiseFactor
from perthoed.inversion.posterior import Posterior
from perthoed.model.sources.flux_polynomials import FLUX_POLYNOMIALS
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.paper.problem import Problem
from perthoed.reduction.full_order import RANKING_ACCURACY
from perthoed.selection.candidates import Candidates


def basin_problem(
    posterior: Posterior, candidates: Candidates, factor: NoiseFactor | None = None
) -> tuple[Problem, Whitening]:
    """Return the problem of choosing among candidates, and the whitening of the noise alone.

    If all the candidates are read, as in inference, the `factor` of their noise saves a dense one.
    """
    simulation = posterior.simulation
    survey = simulation.survey
    unknowns = simulation.unknowns
    noise = posterior.noise
    if posterior.field:
        # The paper's searches need all readings of a log to be alike in the noise that they share.
        noise = with_field(noise, posterior.field, survey.sites if len(survey.logs) else None)
    others = np.setdiff1d(np.arange(len(unknowns.prior.mean)), unknowns.positions(FLUX_POLYNOMIALS))
    loadings = (
        simulation.at_reference[:, others] * unknowns.prior.std[others] / np.sqrt(noise.scale)
    )

    whiten = partial(whitening, noise)
    whiten_with_others = None
    if factor is not None:
        plain = factor.whitening() * np.sqrt(noise.scale)
        widened = _widened(plain, loadings[candidates.rows_of()])
        whiten = partial(_always, plain)
        whiten_with_others = partial(_always, widened)
    responses = simulation.reduced.polynomials
    configurations = simulation.problem.conductivities.configurations(simulation.study.selection)
    problem = Problem(
        responses=responses,
        sweep=responses.sweep(configurations, simulation.ranks),
        prior=unknowns.block(FLUX_POLYNOMIALS).prior,
        noise=with_low_rank(noise, loadings),
        candidates=candidates,
        existing=survey.readings(survey.existing_rows),
        targets=survey.target_rows,
        accuracy=RANKING_ACCURACY,
        whiten=whiten_with_others,
    )
    return problem, whiten


def _always(operator: LinearOperator, _: IntArray) -> LinearOperator:
    return operator


def _widened(plain: LinearOperator, loadings: FloatArray) -> LinearOperator:
    """Return the whitening of the same noise, with loadings · loadingsᵀ added to its covariance."""
    if not loadings.shape[1]:
        return plain
    directions, strengths, _ = np.linalg.svd(plain @ loadings, full_matrices=False)
    shrunk = directions * (1 - 1 / np.sqrt(1 + strengths**2))

    def damp(rows: FloatArray) -> FloatArray:
        return rows - shrunk @ (directions.T @ rows)

    size = plain.shape[0]
    return LinearOperator((size, size), damp, damp, damp, float, damp) @ plain
