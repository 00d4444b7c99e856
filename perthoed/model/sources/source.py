"""What the heat problem asks of a block of linear unknowns."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from perthoed.basin.heat import HeatModel
from perthoed.bayes.unknowns import LinearBlock
from perthoed.numerics.arrays import FloatArray
from perthoed.study.schema import StudyFile


class HeatSource(ABC):
    """A block of unknowns with a Gaussian prior, each of which multiplies a load.

    Attributes:
        block: Its name, the labels of its unknowns, and their prior.
        is_basal: Whether it is part of the flux through the bottom.
        unresolved_flux: The variance of that flux which its unknowns leave out, as a mean.
    """

    block: LinearBlock
    is_basal: ClassVar[bool] = False
    unresolved_flux: float = 0.0

    @abstractmethod
    def __init__(self, study: StudyFile, footprint: FloatArray) -> None: ...

    @staticmethod
    @abstractmethod
    def is_in(study: StudyFile) -> bool:
        """Return whether a study leaves this source unknown."""

    @abstractmethod
    def loads(self, heat: HeatModel) -> FloatArray:
        """Return the load's derivative by each unknown, shape (unknowns, entries). Collective."""

    def added_states(self, heat: HeatModel) -> FloatArray:
        """Return what each unknown adds to the state whatever θ is; no rows if none does."""
        return np.empty((0, heat.loads.shape[2]))

    def basal_flux(self, heat: HeatModel, positions: FloatArray) -> FloatArray:
        """Return the flux of each unknown at some x and y, shape (positions, unknowns)."""
        return np.zeros((len(positions), len(self.block.labels)))

    def heat_production(self, layers: int) -> FloatArray:
        """Return the heat that each unknown makes in each layer, shape (unknowns, layers)."""
        return np.zeros((len(self.block.labels), layers))

    def unresolved_flux_at(self, positions: FloatArray) -> FloatArray:
        """Return the variance of the basal flux that the unknowns leave out at some x and y."""
        return np.zeros(len(positions))

    def unresolved_loads(self, heat: HeatModel) -> FloatArray:
        """Return loads whose outer products add up to the covariance of what is left out."""
        return np.empty((0, heat.loads.shape[2]))
