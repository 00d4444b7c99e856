"""The basal flux on a grid over the basin."""

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.geology.mesh import Mesh
from perthoed.report.fields import FluxMaps
from perthoed.workflow.flux import BasalFlux
from perthoed.workflow.uncertainty import Outlook

MAP_POINTS = 51


def map_flux(flux: BasalFlux, mesh: Mesh | None, mean: FloatArray, outlook: Outlook) -> FluxMaps:
    """Map the parameters' mean, and their uncertainty before and after. Collective."""
    domain = flux.model.domain
    x, y = np.meshgrid(*(np.linspace(low, high, MAP_POINTS) for low, high in domain.extent[:2]))
    positions = np.column_stack([x.ravel(), y.ravel()])
    outside = np.isnan(domain.ranks.broadcast(mesh.ground(positions) if mesh else None))
    maps = (
        flux.patterns(positions) @ mean,
        flux.std_at(positions, outlook.before.covariance),
        flux.std_at(positions, outlook.after.covariance),
    )
    return FluxMaps(x, y, *(np.where(outside, np.nan, each).reshape(x.shape) for each in maps))
