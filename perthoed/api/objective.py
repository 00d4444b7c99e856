"""The criteria that count θ among the unknowns, for a user's model."""

import numpy as np
import scipy.sparse

from perthoed.api.arguments import Model
from perthoed.api.inference import states_of
from perthoed.api.models import ReducedModel
from perthoed.bayes.forward import Forward
from perthoed.bayes.linearisation import linearise
from perthoed.bayes.unknowns import LinearBlock, UniformBlock, Unknowns
from perthoed.criteria.errors import ErrorCriterion
from perthoed.numerics.arrays import FloatArray
from perthoed.paper.problem import Problem
from perthoed.processes.ranks import SERIAL
from perthoed.selection.expected_error import ExpectedError
from perthoed.selection.forecast import forecast


def expected_error(
    criterion: ErrorCriterion,
    model: Model,
    shape: tuple[int, ...],
    problem: Problem,
    box: FloatArray,
    seed: int,
) -> ExpectedError:
    """Return the objective for θ uniform in a box, given the shape of G."""
    if isinstance(model, ReducedModel):
        sensors = model._responses.sensors
    else:
        sensors = scipy.sparse.eye_array(shape[0], format="csr")
    forward = Forward(sensors, states_of(model, np.arange(shape[0]), shape))
    unknowns = Unknowns((LinearBlock("u", (), problem.prior),), UniformBlock("θ", (), box))
    linearised = linearise(forward, unknowns, None, seed, SERIAL)

    existing = problem.existing.rows_of()
    is_measured = np.zeros(len(existing), dtype=bool)
    targets = problem.targets
    foreseen = forecast(
        linearised, problem.noise, problem.candidates, existing, is_measured, targets, SERIAL
    )
    subjects = foreseen.subjects(criterion, np.eye(shape[1]))
    return ExpectedError(criterion.name, foreseen, subjects, 0.0, SERIAL)
