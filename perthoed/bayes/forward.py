"""A cheap model of some readings, as inference sees it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from perthoed.bayes.unknowns import Unknowns
from perthoed.numerics.arrays import FloatArray, IntArray

# Numbers in the arrays of one batch of configurations.
BATCH_NUMBERS = 2**21
DIFFERENCE_STEP = 1e-6


@dataclass(frozen=True)
class Forward:
    """Readings are `sensors @ states(θ) @ [parameters, 1]`.

    Attributes:
        sensors: Shape (readings, coordinates).
        states: Takes one θ per row, and returns (configurations, coordinates, parameters + 1).
            The last column is the part of the state that does not depend on the parameters.
        changes: If the model has a quicker way than solving at each: takes θ, rows of θ close
            to it and the parameters, and returns how far the state moves to each row.
    """

    sensors: FloatArray
    states: Callable[[FloatArray], FloatArray]
    changes: Callable[[FloatArray, FloatArray, FloatArray], FloatArray] | None = None

    def take(self, rows: IntArray) -> "Forward":
        return replace(self, sensors=self.sensors[rows])

    def state_at(self, thetas: FloatArray, parameters: FloatArray) -> FloatArray:
        """Return the state for each row of θ and of parameters; shape (rows, coordinates)."""
        states = self.states(thetas)
        return (states[..., :-1] @ parameters[..., None])[..., 0] + states[..., -1]

    def tangent(self, unknowns: Unknowns, theta: FloatArray, parameters: FloatArray) -> FloatArray:
        """Return the state's change for one prior std of each unknown, at one draw of them.

        The columns are the axes of the parameters' prior, and then the transformed entries of θ.
        """
        block = unknowns.configuration
        states = self.states(theta[None])[0]
        by_parameters = states[:, :-1] @ unknowns.axes
        if not len(block.varying):
            return by_parameters
        # Towards the centre, so that no step leaves the box.
        towards = np.where(theta < block.reference, 1.0, -1.0)
        steps = (DIFFERENCE_STEP * towards * np.ptp(block.box, axis=1))[block.varying]
        moved = np.tile(theta, (len(steps), 1))
        moved[np.arange(len(steps)), block.varying] += steps
        if self.changes:
            changes = self.changes(theta, moved, parameters)
        else:
            changes = self.state_at(moved, parameters) - states @ np.append(parameters, 1.0)
        scales = block.stretch(theta[None])[0] * block.transformed_moments[1]
        return np.hstack([by_parameters, changes.T * (scales / steps)])


def batches(count: int, numbers_each: int) -> Iterator[slice]:
    """Cut `count` items into batches of bounded memory."""
    size = max(1, BATCH_NUMBERS // max(numbers_each, 1))
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))
