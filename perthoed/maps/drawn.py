"""Basins drawn from a posterior, read down a map's columns."""

import numpy as np

from perthoed.inversion.posterior import Posterior
from perthoed.maps.columns import isotherms, map_columns
from perthoed.numerics.arrays import FloatArray

DECILES = (0.1, 0.9)

type Bands = dict[str, FloatArray]


class DrawnBasins:
    """Values have the shape (columns, members), and are NaN off the basin. All is collective.

    Attributes:
        isotherms: The temperatures whose depths and chances are mapped, in °C.
    """

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.problem = posterior.simulation.problem
        self.draws = posterior.draws
        self.columns = map_columns(self.problem)
        self.isotherms = isotherms(self.problem, self.columns, self.draws.mean_state)

    def temperatures(self, depths: FloatArray) -> FloatArray:
        """Return the temperature at one depth in each column."""
        probes, inside = self.columns.at(depths)
        temperatures = self.problem.kirchhoff.temperature(self.draws.potentials(probes))
        temperatures[~inside] = np.nan
        return temperatures

    def isotherm_depths(self) -> list[FloatArray]:
        """Return the least depth at which each isotherm is reached; infinite if it is not."""
        goals = self.problem.kirchhoff.potential(np.array(self.isotherms)).tolist()
        return self.columns.depths_to(goals, self.draws.potentials)


def moments(values: FloatArray) -> Bands:
    """Return each column's mean, std and deciles, given values of shape (columns, members)."""
    low, high = np.quantile(values, DECILES, axis=1)
    return {"mean": values.mean(axis=1), "std": values.std(axis=1), "q10": low, "q90": high}
