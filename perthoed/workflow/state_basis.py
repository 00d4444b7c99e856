"""The states behind a surrogate's coordinates, so that it can be read anywhere in the basin."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from perthoed.basin.domain import Probes
from perthoed.numerics.arrays import FloatArray
from perthoed.workflow.models import BasinModel

# Directions with less than this share of the largest variance are left out at the nodes.
NEGLIGIBLE_VARIANCE = 1e-9
ENTRIES_AT_ONCE = 2048


@dataclass(frozen=True)
class StateBasis:
    """Every method is collective.

    Attributes:
        blocks: Their rows, end to end, are the state of each coordinate of the surrogate's
            `Forward`. The last coordinate is always 1, and carries the ground too.
        remainders: States whose outer products add up to the covariance that the flux field's
            modes leave out.
    """

    model: BasinModel
    blocks: tuple[FloatArray, ...]
    remainders: FloatArray

    def read(self, probes: Probes) -> tuple[FloatArray, FloatArray]:
        """Return the potential of each coordinate at some points, and that of each remainder."""
        used = np.unique(probes.of_unknowns.indices)
        weights = probes.of_unknowns[:, used]
        parts = [weights @ block[:, used].T for block in (*self.blocks, self.remainders)]
        readings = self.model.heat.ranks.sum(np.hstack(parts))
        size = readings.shape[1] - len(self.remainders)
        readings[:, size - 1] += self.model.ground_part(probes)
        return readings[:, :size], readings[:, size:]

    def read_differences(self, probes: Probes) -> tuple[FloatArray, FloatArray]:
        """As `read`, for weights that add up to 0, so that the ground's mean level drops out."""
        readings, remainders = self.read(probes)
        readings[:, -1] -= self.model.ground.mean()
        return readings, remainders

    def combine(self, coordinates: FloatArray) -> FloatArray:
        """Return the state for each row of coordinates."""
        ends = np.cumsum([len(block) for block in self.blocks])
        states = np.zeros((len(coordinates), self.remainders.shape[1]))
        for part, block in zip(np.hsplit(coordinates, ends[:-1]), self.blocks, strict=True):
            states += part @ block
        return states

    def std(self, covariance: FloatArray) -> FloatArray:
        """Return the potential's std at every node, on the root, for coordinates that vary so."""
        values, vectors = scipy.linalg.eigh(covariance)
        kept = values > NEGLIGIBLE_VARIANCE * values[-1]
        axes = (vectors[:, kept] * np.sqrt(values[kept])).T.astype(np.float32)
        variances = (self.remainders**2).sum(axis=0)
        for start in range(0, len(variances), ENTRIES_AT_ONCE):
            part = slice(start, start + ENTRIES_AT_ONCE)
            # Single precision is ample for a picture of the error, and twice as fast.
            states = np.vstack([block[:, part] for block in self.blocks], dtype=np.float32)
            variances[part] += ((axes @ states) ** 2).sum(axis=0)
        return self.model.heat.domain.gather(np.sqrt(variances))
