"""Every kind of reading, and what they give together."""

from perthoed.basin.domain import Domain
from perthoed.numerics.arrays import IntArray
from perthoed.observations.cores import Cores
from perthoed.observations.kind import Kind
from perthoed.observations.logs import Logs
from perthoed.observations.observed import Observations
from perthoed.observations.survey import Survey
from perthoed.study.schema import StudyFile

# Cores may double the candidates, so they come before whatever adds rows to each.
KINDS: tuple[Kind, ...] = (
    Cores(),
    Logs(),
)


def plan_readings(survey: Survey, study: StudyFile, domain: Domain, is_given: bool) -> Survey:
    """Add all that is measured in candidates, or in a user's own boreholes. Collective."""
    for kind in KINDS:
        survey = kind.planned(survey, study, domain, is_given)
    return survey


def observe(study: StudyFile, survey: Survey, rows: IntArray) -> Observations:
    """Return the temperatures of some rows of a survey, with all else that a study has measured."""
    observations = Observations(rows, survey.temperatures[rows], survey.stds[rows])
    for kind in KINDS:
        observations = kind.measured(observations, study)
    return observations
