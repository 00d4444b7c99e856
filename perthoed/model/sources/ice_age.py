"""The cold of the last ice age, which the upper kilometres still hold."""

import numpy as np
import scipy.special

from perthoed.basin.heat import HeatModel
from perthoed.bayes.gaussian import Gaussian
from perthoed.bayes.unknowns import LinearBlock
from perthoed.model.sources.source import HeatSource
from perthoed.numerics.arrays import FloatArray
from perthoed.study.schema import Climate, StudyFile

COOLING = "cooling"
# The std of a known cooling, in K, since a prior must have one.
ALL_BUT_KNOWN = 1e-12
SECONDS_PER_YEAR = 365.25 * 86_400


class IceAge(HeatSource):
    """By how many kelvin the ground was colder. A range stands for its Gaussian."""

    def __init__(self, study: StudyFile, footprint: FloatArray) -> None:
        assert study.climate is not None
        self._keys = study.climate
        low, high = study.climate.bounds
        prior = Gaussian([(low + high) / 2], [[max((high - low) ** 2 / 12, ALL_BUT_KNOWN**2)]])
        self.block = LinearBlock(COOLING, (COOLING,), prior)

    @staticmethod
    def is_in(study: StudyFile) -> bool:
        return bool(study.climate and any(study.climate.bounds))

    def loads(self, heat: HeatModel) -> FloatArray:
        return np.zeros((1, heat.loads.shape[2]))

    def added_states(self, heat: HeatModel) -> FloatArray:
        return warming(self._keys, heat.domain.node_depths)[None]


def warming(keys: Climate, depths: FloatArray) -> FloatArray:
    """Return what each kelvin of cooling has left at some depths, by diffusion in a half-space."""
    since_began, since_ended = (
        scipy.special.erfc(depths / (2 * np.sqrt(keys.diffusivity * years * SECONDS_PER_YEAR)))
        for years in (keys.began, keys.ended)
    )
    left: FloatArray = since_ended - since_began
    return left
