"""The cold of the last ice age, which the upper kilometres still hold."""

import numpy as np
import scipy.special

from perthoed.basin.heat import HeatModel
from perthoed.bayes.unknowns import LinearBlock
from perthoed.model.sources.source import HeatSource, Site, prior_of_ranges
from perthoed.numerics.arrays import FloatArray
from perthoed.study.sections import Climate

COOLING = "cooling"
SECONDS_PER_YEAR = 365.25 * 86_400


class IceAge(HeatSource):
    """By how many kelvin the ground was colder. A range stands for its Gaussian."""

    def __init__(self, site: Site) -> None:
        assert site.study.climate is not None
        self._keys = site.study.climate
        prior = prior_of_ranges([self._keys.bounds])
        self.block = LinearBlock(COOLING, (COOLING,), prior)

    @staticmethod
    def is_in(site: Site) -> bool:
        return bool(site.study.climate and any(site.study.climate.bounds))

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
