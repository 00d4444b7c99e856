"""Maps of the depth to each isotherm."""

import numpy as np

from perthoed.maps.drawn import DECILES, DrawnBasins
from perthoed.maps.foreseen import ForeseenErrors
from perthoed.report.fields import Map, depth_map


def inferred(basins: DrawnBasins) -> list[Map]:
    """Return the depth's median and deciles. Collective."""
    maps = []
    for isotherm, depths in zip(basins.isotherms, basins.isotherm_depths(), strict=True):
        # Without interpolation, since a depth may be infinite.
        quantiles = np.quantile(depths, (0.5, *DECILES), axis=1, method="nearest")
        quantiles[np.isinf(quantiles)] = np.nan
        bands = dict(
            zip(("q50", "q10", "q90"), map(basins.columns.gathered, quantiles), strict=True)
        )
        maps.append(depth_map(isotherm).showing(bands, basins.columns.shape))
    return maps


def foreseen(errors: ForeseenErrors) -> list[Map]:
    """Return the depth's std before and after drilling. Collective."""
    pairs = zip(errors.isotherms, errors.of_isotherm_depths(), strict=True)
    return [errors.mapped(depth_map(isotherm), stds) for isotherm, stds in pairs]
