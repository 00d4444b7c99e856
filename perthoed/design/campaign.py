"""A study's constraints, in the selector's terms."""

from dataclasses import fields, replace

import numpy as np

from perthoed.errors import InputError, blaming
from perthoed.geology.land import Land
from perthoed.geology.points import drilled
from perthoed.observations.survey import Survey
from perthoed.selection.campaign import Campaign, clearances, plan_campaign
from perthoed.selection.options import Options
from perthoed.selection.rules import Rules
from perthoed.study.schema import StudyFile


def study_campaign(study: StudyFile, survey: Survey, zones: Land) -> Campaign:
    """Apply the constraints to the candidates, or name the one that cannot be met."""
    selection = study.selection
    offered = offered_rules(study, survey, selection.boreholes)
    if offered.has_budget and not offered.costs.any():
        raise InputError(
            "constraints.budget: needs cost_per_borehole, cost_per_metre or a cost column in "
            "sites.file"
        )
    # At the ground the temperature is known, so a reading there says nothing of the flux.
    if not survey.main.depths.any():
        raise InputError("sites.depths: a borehole must reach below the ground")
    options = Options(**{key.name: getattr(selection, key.name) for key in fields(Options)})
    existing = survey.readings(survey.existing_rows)
    with blaming(f"selection.boreholes = {selection.boreholes}"):
        return plan_campaign(
            offered, options, len(study.flux.std), existing, zones.allows(survey.main.heads)
        )


def offered_rules(study: StudyFile, survey: Survey, count: int, is_given: bool = False) -> Rules:
    """Return the rules among the survey's main points, each with its log and its cores."""
    constraints = study.constraints
    # The cost that a user's own design lists is its whole cost, as in boreholes.csv.
    has_price_with_cores = is_given & ~np.isnan(survey.main.costs)
    for_cores = constraints.cost_per_core * survey.core_counts * ~has_price_with_cores
    bottoms = survey.readings(survey.main_rows, survey.main.prices(constraints) + for_cores)
    candidates = replace(
        bottoms,
        rows=np.hstack([bottoms.rows, survey.log_blocks]),
        cores=None if survey.cores is None else survey.cores / study.noise.core_error,
    )
    budget = np.inf if constraints.budget is None else constraints.budget
    return Rules(candidates, count, budget, constraints.min_spacing)


def broken_constraints(rules: Rules, survey: Survey, zones: Land) -> tuple[str, ...]:
    """Say which constraints the user's own design breaks."""
    points = survey.main
    first, second = np.triu_indices(len(points), 1)
    crowded = first[rules.conflict(first, second) & (rules.sites[first] != rules.sites[second])]
    passes = zones.allows(points.heads) | clearances(rules, survey.readings(survey.existing_rows))
    passes["constraints.min_spacing"] = ~np.isin(np.arange(len(points)), crowded)
    broken = [
        f"{points.source}, row {points.rows[~passed][0]}: breaks {name}"
        for name, passed in passes.items()
        if not passed.all()
    ]
    if rules.money_left(np.flatnonzero(drilled(points)).tolist()) < 0:
        broken.append(f"{points.source}: costs more than constraints.budget")
    return tuple(broken)
