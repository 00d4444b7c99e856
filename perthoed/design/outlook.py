"""The errors that a design is expected to leave, with everything unknown."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perthoed.inversion.posterior import Posterior
from perthoed.inversion.summary import describe_errors, prior_errors
from perthoed.model.simulation import Simulation
from perthoed.model.variation import Variation
from perthoed.numerics.arrays import FloatArray
from perthoed.results.uncertainty import Errors, Uncertainty
from perthoed.selection.candidates import Candidates
from perthoed.selection.forecast import Forecast, Stage
from perthoed.selection.foresight import Foresight, Signal


@dataclass(frozen=True)
class Outlook:
    """What is foreseen of one design. Every method is collective.

    Attributes:
        posterior: Of what has been measured already.
        boreholes: The design's.
    """

    posterior: Posterior
    boreholes: Candidates

    @property
    def simulation(self) -> Simulation:
        return self.posterior.simulation

    @cached_property
    def forecast(self) -> Forecast:
        return self.forecast_in(self.posterior.variation)

    def forecast_in(self, variation: Variation | None) -> Forecast:
        """Return the design's forecast in rock that varies so."""
        foresight = foresight_of(self.posterior, variation)
        return Forecast(foresight, self.boreholes, self.simulation.ranks)

    def target_variances(self, stage: Stage) -> FloatArray:
        """Return the variance of each target's temperature at a stage of a forecast."""
        simulation = self.simulation
        return stage.target_variances + simulation.unresolved[simulation.survey.target_rows]

    def uncertainty(self) -> Uncertainty:
        """Return the errors at each stage of knowledge."""
        return Uncertainty(
            prior=prior_errors(self.posterior),
            before=self._described(self.forecast.before),
            after=self._described(self.forecast.after),
            with_known_conductivities=self._described(self.forecast.with_known_configuration),
        )

    def flux_stds(self) -> list[list[float]]:
        """Return the flux's std after each leading part of the design, and without each member."""
        flux = self.simulation.problem.flux
        variances = self.forecast.total_variances(flux.coordinates)
        return [np.sqrt(each + flux.unresolved).tolist() for each in variances]

    def _described(self, stage: Stage) -> Errors:
        problem = self.simulation.problem
        return describe_errors(problem, stage.covariance, self.target_variances(stage))


def foresight_of(posterior: Posterior, variation: Variation | None) -> Foresight:
    """Return what is needed to foresee further readings in rock that varies so. Collective."""
    simulation = posterior.simulation
    survey = simulation.survey
    signal = None
    if variation:
        field = variation.at_rows(simulation, np.arange(len(survey.stds)))
        signal = Signal(field, variation.core_patterns)
    return Foresight(
        model=posterior.linearisation,
        noise=posterior.noise,
        existing=survey.existing_rows,
        is_measured=np.isin(survey.existing_rows, posterior.observations.rows),
        targets=survey.target_rows,
        signal=signal,
    )
