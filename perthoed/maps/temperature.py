"""Maps of the temperature at each depth and on each layer's top that a study names."""

from dataclasses import replace

import numpy as np

from perthoed.maps.drawn import DrawnBasins, moments
from perthoed.maps.foreseen import ForeseenErrors
from perthoed.report.fields import Map, temperature_map


def inferred(basins: DrawnBasins) -> list[Map]:
    """Return the mean, std and deciles, with the chance of reaching each isotherm. Collective."""
    shape = basins.columns.shape
    maps = []
    for name, depths in basins.columns.levels:
        temperatures = basins.temperatures(depths)
        is_missing = np.isnan(temperatures[:, 0])
        chances = {
            goal: np.where(is_missing, np.nan, np.mean(temperatures >= goal, axis=1)).reshape(shape)
            for goal in basins.isotherms
        }
        shown = temperature_map(name).showing(moments(temperatures), shape)
        maps.append(replace(shown, chances=chances))
    return maps


def foreseen(errors: ForeseenErrors) -> list[Map]:
    """Return the temperature's std before and after drilling. Collective."""
    return [
        errors.mapped(temperature_map(name), errors.of_temperature(depths))
        for name, depths in errors.columns.levels
    ]
