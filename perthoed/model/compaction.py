"""How a layer's conductivity changes with depth and with direction.

Its porosity is φ = φ₀ exp(−z / L), and it conducts θ (k_water / θ_ref)^φ upward, with θ the grains'
conductivity and θ_ref the middle of its range. So the operator stays linear in θ.
"""

from dataclasses import dataclass

import numpy as np

from perthoed.basin.assembly import CellFactors
from perthoed.basin.domain import Domain
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.study.schema import StudyFile

WATER = 0.6  # W/(m·K)
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@dataclass(frozen=True)
class Compaction:
    """Arrays have an entry for each layer. In the methods, layers and depths broadcast.

    Attributes:
        at_ground: The logarithm of the factor on θ at the depth 0.
        lengths: L, in m.
        anisotropy: The horizontal conductivity over the vertical.
    """

    at_ground: FloatArray
    lengths: FloatArray
    anisotropy: FloatArray

    @classmethod
    def of(cls, study: StudyFile) -> "Compaction":
        layers = study.layers
        return cls(
            np.array([each.porosity * np.log(WATER / np.mean(each.bounds)) for each in layers]),
            np.array([each.compaction_length or np.inf for each in layers]),
            np.array([each.anisotropy for each in layers]),
        )

    def factors(self, layers: IntArray | int, depths: FloatArray) -> FloatArray:
        """Return the vertical conductivity over θ."""
        pores = np.exp(-np.maximum(depths, 0.0) / self.lengths[layers])
        factors: FloatArray = np.exp(self.at_ground[layers] * pores)
        return factors

    def mean_factors(self, layers: IntArray | int, top: FloatArray, base: FloatArray) -> FloatArray:
        """Return the factor that gives a slab between two depths its thermal resistance."""
        if not self.at_ground.any():
            return np.ones(np.broadcast(layers, top, base).shape)
        resistivity = np.zeros(())
        for point, weight in zip((_POINTS + 1) / 2, _WEIGHTS / 2, strict=True):
            resistivity = resistivity + weight / self.factors(layers, top + point * (base - top))
        return 1 / resistivity

    def of_cells(self, domain: Domain) -> CellFactors | None:
        """Return the factors of this rank's cells; None if all ranks' are 1. Collective."""
        if not self.at_ground.any() and (self.anisotropy == 1).all():
            return None
        spans = domain.cell_spans if self.at_ground.any() else np.zeros((1, 2))
        vertical = self.mean_factors(domain.layers, *spans.T)
        return CellFactors(self.anisotropy[domain.layers] * vertical, vertical)
