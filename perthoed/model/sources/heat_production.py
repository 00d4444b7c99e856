"""The radiogenic heat of the layers that have a range of it."""

import numpy as np

from perthoed.basin.assembly import source_load
from perthoed.basin.heat import HeatModel
from perthoed.bayes.unknowns import LinearBlock
from perthoed.model.sources.source import HeatSource, Site, prior_of_ranges
from perthoed.numerics.arrays import FloatArray

HEAT_PRODUCTION = "heat production"


class HeatProduction(HeatSource):
    """One value in µW/m³ for each such layer: a Gaussian with its range's mean and variance."""

    def __init__(self, site: Site) -> None:
        layers = site.study.layers_of_uncertain_heat
        self._shares = np.eye(len(site.study.layers))[
            [site.study.layers.index(each) for each in layers]
        ]
        prior = prior_of_ranges([layer.heat_bounds for layer in layers])
        self.block = LinearBlock(HEAT_PRODUCTION, tuple(layer.name for layer in layers), prior)

    @staticmethod
    def is_in(site: Site) -> bool:
        return bool(site.study.layers_of_uncertain_heat)

    def loads(self, heat: HeatModel) -> FloatArray:
        return np.array([source_load(heat.domain, shares) for shares in self._shares])

    def heat_production(self, layers: int) -> FloatArray:
        return self._shares
