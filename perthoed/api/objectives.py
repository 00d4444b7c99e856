"""The criteria that count θ among the unknowns, for a user's model."""

import numpy as np
import scipy.sparse

from perthoed.api.arguments import Model
from perthoed.api.inference import states_of
from perthoed.api.models import ReducedModel
from perthoed.bayes.forward import Forward
from perthoed.bayes.linearisation import linearise
from perthoed.bayes.unknowns import LinearBlock, UniformBlock, Unknowns
from perthoed.numerics.arrays import FloatArray
from perthoed.paper.problem import Problem
from perthoed.processes.ranks import SERIAL
from perthoed.selection.expected_error import ExpectedError, subjects_of
from perthoed.selection.forecast import forecast
from perthoed.selection.options import Options


def expected_error(
    model: Model, shape: tuple[int, ...], problem: Problem, box: FloatArray, options: Options
) -> ExpectedError:
    """Return "flux" or "temperature" for θ uniform in a box, given the shape of G."""
    if isinstance(model, ReducedModel):
        sensors = model._responses.sensors
    else:
        sensors = scipy.sparse.eye_array(shape[0], format="csr")
    forward = Forward(sensors, states_of(model, np.arange(shape[0]), shape))
    unknowns = Unknowns((LinearBlock("u", (), problem.prior),), UniformBlock("θ", (), box))
    linearised = linearise(forward, unknowns, None, options.seed, SERIAL)

    existing = problem.existing.rows_of()
    is_measured = np.zeros(len(existing), dtype=bool)
    targets = problem.targets
    foreseen = forecast(
        linearised, problem.noise, problem.candidates, existing, is_measured, targets, SERIAL
    )
    subjects = subjects_of(options.criterion, foreseen, np.eye(shape[1]))
    return ExpectedError(options.criterion, foreseen, subjects, 0.0, SERIAL)
