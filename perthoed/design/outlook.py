"""The errors that a design is expected to leave, with everything unknown."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perthoed.criteria.errors import ErrorCriterion
from perthoed.inversion.posterior import Posterior
from perthoed.inversion.summary import describe_errors, prior_errors
from perthoed.model.simulation import Simulation
from perthoed.numerics.arrays import FloatArray
from perthoed.processes.ranks import Ranks
from perthoed.results.uncertainty import Errors, Uncertainty
from perthoed.selection.candidates import Candidates
from perthoed.selection.forecast import Expected, Forecast, forecast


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
        return forecast_of(self.posterior, self.boreholes, self.simulation.ranks)

    @cached_property
    def before(self) -> Expected:
        """The mean squared errors before drilling."""
        return self.forecast.expected([])

    @cached_property
    def after(self) -> Expected:
        """The mean squared errors after drilling."""
        return self.forecast.expected(range(len(self.boreholes)))

    def uncertainty(self) -> Uncertainty:
        """Return the errors at each stage of knowledge."""
        known = forecast_of(self.posterior, self.boreholes, self.simulation.ranks, True)
        return Uncertainty(
            prior=prior_errors(self.posterior),
            before=self._described(self.before),
            after=self._described(self.after),
            with_known_conductivities=self._described(known.expected(range(len(self.boreholes)))),
        )

    def flux_stds(self) -> tuple[list[float], list[float]]:
        """Return the flux's std after each leading part of the design, and without each member."""
        flux = self.simulation.problem.flux
        members = list(range(len(self.boreholes)))
        leading = [members[: member + 1] for member in members]
        without = [members[:member] + members[member + 1 :] for member in members]
        variances = self.forecast.total_variances([*leading, *without], flux.coordinates)
        stds = np.sqrt(variances + flux.unresolved).tolist()
        return stds[: len(members)], stds[len(members) :]

    def _described(self, expected: Expected) -> Errors:
        simulation = self.simulation
        variances = expected.target_variances + simulation.unresolved[simulation.survey.target_rows]
        return describe_errors(simulation.problem, expected.covariance, variances)


def forecast_of(
    posterior: Posterior, boreholes: Candidates, ranks: Ranks, known_conductivities: bool = False
) -> Forecast:
    """Prepare the forecast for some boreholes, with its draws dealt over `ranks`. Collective."""
    survey = posterior.simulation.survey
    existing = survey.existing_rows
    return forecast(
        posterior.linearisation,
        posterior.noise,
        boreholes,
        existing,
        np.isin(existing, posterior.observations.rows),
        survey.target_rows,
        ranks,
        known_conductivities,
    )


def subject_of(
    criterion: ErrorCriterion, simulation: Simulation, forecast: Forecast
) -> tuple[list[FloatArray], float]:
    """Return a criterion's weighted rows at each draw, and the variance that they leave out."""
    flux = simulation.problem.flux
    rows = forecast.subjects(criterion, flux.coordinates)
    if criterion.subject == "flux":
        return rows, flux.unresolved
    unresolved = simulation.unresolved[simulation.survey.target_rows]
    return rows, float(criterion.weights(len(unresolved)) @ unresolved)
