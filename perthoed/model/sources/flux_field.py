"""The basal flux's local departures from its trend."""

import math

import numpy as np

from perthoed.basin.bottom import bottom_loads
from perthoed.basin.flux_field import FluxField
from perthoed.basin.heat import HeatModel
from perthoed.bayes.gaussian import Gaussian
from perthoed.bayes.unknowns import LinearBlock
from perthoed.model.sources.source import HeatSource, Site
from perthoed.numerics.arrays import FloatArray

FLUX_FIELD = "flux field"
UNRESOLVED_DRAWS = 8


class LocalFlux(HeatSource):
    """The coefficients of a random field's leading modes, in mW/m²."""

    is_basal = True

    def __init__(self, site: Site) -> None:
        assert site.study.flux.correlation_length is not None
        self._field = FluxField(
            site.footprint, site.study.flux.local_std, site.study.flux.correlation_length
        )
        variances = self._field.variances
        labels = tuple(f"mode {number}" for number in range(1, len(variances) + 1))
        prior = Gaussian(np.zeros(len(variances)), np.diag(variances))
        self.block = LinearBlock(FLUX_FIELD, labels, prior)
        self.unresolved_flux = self._field.left_out

    @staticmethod
    def is_in(site: Site) -> bool:
        return site.study.flux.local_std > 0

    def loads(self, heat: HeatModel) -> FloatArray:
        return bottom_loads(heat.domain, self._field.patterns)

    def basal_flux(self, heat: HeatModel, positions: FloatArray) -> FloatArray:
        return self._field.patterns(positions)

    def unresolved_flux_at(self, positions: FloatArray) -> FloatArray:
        kept = self._field.patterns(positions) ** 2 @ self._field.variances
        return np.maximum(self._field.std**2 - kept, 0.0)

    def unresolved_loads(self, heat: HeatModel) -> FloatArray:
        loads = bottom_loads(heat.domain, lambda at: self._field.remainders(at, UNRESOLVED_DRAWS))
        return loads / math.sqrt(UNRESOLVED_DRAWS)
