"""The basal flux's part of the unknowns: its patterns, and how errors in it are measured."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from perthoed.basin.bottom import bottom_products
from perthoed.basin.domain import Domain
from perthoed.basin.flux_field import FluxField
from perthoed.basin.heat import HeatModel
from perthoed.bayes.joint import Joint
from perthoed.bayes.unknowns import Unknowns
from perthoed.geology.mesh import Mesh
from perthoed.numerics.arrays import FloatArray
from perthoed.workflow.unknowns import FLUX_FIELD, FLUX_POLYNOMIALS

TABLE_POINTS = 51


@dataclass(frozen=True)
class BasalFlux:
    """The flux as a function of all the parameters.

    Attributes:
        model: Has the polynomials.
        field: None if the study has none.
        mean: Times the parameters, the flux's mean over the bottom.
        coordinates: Times the parameters, the flux in a basis that is orthonormal there.
    """

    unknowns: Unknowns
    model: HeatModel
    field: FluxField | None
    mean: FloatArray
    coordinates: FloatArray

    @property
    def left_out(self) -> float:
        """The variance that no parameter stands for, and no reading lowers."""
        return self.field.left_out if self.field else 0.0

    def patterns(self, positions: FloatArray) -> FloatArray:
        """Return each parameter's flux at some x and y, shape (positions, parameters)."""
        return _patterns(self.unknowns, self.model, self.field, positions)

    def std(self, covariance: FloatArray) -> float:
        """Return the flux's standard deviation, as a root mean square over the bottom."""
        variance = np.sum(self.coordinates @ covariance * self.coordinates)
        return float(np.sqrt(variance + self.left_out))

    def mean_std(self, covariance: FloatArray) -> float:
        return float(np.sqrt(self.mean @ covariance @ self.mean))

    def std_at(self, positions: FloatArray, covariance: FloatArray) -> FloatArray:
        patterns = self.patterns(positions)
        variances = np.einsum("pi,pi->p", patterns @ covariance, patterns)
        if self.field:
            kept = self.field.patterns(positions) ** 2 @ self.field.variances
            variances += np.maximum(self.field.std**2 - kept, 0.0)
        return np.sqrt(np.maximum(variances, 0.0))

    def table(self, mesh: Mesh | None, joint: Joint) -> FloatArray:
        """Return rows of x, y, the flux and its std, on a grid over the basin. Collective."""
        domain = self.model.domain
        axes = (np.linspace(low, high, TABLE_POINTS) for low, high in domain.extent[:2])
        positions = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        ground = domain.ranks.broadcast(mesh.ground(positions) if mesh else None)
        positions = positions[~np.isnan(ground)]
        mean = self.patterns(positions) @ joint.mean
        return np.column_stack([positions, mean, self.std_at(positions, joint.covariance)])


def basal_flux(
    unknowns: Unknowns, model: HeatModel, field: FluxField | None, domain: Domain
) -> BasalFlux:
    polynomials = unknowns.positions(FLUX_POLYNOMIALS)
    # The polynomials are orthonormal over the bottom, and the leading one is 1.
    coordinates = np.eye(len(unknowns.prior.mean))[polynomials]
    if field is None:
        return BasalFlux(unknowns, model, None, coordinates[0], coordinates)
    products = bottom_products(domain, lambda places: _patterns(unknowns, model, field, places))
    values, vectors = scipy.linalg.eigh(products)
    kept = values > 1e-12 * values[-1]
    coordinates = (vectors[:, kept] * np.sqrt(values[kept])).T
    return BasalFlux(unknowns, model, field, products[polynomials[0]], coordinates)


def _patterns(
    unknowns: Unknowns, model: HeatModel, field: FluxField | None, positions: FloatArray
) -> FloatArray:
    patterns = np.zeros((len(positions), len(unknowns.prior.mean)))
    patterns[:, unknowns.positions(FLUX_POLYNOMIALS)] = model.flux_patterns(positions)
    if field:
        patterns[:, unknowns.positions(FLUX_FIELD)] = field.patterns(positions)
    return patterns
