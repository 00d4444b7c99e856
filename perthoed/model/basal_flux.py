"""The heat flux through the bottom as a function of the parameters, and its errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from perthoed.basin.bottom import bottom_products
from perthoed.basin.heat import HeatModel
from perthoed.model.sources import HeatSource
from perthoed.numerics.arrays import FloatArray


@dataclass(frozen=True)
class BasalFlux:
    """The sum of the sources' fluxes, in mW/m².

    Attributes:
        heat: The model whose loads are the flux polynomials.
    """

    sources: tuple[HeatSource, ...]
    heat: HeatModel

    @property
    def mean(self) -> FloatArray:
        """Times the parameters, the flux's mean over the bottom."""
        weights: FloatArray = self._products[0]  # the leading polynomial is 1
        return weights

    @cached_property
    def coordinates(self) -> FloatArray:
        """Times the parameters, the flux in a basis that is orthonormal over the bottom."""
        values, vectors = scipy.linalg.eigh(self._products)
        kept = values > 1e-12 * values[-1]
        coordinates: FloatArray = (vectors[:, kept] * np.sqrt(values[kept])).T
        return coordinates

    @property
    def unresolved(self) -> float:
        """The mean variance that no parameter stands for, and that no reading lowers."""
        return sum(source.unresolved_flux for source in self.sources)

    def patterns(self, positions: FloatArray) -> FloatArray:
        """Return each parameter's flux at some x and y, shape (positions, parameters)."""
        return np.hstack([source.basal_flux(self.heat, positions) for source in self.sources])

    def std(self, covariance: FloatArray) -> float:
        """Return the flux's RMS std over the bottom, given the parameters' covariance."""
        return float(np.sqrt(np.sum(self._products * covariance) + self.unresolved))

    def mean_std(self, covariance: FloatArray) -> float:
        """Return the std of the flux's mean, given the parameters' covariance."""
        return float(np.sqrt(self.mean @ covariance @ self.mean))

    def std_at(self, positions: FloatArray, covariance: FloatArray) -> FloatArray:
        """Return the flux's std at some x and y, given the parameters' covariance."""
        patterns = self.patterns(positions)
        variances = np.einsum("pi,pi->p", patterns @ covariance, patterns)
        variances += sum(source.unresolved_flux_at(positions) for source in self.sources)
        return np.sqrt(np.maximum(variances, 0.0))

    @cached_property
    def _products(self) -> FloatArray:
        """The mean over the bottom of the product of each two parameters' fluxes."""
        if any(source.is_basal for source in self.sources[1:]):
            return bottom_products(self.heat.domain, self.patterns)
        # The polynomials are orthonormal.
        is_basal = [source.is_basal for source in self.sources for _ in source.block.labels]
        return np.diag(np.array(is_basal, dtype=float))
