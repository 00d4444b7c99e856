"""Select sensors for a user's model, analyse them, and turn their readings into a posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from perthoed.api.constraints import Constraints, to_rules
from perthoed.api.models import MatrixModel, ReducedModel, checked_theta
from perthoed.arrays import FloatArray, IntArray, checked, checked_indices
from perthoed.bayes.criteria import CriterionName
from perthoed.bayes.gaussian import Gaussian, update
from perthoed.bayes.noise import Noise, check_size, whitening
from perthoed.bayes.observability import Brackets, Observability, brackets, observability
from perthoed.errors import InputError
from perthoed.parallel import SERIAL
from perthoed.reduction.coefficients import random_configurations
from perthoed.reduction.full_order import Response
from perthoed.reduction.responses import FunctionResponses, Responses
from perthoed.selection.choose import Method, Options, check_feasible, choose
from perthoed.selection.problem import Problem


@dataclass(frozen=True)
class Design:
    """The chosen sensors, and their criterion over the configurations.

    Attributes:
        sensors: The indices of the new sensors.
        worst: The criterion's worst value.
        mean: Its mean value.
        worst_configuration: The θ of the worst value.
        greedy_worst: The worst value of the greedy method's design.
        proven_optimal: Whether all other designs were ruled out.
    """

    sensors: IntArray
    worst: float
    mean: float
    worst_configuration: FloatArray
    greedy_worst: float
    proven_optimal: bool


class Analysis(NamedTuple):
    """A model's own coefficients, and the brackets that they put on the full-order ones."""

    observability: Observability
    brackets: Brackets | None


def select(
    model: Callable[[FloatArray], ArrayLike],
    prior: Gaussian,
    noise: Noise,
    count: int,
    *,
    configurations: int | ArrayLike = 1000,
    method: Method = "exchange",
    criterion: CriterionName = "observability",
    targets: ArrayLike = (),
    constraints: Constraints | None = None,
    stop_at: float | None = None,
    widen_at: float | None = None,
    starts: int | None = None,
    seed: int = 0,
) -> Design:
    """Choose the sensors whose criterion is best in the worst configuration.

    Args:
        model: A `ReducedModel`, a `MatrixModel`, or any function from θ to G.
        prior: Of the parameters.
        noise: Of all the model's sensors.
        count: How many sensors to choose.
        configurations: An array with one θ per row. For the two model classes it may instead be
            a number of random ones, to which the box's corners are added.
        method: "exchange", "greedy" or "exhaustive".
        criterion: "observability", "state_observability", "A", "D", "E" or "prediction".
        targets: For "prediction", the rows of G whose values matter. They are not candidates.
        constraints: On the design.
        stop_at: Use no more sensors than it takes for the worst case to reach this value.
        widen_at: The greedy takes in another axis of the prior once β has reached this value.
        starts: Of the exchange search; by default set from the problem's size.
        seed: For the random configurations and starts.
    """
    for label, whole, least in (
        ("count", count, 1),
        ("starts", 1 if starts is None else starts, 1),
        ("seed", seed, 0),
    ):
        if not isinstance(whole, int | np.integer) or whole < least:
            raise InputError(f"{label} must be a whole number of at least {least}, not {whole!r}")
    for name, value in (("stop_at", stop_at), ("widen_at", widen_at)):
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"{name} must be positive and finite, not {value}")
    thetas = _configurations(model, configurations, seed)
    total = len(_matrix(model(thetas[0]), prior, noise))
    limits = constraints or Constraints()
    existing, goals = (
        checked_indices("existing", limits.existing, total),
        checked_indices("targets", targets, total),
    )
    if criterion == "prediction" and not len(goals):
        raise InputError('criterion "prediction" needs targets')
    candidates, rules = to_rules(limits, int(count), total, existing, goals)
    options = Options(method, criterion, stop_at, widen_at, starts, seed)
    wells = len(np.unique(existing if limits.sites is None else np.asarray(limits.sites)[existing]))
    reserve = check_feasible(rules, options, len(prior.mean) - wells)

    responses = _responses(model, (total, len(prior.mean)), criterion)
    problem = Problem(
        responses, responses.sweep(thetas, SERIAL), prior, noise, candidates, existing, goals, wells
    )
    choice = choose(problem, rules, options, reserve)
    outcome = problem.outcome(choice.design, choice.criterion)
    return Design(
        sensors=candidates[choice.design],
        worst=outcome.worst,
        mean=outcome.mean,
        worst_configuration=thetas[outcome.configuration],
        greedy_worst=problem.outcome(choice.greedy, choice.criterion).worst,
        proven_optimal=choice.proven_optimal,
    )


