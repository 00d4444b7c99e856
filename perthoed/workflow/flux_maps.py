"""The basal flux on a grid over the basin."""

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.basin.heat import HeatModel
from perthoed.geology.mesh import Mesh
from perthoed.report.fields import FluxMaps
from perthoed.workflow.uncertainty import Outlook

MAP_POINTS = 51


def map_flux(model: HeatModel, mesh: Mesh | None, mean: FloatArray, outlook: Outlook) -> FluxMaps:
    """Map the parameters' mean, and their uncertainty before and after. Collective."""
    domain = model.domain
    x, y = np.meshgrid(*(np.linspace(low, high, MAP_POINTS) for low, high in domain.extent[:2]))
    positions = np.column_stack([x.ravel(), y.ravel()])
    patterns = model.flux_patterns(positions)
    ground = domain.ranks.broadcast(mesh.ground(positions) if mesh else None)
    patterns[np.isnan(ground)] = np.nan

    def std(covariance: FloatArray) -> FloatArray:
        variances = np.einsum("pi,pi->p", patterns @ covariance, patterns)
        return np.sqrt(np.maximum(variances, 0.0)).reshape(x.shape)

    flux = (patterns @ mean).reshape(x.shape)
    return FluxMaps(x, y, flux, std(outlook.before.covariance), std(outlook.after.covariance))
