"""A study's criterion as the searches see it, and how far from the best a design can be."""

import numpy as np

from perthoed.paper.criteria import EXPECTED_ERRORS
from perthoed.paper.low_rank import worst_case
from perthoed.paper.problem import Problem
from perthoed.processes.ranks import SERIAL
from perthoed.results.parts import Optimality
from perthoed.selection.campaign import Campaign
from perthoed.selection.certificate import certified_bound
from perthoed.selection.choose import Choice
from perthoed.selection.expected_error import ExpectedError, subjects_of
from perthoed.selection.forecast import forecast
from perthoed.selection.objective import Objective
from perthoed.workflow.advice import unavoidable_variance
from perthoed.workflow.measurements import Measurements
from perthoed.workflow.setting import Setting
from perthoed.workflow.surrogate import Surrogate
from perthoed.workflow.uncertainty import linearised

NO_CERTIFICATE = (
    "There is no bound on what another design could achieve, as some readings have no error of "
    "their own; set noise.independent_variance"
)


def study_objective(
    setting: Setting,
    surrogate: Surrogate,
    measured: Measurements,
    problem: Problem,
    like: list[int],
) -> Objective:
    """Return the study's criterion, for designs with as many wells as `like`. Collective."""
    name = setting.study.selection.criterion
    if name not in EXPECTED_ERRORS:
        most = max(len(like), setting.study.selection.boreholes)
        return worst_case(problem, problem.criterion(name, problem.subspace(like)), most)

    survey = setting.survey
    existing = survey.existing_rows
    targets = survey.target_rows
    model = linearised(setting, surrogate.forward, measured.joint)
    is_measured = np.isin(existing, measured.rows)
    foreseen = forecast(
        model, measured.noise, problem.candidates, existing, is_measured, targets, SERIAL
    )
    subjects = subjects_of(name, foreseen, surrogate.model.flux.coordinates)
    unavoidable = unavoidable_variance(setting, surrogate, of_flux=name == "flux")
    return ExpectedError(name, foreseen, subjects, unavoidable, setting.ranks)


def certify(
    objective: Objective, campaign: Campaign, measured: Measurements, choice: Choice
) -> tuple[Optimality | None, tuple[str, ...]]:
    """Return the certificate of an expected error, or a note on why it has none. Collective."""
    if not isinstance(objective, ExpectedError):
        return None, ()
    bound = certified_bound(objective, campaign, choice, measured.own_variances)
    if bound is None:
        return None, (NO_CERTIFICATE,)
    value = objective.verdict(choice.design).worst
    return Optimality(value=value, bound=bound, gap=value / bound - 1 if bound else np.inf), ()