def posterior(
    matrix: ArrayLike,
    prior: Gaussian,
    noise: Noise,
    sensors: ArrayLike,
    readings: ArrayLike | None = None,
) -> Gaussian:
    """Return the belief after reading some sensors.

    Args:
        matrix: G over all sensors at one configuration, as `model(theta)` returns it.
        prior: Of the parameters.
        noise: Of all sensors.
        sensors: The indices of those that were read.
        readings: One for each. The covariance does not depend on them; without them, the mean
            stays the prior's.
    """
    whole = _matrix(matrix, prior, noise)
    rows = checked_indices("sensors", sensors, len(whole))
    mixing = whitening(noise, rows) / np.sqrt(noise.scale)
    data = None if readings is None else mixing @ checked("readings", readings, (len(rows),))
    return update(prior, mixing @ whole[rows], data)


def analyse(
    model: ReducedModel | MatrixModel,
    prior: Gaussian,
    noise: Noise,
    sensors: ArrayLike,
    theta: ArrayLike,
) -> Analysis:
    """Return the observability coefficients of some sensors at θ, with the paper's brackets."""
    if not isinstance(model, ReducedModel | MatrixModel):
        raise TypeError("analyse needs the states' norms, so a MatrixModel or a ReducedModel")
    point = checked_theta(model.coefficients, theta)
    if isinstance(model, ReducedModel):
        full, response, bound = (
            model._responses.full,
            model._responses.approximate(point),
            model.bound(point),
        )
    else:
        full, bound = model._full_order(), 0.0
        response = full.response(point)
    rows = checked_indices("sensors", sensors, len(_matrix(response.matrix, prior, noise)))
    if not len(rows):
        raise InputError("sensors is empty")
    mixing, subspace = whitening(noise, rows), min(len(rows), len(prior.mean))
    found = observability(
        mixing @ response.matrix[rows], response.gram, prior, noise.scale, subspace
    )
    return Analysis(found, brackets(found, full.continuity(rows, mixing), bound) if full else None)


def _matrix(values: ArrayLike, prior: Gaussian, noise: Noise) -> FloatArray:
    if not (isinstance(prior, Gaussian) and isinstance(noise, Noise)):
        raise TypeError("prior must be a perthoed.Gaussian, and noise a perthoed.Noise")
    matrix = checked("G", values, (None, None))
    if matrix.shape[1] != len(prior.mean):
        raise InputError(
            f"G has shape {matrix.shape}, but the prior has {len(prior.mean)} parameters"
        )
    check_size(noise, len(matrix))
    return matrix


def _configurations(model: object, wanted: int | ArrayLike, seed: int) -> FloatArray:
    box = model.coefficients.bounds if isinstance(model, ReducedModel | MatrixModel) else None
    if isinstance(wanted, int | np.integer):
        if box is None or wanted < 0:
            raise InputError(
                "configurations must be an array with one θ per row, or a count for a model class"
            )
        return random_configurations(box, int(wanted), seed)
    thetas = checked("configurations", wanted, (None, None if box is None else len(box)))
    if not len(thetas):
        raise InputError("configurations is empty")
    if box is not None and ((thetas < box[:, 0]) | (thetas > box[:, 1])).any():
        raise InputError("some configurations lie outside the model's bounds")
    return thetas


def _responses(
    model: Callable[[FloatArray], ArrayLike], shape: tuple[int, int], criterion: str
) -> Responses:
    if isinstance(model, ReducedModel):
        return model._responses
    if isinstance(model, MatrixModel):
        return FunctionResponses(model._full_order().response)
    if criterion == "state_observability":
        raise InputError("state observability needs the states' norms, which a function lacks")

    def response(theta: FloatArray) -> Response:
        matrix = checked(f"G at θ = {theta.tolist()}", model(theta), shape)
        return Response(matrix, matrix.T @ matrix)  # all readings stand in for the state

    return FunctionResponses(response)
