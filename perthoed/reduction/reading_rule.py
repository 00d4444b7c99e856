"""Train until the readings are right, for the basins that the prior allows.

Each step solves in full at fresh draws of θ and the parameters, starting from the reduced model.
The corrections measure its error there, and then extend the basis. No residual is stored, so memory
does not grow with the number of operator terms.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from perthoed.errors import ConvergenceError
from perthoed.numerics.arrays import FloatArray, IntArray, fingerprint
from perthoed.processes import progress
from perthoed.reduction.coefficients import load_weights, operator_weights, uniform
from perthoed.reduction.full_order import FullModel
from perthoed.reduction.projection import Projection
from perthoed.reduction.signature import irregular, rounded
from perthoed.reduction.training import MAX_DIMENSION, Training

DRAWS_PER_STEP = 20
CORRECTION_ACCURACY = 1e-3
# So few draws measure the error to about a fifth, and training stops on a lucky step.
MARGIN = 0.8

# Takes rows of θ, and draws a row of parameters for each.
ParameterDraws = Callable[[FloatArray, np.random.Generator], FloatArray]


@dataclass(frozen=True)
class ReadingRule:
    """Stops once the root mean square of the readings' errors is within `goal`.

    Attributes:
        goal: In the readings' unit; or, if `relative`, as a share of their root mean square.
        sensors: One functional per row; the columns are this rank's entries.
        groups: Sets of rows, each of which must meet the goal on its own.
        draw_parameters: From their prior.
    """

    goal: float
    sensors: scipy.sparse.csr_array
    groups: Sequence[IntArray]
    draw_parameters: ParameterDraws
    seed: int = 0
    relative: bool = False

    def key(self, model: FullModel, probe: FloatArray) -> str:
        generator = np.random.default_rng(self.seed)
        parameters = self.draw_parameters(model.coefficients.bounds.T, generator)
        readings = model.ranks.sum(self.sensors @ probe)
        parts = [parameters.ravel(), *(readings[rows] for rows in self.groups)]
        weighted = [part * irregular(np.arange(len(part))) for part in parts]
        sums = np.array([(part.sum(), np.abs(part).sum()) for part in weighted])
        return fingerprint(self.goal, self.seed, self.relative, rounded(*sums.T))

    def begin(self, model: FullModel) -> Training:
        projection = Projection(model, keeps_residuals=False)
        projection.start(accuracy=0.0)
        dimensions = len(model.coefficients.bounds)
        return Training(projection, np.empty((0, dimensions)), np.empty(0), np.empty((0, 2)))

    def step(self, training: Training, update: progress.Update) -> None:
        projection = training.projection
        training.draws += 1
        generator = np.random.default_rng([self.seed, 7, training.draws])
        thetas = uniform(projection.model.coefficients.bounds, DRAWS_PER_STEP, generator)
        corrections = _corrections(projection, thetas, self.draw_parameters(thetas, generator))
        errors = projection.model.ranks.sum(self.sensors @ corrections.T)
        error = max(float(np.sqrt(np.mean(errors[rows] ** 2))) for rows in self.groups if len(rows))

        dimension = projection.basis.dimension
        training.history = np.vstack([training.history, [dimension, error]])
        size = training.history[0, 1]  # with no basis, the error is the readings themselves
        goal = self.goal * size if self.relative else self.goal
        done = math.log(size / max(error, goal)) / math.log(size / goal) if size > goal else 1
        update(max(done, 0.0), f"{dimension} basis vectors, readings right to {error:.2g}")
        if dimension and error <= MARGIN * goal:
            training.error = error
        elif dimension >= MAX_DIMENSION or not projection.add(corrections, accuracy=0.0):
            raise ConvergenceError(
                f"the reduced basis stalled at {dimension} vectors with a reading error of "
                f"{error:.2g}, above the goal of {goal:.2g}; raise reading_error or narrow the "
                "ranges"
            )


def _corrections(projection: Projection, thetas: FloatArray, parameters: FloatArray) -> FloatArray:
    """Return the full state less the reduced one, for each row of θ and of parameters."""
    model = projection.model
    mixtures = load_weights(model.coefficients, thetas)[:, :, None] * parameters[:, None, :]
    loads = np.tensordot(mixtures, model.loads, 2)
    weights = operator_weights(model.coefficients, thetas)
    if projection.basis.dimension:
        galerkin = projection.galerkin
        matrices = np.tensordot(weights, galerkin.operators, 1)
        reduced_loads = np.einsum("dtp,tbp->db", mixtures, galerkin.loads)
        coordinates = np.linalg.solve(matrices, reduced_loads[..., None])[..., 0]
        for load, weight, state in zip(
            loads, weights, projection.basis.combine(coordinates), strict=True
        ):
            load -= weight @ model.terms(state)
    pairs = zip(weights, loads, strict=True)
    return np.array([model.solve(weight, load, CORRECTION_ACCURACY) for weight, load in pairs])
