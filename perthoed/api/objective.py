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
from perthoed.criteria.losses import Stakes
from perthoed.numerics.arrays import FloatArray
from perthoed.paper.problem import Problem
from perthoed.processes.ranks import SERIAL
from perthoed.selection.expected_error import ExpectedError
from perthoed.selection.foresight import Foresight
from perthoed.selection.joint_rows import JointRows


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
    foresight = Foresight(linearised, problem.noise, existing, is_measured, problem.targets)
    mixtures = np.eye(shape[1]) if criterion.subject == "flux" else None
    rows = JointRows(foresight, problem.candidates, mixtures)
    loss = criterion.loss(Stakes(unresolved=np.zeros(rows.subjects.shape[1])))
    return ExpectedError(criterion.name, rows, problem.library, loss, SERIAL)
