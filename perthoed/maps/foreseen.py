"""The errors before and after a design is drilled, read down a map's columns."""

from typing import NamedTuple

import numpy as np

from perthoed.basin.domain import Probes
from perthoed.design.outlook import Outlook
from perthoed.maps.columns import SMALL_SHARE, isotherms, map_columns
from perthoed.numerics.arrays import FloatArray
from perthoed.report.fields import Map

STAGES = ("std_before", "std_after")


class Draw(NamedTuple):
    """The basin at one of a forecast's draws, and its errors before and after drilling.

    Attributes:
        conductivities: Of each layer.
        centre: The state's coordinates.
        errors: For each stage, columns whose outer products add up to their covariance.
        log_conductivities: The errors of each layer's ln k that go with those columns.
    """

    conductivities: FloatArray
    centre: FloatArray
    errors: FloatArray
    log_conductivities: FloatArray


class ForeseenErrors:
    """Errors about the basin as it is expected to be, with the shape (stages, columns).

    Every method is collective.

    Attributes:
        isotherms: The temperatures whose depths are mapped, in °C.
        draws: This rank's share.
    """

    def __init__(self, outlook: Outlook) -> None:
        self.outlook = outlook
        self.problem = outlook.simulation.problem
        self.basis = outlook.simulation.states
        self.columns = map_columns(self.problem)
        self._state = outlook.posterior.mean_state
        self.isotherms = isotherms(self.problem, self.columns, self._state)
        self.draws = _draws(outlook)
        size = outlook.forecast.model.tangents.shape[1]
        total = np.zeros((len(STAGES), size, size))
        for draw in self.draws:
            total += draw.errors @ draw.errors.transpose(0, 2, 1)
        self._covariances = self.mean_over_draws(total)

    def mean_over_draws(self, total: FloatArray) -> FloatArray:
        """Return a mean over all draws, given the sum over this rank's."""
        return self.problem.ranks.sum(total) / self.outlook.forecast.count

    def mapped(self, quantity: Map, stds: FloatArray) -> Map:
        """Return the map of a quantity's errors."""
        stds = np.where(np.isnan(self.columns.ground), np.nan, stds)
        bands = dict(zip(STAGES, stds, strict=True))
        return quantity.of_errors().showing(bands, self.columns.shape)

    def nodal(self) -> dict[str, FloatArray]:
        """Return the expected temperature and its errors at the mesh's nodes, on the root."""
        kirchhoff = self.problem.kirchhoff
        potentials = self.problem.nodal_potentials(self._state)
        slopes = kirchhoff.slope(potentials)
        before, after = (slopes * self.basis.std(each) for each in self._covariances)
        return {
            "temperature": kirchhoff.temperature(potentials),
            "temperature_std": after,
            "temperature_std_before": before,
        }

    def of_temperature(self, depths: FloatArray) -> FloatArray:
        """Return the temperature's std at one depth in each column."""
        probes, inside = self.columns.at(depths)
        slopes = self.problem.kirchhoff.slope(self.problem.read(probes, self._state))
        return np.where(inside, slopes * self._potential_stds(probes), np.nan)

    def of_isotherm_depths(self) -> list[FloatArray]:
        """Return the std of the depth to each isotherm: the error there, over the gradient."""
        goals = self.problem.kirchhoff.potential(np.array(self.isotherms)).tolist()
        found = self.columns.depths_to(
            goals, lambda at: self.problem.read(at, self._state)[:, None]
        )
        return [self._of_depth(np.where(np.isinf(each), np.nan, each)[:, 0]) for each in found]

    def _of_depth(self, depths: FloatArray) -> FloatArray:
        thickness = self.columns.thickness
        upper = np.maximum(depths - SMALL_SHARE * thickness, 0.0)
        lower = np.minimum(depths + SMALL_SHARE * thickness, thickness)
        gradients = (self._potentials(lower) - self._potentials(upper)) / (lower - upper)
        stds = self._potential_stds(self.columns.at(depths)[0])
        return stds / np.where(gradients > 0, gradients, np.nan)

    def _potentials(self, depths: FloatArray) -> FloatArray:
        probes, inside = self.columns.at(depths)
        return np.where(inside, self.problem.read(probes, self._state), np.nan)

    def _potential_stds(self, probes: Probes) -> FloatArray:
        sensors, remainders = self.basis.read(probes)
        resolved = np.einsum("spi,pi->sp", sensors @ self._covariances, sensors)
        stds: FloatArray = np.sqrt(np.maximum(resolved, 0.0) + (remainders**2).sum(axis=1))
        return stds


def _draws(outlook: Outlook) -> list[Draw]:
    """Return this rank's share of the forecast's draws."""
    forecast = outlook.forecast
    model = forecast.model
    block = outlook.simulation.problem.conductivities
    mine = slice(forecast.ranks.rank, None, forecast.ranks.size)
    centres = outlook.simulation.forward.state_at(model.thetas, model.parameters)[mine]
    stages = (forecast.roots([]), forecast.roots(range(len(outlook.boreholes))))
    roots = map(np.stack, zip(*stages, strict=True))
    conductivities = block.of_layers(model.thetas)
    by_layer = model.entries[block.entries_of(np.arange(conductivities.shape[1]))]
    draws = zip(conductivities[mine], centres, model.tangents[mine], roots, strict=True)
    return [
        Draw(layers, centre, tangent @ root, by_layer @ root[:, model.linear :])
        for layers, centre, tangent, root in draws
    ]
