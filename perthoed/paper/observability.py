"""The paper's coefficients at one configuration, and its bounds on a reduced model's error."""

import numpy as np

from perthoed.bayes.gaussian import Gaussian, principal_root
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.results.coefficients import Brackets, Observability


def observable_axes(prior_axes: int, sites: IntArray) -> int:
    """Return how many of the prior's leading axes β is taken on, given each reading's site.

    Readings down one well see nearly the same, so a site counts once. Otherwise more of them
    would bring in axes that they cannot see, and take β to zero.
    """
    return min(prior_axes, len(np.unique(sites)))


def observability(
    whitened: FloatArray, gram: FloatArray, prior: Gaussian, scale: float, sites: IntArray
) -> Observability:
    """Return the coefficients.

    Args:
        whitened: C⁻¹G, shape (sensors, parameters).
        gram: The inner products of the states of the unit parameter vectors.
        prior: Of the parameters.
        scale: σ².
        sites: Of each reading.
    """
    axes = principal_root(prior)
    leading = axes[:, : observable_axes(axes.shape[1], sites)]
    seen = whitened @ leading
    parameter = np.linalg.svdvals(seen)[-1]

    # The states of a smooth prior's short axes may be dependent to round-off.
    products = leading.T @ gram @ leading
    lengths = np.sqrt(np.maximum(np.diag(products), np.finfo(float).tiny))
    values, vectors = np.linalg.eigh(products / np.outer(lengths, lengths))
    norms = np.sqrt(np.maximum(values, np.finfo(float).eps))
    state = np.linalg.svdvals(seen / lengths @ vectors / norms)[-1]
    etas = np.linalg.svdvals(lengths[:, None] * vectors * norms)

    gain = parameter**2 / scale if leading.shape == axes.shape else 0.0
    return Observability(
        parameter=float(parameter),
        state=float(state),
        eta_min=float(etas[-1]),
        eta_max=float(etas[0]),
        eigenvalue_bound=float(axes[:, 0] @ axes[:, 0] / (gain + 1)),
    )


def parameter_margin(continuity: float, bound: float) -> float:
    """Return what, times the reduced η_max, bounds the error of β_G (Proposition 2).

    `bound` is relative to the reduced state, and the paper's ε to the full-order one.
    """
    return continuity * (1 + bound) * bound / (1 - bound) if bound < 0.5 else np.inf


def brackets(reduced: Observability, continuity: float, bound: float) -> Brackets:
    """Bracket the full-order coefficients, given a bound on ‖x − x̃‖ / ‖x̃‖."""
    if bound >= 0.5:  # the propositions need ε < 1
        return Brackets(continuity, np.inf, *[(0.0, np.inf)] * 4)
    error, margin = bound / (1 - bound), parameter_margin(continuity, bound) * reduced.eta_max
    slack = continuity * error
    state = max((1 - error) * reduced.state - slack, 0.0), (1 + error) * reduced.state + slack
    parameter = max(reduced.parameter - margin, 0.0), reduced.parameter + margin
    return Brackets(
        continuity,
        error,
        state,
        parameter,
        state_direction=(state[0], (1 + error) / (1 - error) * (state[1] + slack) + slack),
        parameter_direction=(parameter[0], parameter[1] + 2 * margin),
    )
