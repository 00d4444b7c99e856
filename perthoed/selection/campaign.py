"""Apply a user's constraints. This needs no model, so it can refuse a problem early."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from perthoed.criteria import error_criterion
from perthoed.errors import InputError
from perthoed.numerics.arrays import BoolArray, IntArray
from perthoed.selection.candidates import NO_CANDIDATES, Candidates
from perthoed.selection.enumeration import check_size
from perthoed.selection.options import Method, Options
from perthoed.selection.rules import ROUNDING, Rules, feasible_design


@dataclass(frozen=True)
class Campaign:
    """A selection that is known to have an answer.

    Attributes:
        rules: Among the candidates that are allowed.
        allowed: Their indices among those that were offered.
        options: How to search.
        feasible: An allowed design. With a budget, it has just one site per unobserved axis.
    """

    rules: Rules
    allowed: IntArray
    options: Options
    feasible: list[int]


def plan_campaign(
    offered: Rules,
    options: Options,
    prior_axes: int,
    existing: Candidates = NO_CANDIDATES,
    filters: Mapping[str, BoolArray] | None = None,
) -> Campaign:
    """Return the campaign, or name the constraint that cannot be met.

    Args:
        offered: The rules among all candidates.
        options: How to search.
        prior_axes: How many directions the prior leaves open.
        existing: The readings that are in place.
        filters: Which candidates pass each further constraint, by the name that users know.
    """
    if options.method not in get_args(Method):
        raise InputError(f"unknown method {options.method!r}; use one of {get_args(Method)}")
    needed = 1 if offered.has_budget else offered.count
    allowed = _admitted(offered.sites, needed, {**(filters or {}), **clearances(offered, existing)})
    rules = replace(offered, candidates=offered.candidates.take(allowed))

    unobserved = prior_axes - len(np.unique(existing.sites))
    if error_criterion(options.criterion):  # they may do best with one dear borehole
        unobserved = 1
    size = min(rules.count, max(unobserved, 1)) if rules.has_budget else rules.count
    feasible = feasible_design(rules, size)
    if options.method == "exhaustive":
        check_size(rules)
    return Campaign(rules, allowed, options, feasible)


def clearances(rules: Rules, existing: Candidates) -> dict[str, BoolArray]:
    """Return which candidates keep clear of the existing readings, by the constraint's name."""
    if not len(existing):
        return {}
    clear = ~np.isin(rules.sites, existing.sites)
    if not rules.spacing:
        return {"constraints.existing": clear}
    from scipy.spatial import KDTree

    distances = KDTree(existing.positions).query(rules.candidates.positions)[0]
    clear &= distances >= rules.spacing * (1 - ROUNDING)
    return {"constraints.min_spacing from the existing wells": clear}


def _admitted(sites: IntArray, needed: int, filters: Mapping[str, BoolArray]) -> IntArray:
    """Return the candidates that pass all filters, or name the one that leaves too few sites."""
    total = len(np.unique(sites))
    if total < needed:
        raise InputError(f"{needed} sensors need as many sites, but there are only {total} sites")
    kept = np.ones(len(sites), dtype=bool)
    for name, passes in filters.items():
        kept &= passes
        left = len(np.unique(sites[kept]))
        if left < needed:
            raise InputError(f"{name} leaves {left} of the {total} sites, and {needed} are needed")
    return np.flatnonzero(kept)
