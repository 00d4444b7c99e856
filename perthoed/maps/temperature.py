"""Maps of the temperature at each depth and on each layer's top that a study names."""

from dataclasses import replace

import numpy as np

from perthoed.maps.columns import Level
from perthoed.maps.drawn import DrawnBasins, moments
from perthoed.maps.foreseen import ForeseenErrors
from perthoed.report.fields import Map, temperature_map


def inferred(basins: DrawnBasins) -> list[Map]:
    """Return the mean, std and deciles, with the chance of reaching each isotherm. Collective."""
    return [inferred_on(basins, level) for level in basins.columns.levels]


def foreseen(errors: ForeseenErrors) -> list[Map]:
    """Return the temperature's std before and after drilling. Collective."""
    return [
        errors.mapped(temperature_map(name), errors.of_temperature(depths)[1])
        for name, depths in errors.columns.levels
    ]


def inferred_on(basins: DrawnBasins, level: Level) -> Map:
    """Return the map of one level. Collective."""
    columns = basins.columns
    temperatures = basins.temperatures(level.depths)
    bands = {name: columns.gathered(band) for name, band in moments(temperatures).items()}
    chances = {}
    for goal in basins.isotherms:
        shares = np.count_nonzero(temperatures >= goal, axis=1) / temperatures.shape[1]
        shares[np.isnan(temperatures[:, 0])] = np.nan
        chances[goal] = columns.gathered(shares).reshape(columns.shape)
    return replace(temperature_map(level.name).showing(bands, columns.shape), chances=chances)


def expected_on(errors: ForeseenErrors, level: Level) -> Map:
    """Return the map of one level's errors, with the temperature that is expected. Collective."""
    mean, stds = errors.of_temperature(level.depths)
    shown = errors.mapped(temperature_map(level.name), stds)
    return replace(shown, bands={"mean": mean.reshape(errors.columns.shape), **shown.bands})
