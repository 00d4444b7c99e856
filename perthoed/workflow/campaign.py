"""A study's constraints, as the selector's rules."""

from dataclasses import dataclass

import numpy as np

from perthoed.arrays import BoolArray, IntArray
from perthoed.errors import InputError
from perthoed.geology.points import SAME_SITE, Points, drilled
from perthoed.selection.choose import Options, check_feasible
from perthoed.selection.rules import Rules, admitted, clear_of
from perthoed.workflow.job import Job


@dataclass(frozen=True)
class Campaign:
    """The candidates that are allowed, the rules among them, and one design that obeys those."""

    candidates: IntArray
    rules: Rules
    options: Options
    reserve: list[int]


def plan_campaign(job: Job) -> Campaign:
    """Apply the constraints, or name the one that cannot be met."""
    selection, limits, points = job.study.selection, job.study.constraints, job.points("main")
    options = Options(**{key: getattr(selection, key) for key in Options.__dataclass_fields__})
    costs = points.prices(limits)
    with job.blaming_study():
        if limits.budget is not None and not costs.any():
            raise InputError(
                "constraints.budget: needs cost_per_borehole, cost_per_metre or a cost column in "
                "sites.file"
            )
        # At the ground the temperature is known, so a reading there says nothing of the flux.
        if not points.depths.any():
            raise InputError("sites.depths: a borehole must reach below the ground")
        needed = selection.boreholes if limits.budget is None else 1
        try:
            candidates = admitted(points.sites(), needed, _filters(job, points))
            rules = _rules(job, points.take(candidates), selection.boreholes)
            unobserved = len(job.prior.mean) - job.existing_sites
            reserve = check_feasible(rules, options, unobserved)
        except InputError as error:
            raise InputError(f"selection.boreholes = {selection.boreholes}: {error}") from None
    return Campaign(candidates, rules, options, reserve)


def broken_constraints(job: Job) -> list[str]:
    """Say which constraints the user's own design breaks."""
    points = job.points("main")
    rules, sites = _rules(job, points, len(points)), points.sites()
    first, second = np.triu_indices(len(points), 1)
    crowded = first[rules.conflict(first, second) & (sites[first] != sites[second])]
    passes = _filters(job, points) | {
        "constraints.min_spacing": ~np.isin(np.arange(len(points)), crowded)
    }
    broken = [
        f"{points.source}, row {points.rows[~passed][0]}: breaks {name}"
        for name, passed in passes.items()
        if not passed.all()
    ]
    if rules.money_left(np.flatnonzero(drilled(points)).tolist()) < 0:
        broken.append(f"{points.source}: costs more than constraints.budget")
    return broken


def _rules(job: Job, points: Points, count: int) -> Rules:
    limits = job.study.constraints
    budget = np.inf if limits.budget is None else limits.budget
    positions = np.ascontiguousarray(points.xyz[:, :2].T)
    return Rules(
        count, points.sites(), points.prices(limits), budget, positions, limits.min_spacing
    )


def _filters(job: Job, points: Points) -> dict[str, BoolArray]:
    """Return which points pass each constraint that concerns one borehole at a time."""
    filters, positions = {}, points.xyz[:, :2]
    if job.inputs.zones:
        from perthoed.readers.zones import inside

        filters["constraints.exclude"] = ~inside(job.inputs.zones, positions)
    if len(wells := job.points("existing")):
        spacing = job.study.constraints.min_spacing
        name = (
            "constraints.min_spacing from the existing wells" if spacing else "constraints.existing"
        )
        filters[name] = clear_of(wells.xyz[:, :2], positions, max(spacing, SAME_SITE))
    return filters
