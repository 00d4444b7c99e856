"""What the heat problem asks of a block of linear unknowns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from perthoed.basin.heat import HeatModel
from perthoed.bayes.gaussian import Gaussian
from perthoed.bayes.unknowns import LinearBlock
from perthoed.geology.points import Points
from perthoed.numerics.arrays import FloatArray
from perthoed.study.schema import StudyFile

# The std of a known value, since a prior must have one.
ALL_BUT_KNOWN = 1e-12


class Site(NamedTuple):
    """What decides the unknowns: a study, its range of x and y, and its tables of readings."""

    study: StudyFile
    footprint: FloatArray
    measured: tuple[Points, ...] = ()


def prior_of_ranges(ranges: Sequence[tuple[float, float]]) -> Gaussian:
    """Return the Gaussian with the mean and the variance of each range."""
    low, high = np.transpose(ranges)
    return Gaussian((low + high) / 2, np.diag(np.maximum((high - low) ** 2 / 12, ALL_BUT_KNOWN**2)))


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
    def __init__(self, site: Site) -> None: ...

    @staticmethod
    @abstractmethod
    def is_in(site: Site) -> bool:
        """Return whether a study leaves this source unknown."""

    @abstractmethod
    def loads(self, heat: HeatModel) -> FloatArray:
        """Return the load's derivative by each unknown, shape (unknowns, entries). Collective."""

    def added_states(self, heat: HeatModel) -> FloatArray:
        """Return what each unknown adds to the state whatever θ is; no rows if none does."""
        return np.empty((0, heat.loads.shape[2]))

    def added_readings(self, kinds: np.ndarray) -> FloatArray:
        """Return what each unknown adds to readings of some kinds, shape (readings, unknowns).

        A source that adds any must have `added_states` too, be they zeros.
        """
        return np.zeros((len(kinds), len(self.block.labels)))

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
