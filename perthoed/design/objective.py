"""A study's expected error as the searches see it, and how far from the best a design can be."""

import numpy as np

from perthoed.criteria.errors import ErrorCriterion
from perthoed.design.outlook import forecast_of, subject_of
from perthoed.inversion.posterior import Posterior
from perthoed.processes.ranks import SERIAL
from perthoed.results.parts import Optimality
from perthoed.selection.campaign import Campaign
from perthoed.selection.candidates import Candidates
from perthoed.selection.certificate import certified_bound
from perthoed.selection.choose import Choice
from perthoed.selection.expected_error import ExpectedError

NO_CERTIFICATE = (
    "There is no bound on what another design could achieve, as some readings have no error of "
    "their own; set noise.independent_variance"
)


def expected_error(
    criterion: ErrorCriterion, posterior: Posterior, candidates: Candidates
) -> ExpectedError:
    """Return the objective of choosing among some candidates. Collective."""
    forecast = forecast_of(posterior, candidates, SERIAL)
    subject = subject_of(criterion, posterior.simulation, forecast)
    return ExpectedError(criterion.name, forecast, *subject, posterior.simulation.ranks)


def certify(
    objective: ExpectedError, campaign: Campaign, posterior: Posterior, choice: Choice
) -> tuple[Optimality | None, tuple[str, ...]]:
    """Return a bound on the best design's error, or a note on why there is none. Collective."""
    bound = certified_bound(objective, campaign, choice, posterior.own_variances)
    if bound is None:
        return None, (NO_CERTIFICATE,)
    value = objective.verdict(choice.design).worst
    return Optimality(value=value, bound=bound, gap=value / bound - 1 if bound else np.inf), ()
