"""Select sensors for a user's model."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from perthoed.api.arguments import Model, check_criterion, check_whole, checked_matrix, responses_of
from perthoed.api.constraints import Constraints, checked_offer
from perthoed.api.models import AssembledModel, ReducedModel
from perthoed.api.objective import expected_error
from perthoed.bayes.gaussian import Gaussian, principal_root
from perthoed.bayes.noise import Noise, independent_variances
from perthoed.criteria import CriterionName, error_criterion
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray, checked, checked_indices
from perthoed.paper.criteria import Criterion
from perthoed.paper.low_rank import worst_case
from perthoed.paper.problem import Problem
from perthoed.processes.ranks import SERIAL
from perthoed.reduction.coefficients import Configurations, random_configurations
from perthoed.selection.campaign import plan_campaign
from perthoed.selection.certificate import certified_bound
from perthoed.selection.choose import choose
from perthoed.selection.objective import Objective
from perthoed.selection.options import Method, Options


@dataclass(frozen=True)
class Design:
    """The chosen sensors, and their criterion over the configurations.

    "flux" and "temperature" have one value, and the box's centre stands for its configuration.

    Attributes:
        sensors: The indices of the new sensors.
        worst: The criterion's worst value.
        mean: Its mean value.
        worst_configuration: The θ of the worst value.
        greedy_worst: The worst value of the greedy method's design.
        proven_optimal: Whether all other designs were ruled out.
        bound: For "flux" and "temperature", an error that no allowed design goes below. None for
            the other criteria, and if the noise has no independent part.
        log_worst: The natural logarithm of `worst`, which for D may be too small for a float.

    Example:
        >>> design = perthoed.select(model, prior, noise, 2, method="exhaustive")
        >>> design.worst_configuration, design.proven_optimal
        (array([4., 4.]), True)
    """

    sensors: IntArray
    worst: float
    mean: float
    worst_configuration: FloatArray
    greedy_worst: float
    proven_optimal: bool
    bound: float | None = None
    log_worst: float | None = None


def select(
    model: Model,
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
        model: A reduced or a full-order model, or any function from θ to G.
        prior: Of the parameters.
        noise: Of all the model's sensors.
        count: How many sensors to choose.
        configurations: An array with one θ per row. For the model classes it may instead be
            a number of random ones, to which the box's corners are added. Past 1,024 corners,
            the worst is searched for.
        method: "exchange", "greedy" or "exhaustive".
        criterion: "observability", "state_observability", "A", "D", "E" or "prediction".
            Or, with θ unknown too and uniform in the box around the configurations, the error
            expected to remain: "flux" for the root of the parameters' total variance, and
            "temperature" for the root mean square at the targets.
        targets: The rows of G whose values matter. They are not candidates.
        constraints: On the design.
        stop_at: Use no more sensors than it takes for the worst case to reach this value.
        widen_at: The greedy takes in another axis of the prior once β has reached this value.
        starts: Of the exchange search; by default set from the problem's size.
        seed: For the random configurations and starts.

    Example:
        >>> sorted(perthoed.select(model, prior, noise, 2).sensors.tolist())
        [3, 7]
    """
    check_whole("count", count, 1)
    check_whole("starts", 1 if starts is None else starts, 1)
    check_whole("seed", seed, 0)
    for name, value in (("stop_at", stop_at), ("widen_at", widen_at)):
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"{name} must be positive and finite, not {value}")
    thetas = _configurations(model, configurations, seed)
    matrix = checked_matrix(model(thetas.points[0]), prior, noise)
    target_rows = checked_indices("targets", targets, len(matrix))
    check_criterion(
        criterion, bool(len(target_rows)), isinstance(model, ReducedModel | AssembledModel)
    )

    offer = checked_offer(constraints or Constraints(), int(count), matrix)
    campaign = plan_campaign(
        offer.rules,
        Options(method, criterion, stop_at, widen_at, starts, seed),
        principal_root(prior).shape[1],
        offer.existing,
        filters={
            "targets": ~np.isin(np.arange(len(matrix)), target_rows),
            "constraints.excluded or existing": offer.not_excluded,
        },
    )
    responses = responses_of(model, matrix.shape)
    problem = Problem(
        responses=responses,
        sweep=responses.sweep(thetas, SERIAL),
        prior=prior,
        noise=noise,
        candidates=campaign.rules.candidates,
        existing=offer.existing,
        targets=target_rows,
    )
    objective: Objective
    bound = None
    if error := error_criterion(criterion):
        box = np.column_stack([thetas.points.min(axis=0), thetas.points.max(axis=0)])
        if isinstance(model, ReducedModel | AssembledModel) and np.ndim(configurations) == 0:
            box = model.coefficients.bounds
        objective = expected_error(error, model, matrix.shape, problem, box, seed)
        choice = choose(objective, campaign)
        configuration = box.mean(axis=1)
        own = noise.scale * independent_variances(noise, len(matrix))
        bound = certified_bound(objective, campaign, choice, own)
    else:
        scored = problem.criterion(criterion, problem.subspace(campaign.feasible))
        _warn_if_partly_blind(scored, problem)
        objective = worst_case(problem, scored, int(count))
        choice = choose(objective, campaign)
        configuration = problem.outcome(choice.design, scored).configuration
    verdict = objective.verdict(choice.design)
    return Design(
        sensors=campaign.allowed[choice.design],
        worst=verdict.worst,
        mean=verdict.mean,
        worst_configuration=configuration,
        greedy_worst=objective.verdict(choice.greedy).worst,
        proven_optimal=choice.proven_optimal,
        bound=bound,
        log_worst=verdict.log_worst,
    )


def _warn_if_partly_blind(criterion: Criterion, problem: Problem) -> None:
    axes = problem.axes.shape[1]
    if criterion.size < axes:
        warnings.warn(
            f'with fewer sensors than parameters, "{criterion.name}" sees just '
            f"{criterion.size} of the prior's {axes} axes: those that vary most, and of equal ones "
            'the earliest; use criterion="A", which counts them all',
            stacklevel=3,
        )


def _configurations(model: object, wanted: int | ArrayLike, seed: int) -> Configurations:
    box = model.coefficients.bounds if isinstance(model, ReducedModel | AssembledModel) else None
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
    return Configurations(thetas)
