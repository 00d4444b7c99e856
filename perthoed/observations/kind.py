"""What the rest of the program asks of a kind of reading."""

from perthoed.basin.domain import Domain
from perthoed.observations.observed import Observations
from perthoed.observations.survey import Survey
from perthoed.study.schema import StudyFile


class Kind:
    """A way to measure, beyond one plain temperature at a point. By default it adds nothing."""

    def planned(self, survey: Survey, study: StudyFile, domain: Domain, is_given: bool) -> Survey:
        """Return the survey with what new boreholes would measure in this way. Collective.

        Its main points are a user's own boreholes if `is_given`, and otherwise candidates.
        """
        return survey

    def measured(self, observations: Observations, study: StudyFile) -> Observations:
        """Return the observations with those of this kind added or corrected."""
        return observations
