"""Basins drawn from a posterior, read down a map's columns."""

import numpy as np

from perthoed.inversion.departures import Departures
from perthoed.inversion.posterior import Posterior
from perthoed.maps.columns import Columns, Sounding
from perthoed.model.strata import strata_at
from perthoed.numerics.arrays import FloatArray

DECILES = (0.1, 0.9)

type Bands = dict[str, FloatArray]


class DrawnBasins:
    """Values have the shape (columns, members), and are NaN off the basin. All is collective.

    Attributes:
        columns: Some of the `mapped` ones.
        isotherms: The temperatures whose depths and chances are mapped, in °C.
        departures: What the variation adds, if there is any.
    """

    def __init__(
        self, posterior: Posterior, columns: Columns, isotherms: tuple[float, ...], mapped: int
    ) -> None:
        self.posterior = posterior
        self.problem = posterior.simulation.problem
        self.draws = posterior.draws
        self.columns = columns
        self.isotherms = isotherms
        self.departures = None
        if variation := posterior.variation:
            strata = strata_at(self.problem, self.columns.positions)
            self.departures = Departures(posterior, strata, mapped)
            (self._centre,) = self.draws.basis.combine(variation.centre[None])

    def temperatures(self, depths: FloatArray) -> FloatArray:
        """Return the temperature at one depth in each of this rank's columns."""
        sounding = self.columns.sound(depths)
        potentials = self._potentials(sounding)
        potentials[~sounding.inside] = np.nan
        return self.problem.kirchhoff.temperature(potentials)

    def isotherm_depths(self) -> list[FloatArray]:
        """Return the least depth of each isotherm in those columns; infinite if there is none."""
        goals = self.problem.kirchhoff.potential(np.array(self.isotherms)).tolist()
        return self.columns.depths_to(goals, self._potentials)

    def _potentials(self, sounding: Sounding) -> FloatArray:
        potentials = self.draws.potentials(sounding.probes, sounding.rows)
        if self.departures:
            centre = self.problem.read(sounding.probes, self._centre)[sounding.rows]
            potentials += self.departures.at(sounding.columns, sounding.depths, centre)
        return potentials


def moments(values: FloatArray) -> Bands:
    """Return each column's mean, std and deciles, given values of shape (columns, members)."""
    # Sorting in single precision is several times quicker than np.quantile.
    mean = values.mean(axis=1)
    ordered = np.subtract(values, mean[:, None], out=np.empty(values.shape, np.float32))
    ordered.sort(axis=1)
    bands = {
        "mean": mean,
        "std": np.sqrt(np.vecdot(ordered, ordered) / np.float64(values.shape[1])),
    }
    for name, share in zip(("q10", "q90"), DECILES, strict=True):
        index, part = divmod(share * (values.shape[1] - 1), 1)
        bands[name] = mean + ordered[:, int(index) : int(index) + 2] @ np.array([1 - part, part])
    return bands
