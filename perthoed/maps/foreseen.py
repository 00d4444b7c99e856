"""The errors before and after a design is drilled, read down a map's columns."""

import numpy as np

from perthoed.basin.domain import Probes
from perthoed.bayes.fields import Field
from perthoed.design.outlook import Outlook
from perthoed.maps.columns import Columns
from perthoed.model.strata import strata_at
from perthoed.model.surface_flow import SMALL_SHARE
from perthoed.numerics.arrays import FloatArray
from perthoed.report.fields import Map
from perthoed.selection.foresight import SIGNAL

STAGES = ("std_before", "std_after")


class ForeseenErrors:
    """Errors about the basin as it is expected to be, with the shape (stages, columns).

    Every method is collective.

    Attributes:
        isotherms: The temperatures whose depths are mapped, in °C.
        stages: Before drilling, and after.
        flow_spread: The std that the variation gives the surface heat flow, as a share of it.
    """

    def __init__(self, outlook: Outlook, columns: Columns, isotherms: tuple[float, ...]) -> None:
        self.outlook = outlook
        self.problem = outlook.simulation.problem
        self.basis = outlook.simulation.states
        self.columns = columns
        self._state = outlook.posterior.mean_state
        self.isotherms = isotherms
        self.stages = (outlook.forecast.before, outlook.forecast.after)
        self.flow_spread: FloatArray | None = None
        self._variation = outlook.posterior.variation
        if self._variation:
            self._strata = strata_at(self.problem, self.columns.positions)
            responses = self._variation.flow_responses(
                self._strata, np.ones(len(self.columns.ground))
            )
            self._causes = outlook.posterior.expected_causes(columns.positions)
            self.flow_spread = np.linalg.norm(responses, axis=1)

    def mapped(self, quantity: Map, stds: FloatArray) -> Map:
        """Return the map of a quantity's errors."""
        stds = np.where(np.isnan(self.columns.ground), np.nan, stds)
        bands = dict(zip(STAGES, stds, strict=True))
        return quantity.of_errors().showing(bands, self.columns.shape)

    def of_temperature(self, depths: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the temperature that is expected at one depth in each column, and its std."""
        probes, inside = self.columns.at(depths)
        potentials = np.where(inside, self.problem.read(probes, self._state), np.nan)
        departures, stds = self._at(probes, depths)
        kirchhoff = self.problem.kirchhoff
        stds = np.where(inside, kirchhoff.slope(potentials) * stds, np.nan)
        return kirchhoff.temperature(potentials + departures), stds

    def of_isotherm_depths(self) -> list[FloatArray]:
        """Return the std of the depth to each isotherm: the error there, over the gradient."""
        goals = self.problem.kirchhoff.potential(np.array(self.isotherms)).tolist()
        found = self.columns.depths_to(
            goals, lambda at: self.problem.read(at.probes, self._state)[at.rows, None]
        )
        depths = [self.columns.gathered(each[:, 0]) for each in found]
        return [self._of_depth(np.where(np.isinf(each), np.nan, each)) for each in depths]

    def _of_depth(self, depths: FloatArray) -> FloatArray:
        thickness = self.columns.thickness
        upper = np.maximum(depths - SMALL_SHARE * thickness, 0.0)
        lower = np.minimum(depths + SMALL_SHARE * thickness, thickness)
        gradients = (self._potentials(lower) - self._potentials(upper)) / (lower - upper)
        probes, inside = self.columns.at(depths)
        _, stds = self._at(probes, depths)
        return stds / np.where(inside & (gradients > 0), gradients, np.nan)

    def _potentials(self, depths: FloatArray) -> FloatArray:
        probes, inside = self.columns.at(depths)
        return np.where(inside, self.problem.read(probes, self._state), np.nan)

    def _at(self, probes: Probes, depths: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the mean of what the variation adds to the potential, and the potential's std."""
        sensors, remainders = self.basis.read(probes)
        departures = np.zeros(len(depths))
        signal = {}
        if variation := self._variation:
            responses = variation.responses(self._strata, depths, sensors @ variation.centre)
            departures = (responses * self._causes).sum(axis=1)
            signal[SIGNAL] = Field(responses, self.columns.positions, variation.kernel)
        variances = np.tile((remainders**2).sum(axis=1), (len(self.stages), 1))
        for stage, total in zip(self.stages, variances, strict=True):
            rows, rest = stage.readout(sensors, signal)
            total += (
                np.maximum(np.einsum("pi,pi->p", rows @ stage.state_covariance, rows), 0) + rest
            )
        return departures, np.sqrt(variances)
