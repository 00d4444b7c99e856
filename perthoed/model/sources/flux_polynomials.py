"""The basal flux's trend across the basin."""

import numpy as np

from perthoed.basin.heat import HeatModel
from perthoed.bayes.gaussian import Gaussian
from perthoed.bayes.unknowns import LinearBlock
from perthoed.model.sources.source import HeatSource, Site
from perthoed.numerics.arrays import FloatArray
from perthoed.study.sections import FLUX_TERMS

FLUX_POLYNOMIALS = "flux polynomials"


class FluxPolynomials(HeatSource):
    """The coefficients of 1, x, y, x² and y², orthonormalised over the bottom, in mW/m²."""

    is_basal = True

    def __init__(self, site: Site) -> None:
        terms = len(site.study.flux.std)
        mean = np.zeros(terms)
        mean[0] = site.study.flux.mean
        prior = Gaussian(mean, np.diag(np.square(site.study.flux.std)))
        self.block = LinearBlock(FLUX_POLYNOMIALS, FLUX_TERMS[:terms], prior)

    @staticmethod
    def is_in(site: Site) -> bool:
        return True

    def loads(self, heat: HeatModel) -> FloatArray:
        loads: FloatArray = heat.loads[0]
        return loads

    def basal_flux(self, heat: HeatModel, positions: FloatArray) -> FloatArray:
        return heat.flux_patterns(positions)
