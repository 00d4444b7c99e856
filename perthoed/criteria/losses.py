"""What it costs to be left with some variances."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from perthoed.numerics.arrays import FloatArray


class Decision(NamedTuple):
    """Whether to build at each target. Arrays have an entry for each.

    Attributes:
        margins: The mean temperature today, less the one that is needed.
        variances: Today's.
        gain: From building where it is hot enough.
        loss: From building where it is not.
    """

    margins: FloatArray
    variances: FloatArray
    gain: float = 1.0
    loss: float = 1.0


class Stakes(NamedTuple):
    """What a loss may depend on.

    Attributes:
        unresolved: A further variance of each of the subject's values, which no reading lowers.
        decision: If the study has one.
    """

    unresolved: FloatArray
    decision: Decision | None = None


class Loss(Protocol):
    """Lower is better, and no further reading raises it."""

    @property
    def weights(self) -> FloatArray | None:
        """Those of the variances, if the loss is their weighted sum."""

    def of(self, variances: FloatArray) -> FloatArray:
        """Return the loss, given each value's variance along the last axis."""

    def value(self, losses: FloatArray) -> FloatArray:
        """Return what users read of each of some losses."""


@dataclass(frozen=True)
class RootOfSum:
    """A weighted sum of variances, of which users read the root."""

    weights: FloatArray
    stakes: Stakes

    def of(self, variances: FloatArray) -> FloatArray:
        return variances @ self.weights

    def value(self, losses: FloatArray) -> FloatArray:
        return np.sqrt(losses + self.of(self.stakes.unresolved))
