"""The heat flux and its uncertainty, on a map."""

from dataclasses import dataclass

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.geology.mesh import Mesh
from perthoed.results.kinds import Assessment, Evaluation
from perthoed.results.parts import Belief, MeasuredPosterior

MAP_POINTS = 51


@dataclass(frozen=True)
class FluxField:
    """The basal heat flux in mW/m², on a grid of shape (y, x). It is NaN off the basin."""

    x: FloatArray
    y: FloatArray
    mean: FloatArray
    std: FloatArray


def belief_before(result: Assessment) -> Belief:
    """Return the belief that a result's posterior is compared with."""
    return result.before if isinstance(result, Evaluation) else result.prior


def flux_field(result: Assessment, mesh: Mesh, belief: Belief) -> FluxField:
    """Return one of a result's beliefs on a grid over the basin."""
    # The polynomials take coordinates that run from -1 to 1 across the basin.
    steps = np.linspace(-1, 1, MAP_POINTS)
    east, north = np.meshgrid(steps, steps)
    x = np.interp(east, (-1, 1), result.extent[0])
    y = np.interp(north, (-1, 1), result.extent[1])

    polynomials = np.array(result.flux_basis.polynomials)
    monomials = np.stack([np.ones_like(east), east, north, east**2, north**2], axis=-1)
    basis = monomials[..., : len(polynomials)] @ polynomials.T
    ground = mesh.ground(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    basis[np.isnan(ground)] = np.nan

    # Only measured readings move the mean.
    coefficients = belief.mean if isinstance(belief, MeasuredPosterior) else result.prior.mean
    variance = np.einsum("yxi,ij,yxj->yx", basis, np.array(belief.covariance), basis)
    return FluxField(x, y, mean=basis @ np.array(coefficients), std=np.sqrt(variance))
