"""A study's criterion as the searches see it, and how far from the best a design can be."""

from dataclasses import replace

import numpy as np

from perthoed import progress
from perthoed.bayes.criteria import EXPECTED_ERRORS
from perthoed.parallel import SERIAL
from perthoed.results.parts import Optimality
from perthoed.selection.campaign import Campaign
from perthoed.selection.candidates import NO_ROW
from perthoed.selection.certificate import lower_bound
from perthoed.selection.choose import Choice
from perthoed.selection.expected_error import ExpectedError, subjects_of
from perthoed.selection.forecast import forecast
from perthoed.selection.objective import Objective
from perthoed.selection.problem import Problem
from perthoed.selection.worst_case import WorstCase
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
        return WorstCase(problem, problem.criterion(name, problem.subspace(like)))

    survey = setting.survey
    existing = survey.existing_rows
    targets = survey.target_rows
    model = linearised(setting, surrogate.forward, measured.joint)
    is_measured = np.isin(existing, measured.rows)
    foreseen = forecast(
        model, measured.noise, problem.candidates, existing, is_measured, targets, SERIAL
    )
    flux = surrogate.model.flux
    subjects = subjects_of(name, foreseen, flux.coordinates)
    unavoidable = flux.left_out if name == "flux" else float(surrogate.unresolved[targets].mean())
    return ExpectedError(name, foreseen, subjects, unavoidable, setting.ranks)


def certify(
    objective: Objective, campaign: Campaign, measured: Measurements, choice: Choice
) -> tuple[Optimality | None, tuple[str, ...]]:
    """Return the certificate of an expected error, or a note on why it has none. Collective."""
    if not isinstance(objective, ExpectedError):
        return None, ()
    value = objective.verdict(choice.design).worst
    if choice.proven_optimal:
        return Optimality(value=value, bound=value, gap=0.0), ()
    rules = campaign.rules
    goal = campaign.options.stop_at
    if goal is not None and objective.reaches(value, goal):
        rules = replace(rules, count=len(choice.design))
    rows = rules.candidates.rows
    variances = np.where(rows == NO_ROW, np.inf, measured.own_variances[rows])
    if not variances.all():
        return None, (NO_CERTIFICATE,)
    of_means = 1 / (1 / variances).sum(axis=1)
    with progress.stage("Bounding the best design"):
        bound = min(lower_bound(objective, rules, of_means, choice.design), value)
    return Optimality(value=value, bound=bound, gap=value / bound - 1 if bound else np.inf), ()
