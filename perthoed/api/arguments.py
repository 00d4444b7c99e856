"""Checks on the arguments that several public functions share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from perthoed.api.models import AssembledModel, ReducedModel
from perthoed.bayes.gaussian import Gaussian
from perthoed.bayes.noise import Noise, check_size
from perthoed.criteria import CRITERIA
from perthoed.criteria.errors import ErrorCriterion
from perthoed.criteria.worst_cases import WorstCaseCriterion
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, checked
from perthoed.reduction.full_order import Response
from perthoed.reduction.responses import FunctionResponses, Responses
from perthoed.words import count

Model = Callable[[FloatArray], ArrayLike]


def check_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def checked_matrix(values: ArrayLike, prior: Gaussian, noise: Noise) -> FloatArray:
    """Return G, if it fits the prior and the noise."""
    if not (isinstance(prior, Gaussian) and isinstance(noise, Noise)):
        raise TypeError("prior must be a perthoed.Gaussian, and noise a perthoed.Noise")
    matrix = checked("G", values, (None, None))
    if matrix.shape[1] != len(prior.mean):
        raise InputError(
            f"G has shape {matrix.shape}, but the prior has {count(len(prior.mean), 'parameter')}"
        )
    check_size(noise, len(matrix))
    return matrix


def responses_of(model: Model, shape: tuple[int, ...]) -> Responses:
    """Return the selector's view of any kind of model, given the shape of its G."""
    if isinstance(model, ReducedModel):
        return model._responses
    if isinstance(model, AssembledModel):
        return FunctionResponses(model._full_order().response)

    def response(theta: FloatArray) -> Response:
        matrix = checked(f"G at θ = {theta.tolist()}", model(theta), shape)
        return Response(matrix, matrix.T @ matrix)  # all readings stand in for the state

    return FunctionResponses(response)


def check_criterion(name: str, has_targets: bool, has_states: bool) -> None:
    """Refuse a criterion that is unknown, or that needs what the problem lacks."""
    if name not in tuple(CRITERIA):
        raise InputError(f"unknown criterion {name!r}; use one of {tuple(CRITERIA)}")
    criterion = CRITERIA[name]
    if isinstance(criterion, ErrorCriterion) and criterion.needs_prospect:
        raise InputError(f'criterion "{name}" needs a study with a section [prospect]')
    if criterion.needs_targets and not has_targets:
        raise InputError(f'criterion "{name}" needs targets')
    if isinstance(criterion, WorstCaseCriterion) and criterion.needs_states and not has_states:
        raise InputError("state observability needs the states' norms, which a function lacks")
