"""Basins drawn from a posterior, read down a map's columns."""

import numpy as np

from perthoed.basin.domain import Probes
from perthoed.inversion.departures import Departures
from perthoed.inversion.posterior import Posterior
from perthoed.maps.columns import isotherms, map_columns
from perthoed.maps.nodes import Nodes
from perthoed.model.strata import strata_at
from perthoed.numerics.arrays import FloatArray, IntArray

DECILES = (0.1, 0.9)

type Bands = dict[str, FloatArray]


class DrawnBasins:
    """Values have the shape (columns, members), and are NaN off the basin. All is collective.

    Attributes:
        isotherms: The temperatures whose depths and chances are mapped, in °C.
        departures: What the variation adds, if there is any.
    """

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.problem = posterior.simulation.problem
        self.draws = posterior.draws
        self.columns = map_columns(self.problem)
        self.isotherms = isotherms(self.problem, self.columns, self.draws.mean_state)
        self.departures = None
        if variation := posterior.variation:
            strata = strata_at(self.problem, self.columns.positions)
            self.departures = Departures(posterior, strata)
            (self._centre,) = self.draws.basis.combine(variation.centre[None])

    def temperatures(self, depths: FloatArray) -> FloatArray:
        """Return the temperature at one depth in each column."""
        return self.problem.kirchhoff.temperature(self._potentials_at(depths))

    def isotherm_depths(self) -> list[FloatArray]:
        """Return the least depth at which each isotherm is reached; infinite if it is not."""
        goals = self.problem.kirchhoff.potential(np.array(self.isotherms)).tolist()
        return self.columns.depths_to(goals, self._potentials)

    def nodal(self) -> dict[str, FloatArray]:
        """Return the temperature's mean and std at the mesh's nodes, on the root."""
        potentials = self.problem.nodal_potentials(self.draws.mean_state)
        if self.departures:
            nodes = Nodes(self.posterior)
            potentials += nodes.expected_departures()
            (stds,) = nodes.interpolated(
                self.columns, lambda depths: self._potentials_at(depths).std(axis=1)[None]
            )
        else:
            stds = self.draws.nodal_stds()
        mean, std = self.problem.kirchhoff.moments(potentials, stds)
        return {"temperature": mean, "temperature_std": std}

    def _potentials_at(self, depths: FloatArray) -> FloatArray:
        probes, inside = self.columns.at(depths)
        potentials = self._potentials(probes, np.arange(len(depths)), depths)
        potentials[~inside] = np.nan
        return potentials

    def _potentials(self, probes: Probes, chosen: IntArray, depths: FloatArray) -> FloatArray:
        potentials = self.draws.potentials(probes)
        if self.departures:
            potentials += self.departures.at(
                chosen, depths, self.problem.read(probes, self._centre)
            )
        return potentials


def moments(values: FloatArray) -> Bands:
    """Return each column's mean, std and deciles, given values of shape (columns, members)."""
    low, high = np.quantile(values, DECILES, axis=1)
    return {"mean": values.mean(axis=1), "std": values.std(axis=1), "q10": low, "q90": high}
