"""The states behind a reduced model's coordinates, so that it can be read anywhere."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from perthoed.basin.domain import Probes
from perthoed.model.heat_problem import HeatProblem
from perthoed.numerics.arrays import FloatArray

# Directions with less than this share of the largest variance are left out at the nodes.
NEGLIGIBLE_VARIANCE = 1e-9
ENTRIES_AT_ONCE = 2048


@dataclass(frozen=True)
class StateBasis:
    """Turns coordinates into potentials. Every method is collective.

    Attributes:
        blocks: Their rows, end to end, are the state of each coordinate. The last coordinate
            is always 1, and carries the ground too.
        remainders: States whose outer products add up to the covariance that the sources'
            unknowns leave out.
        hidden: How many further coordinates lead those, and have no state.
    """

    problem: HeatProblem
    blocks: tuple[FloatArray, ...]
    remainders: FloatArray
    hidden: int = 0

    def read(self, probes: Probes) -> tuple[FloatArray, FloatArray]:
        """Return the potential of each coordinate at some points, and that of each remainder."""
        used = np.unique(probes.of_unknowns.indices)
        weights = probes.of_unknowns[:, used]
        parts = [weights @ block[:, used].T for block in (*self.blocks, self.remainders)]
        readings = np.pad(self.problem.ranks.sum(np.hstack(parts)), ((0, 0), (self.hidden, 0)))
        size = readings.shape[1] - len(self.remainders)
        readings[:, size - 1] += self.problem.ground_part(probes)
        return readings[:, :size], readings[:, size:]

    def read_differences(self, probes: Probes) -> tuple[FloatArray, FloatArray]:
        """Return the coordinates' and the remainders' readings by weights that add up to 0."""
        readings, remainders = self.read(probes)
        readings[:, -1] -= self.problem.ground.mean()  # the ground's level drops out
        return readings, remainders

    def combine(self, coordinates: FloatArray) -> FloatArray:
        """Return the state for each row of coordinates."""
        ends = np.cumsum([len(block) for block in self.blocks])
        states = np.zeros((len(coordinates), self.remainders.shape[1]))
        for part, block in zip(
            np.hsplit(coordinates[:, self.hidden :], ends[:-1]), self.blocks, strict=True
        ):
            states += part @ block
        return states

    def shifted(self, state: FloatArray) -> "StateBasis":
        """Return the basis that adds one state to all that this one gives."""
        last = self.blocks[-1].copy()
        last[-1] += state
        return replace(self, blocks=(*self.blocks[:-1], last))

    def std(self, covariance: FloatArray) -> FloatArray:
        """Return the potential's std at every node, on the root, for coordinates that vary so."""
        values, vectors = scipy.linalg.eigh(covariance[self.hidden :, self.hidden :])
        kept = values > NEGLIGIBLE_VARIANCE * values[-1]
        axes = (vectors[:, kept] * np.sqrt(values[kept])).T.astype(np.float32)
        variances = (self.remainders**2).sum(axis=0)
        for start in range(0, len(variances), ENTRIES_AT_ONCE):
            part = slice(start, start + ENTRIES_AT_ONCE)
            # Single precision is ample for a picture of the error, and twice as fast.
            states = np.vstack([block[:, part] for block in self.blocks], dtype=np.float32)
            variances[part] += ((axes @ states) ** 2).sum(axis=0)
        return self.problem.basin.domain.gather(np.sqrt(variances))
