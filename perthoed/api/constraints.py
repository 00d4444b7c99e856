"""Constraints on the design for a user's model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from perthoed.arrays import IntArray, check_shape, checked, checked_indices
from perthoed.errors import InputError
from perthoed.selection.rules import Rules, admitted, clear_of


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """What a design must obey. Arrays "per sensor" have one entry for each of the model's.

    Attributes:
        sites: A label per sensor. A site takes one sensor at most. By default all differ.
        existing: The indices of sensors that are in place. They count in every score.
        excluded: The indices of sensors that may not be chosen.
        positions: The x and y of each sensor, shape (sensors, 2).
        min_spacing: The least distance from a new sensor to any other; needs `positions`.
        costs: Per sensor.
        budget: The most that the new sensors may cost. `count` is then the most allowed.
    """

    sites: ArrayLike | None = None
    existing: ArrayLike = ()
    excluded: ArrayLike = ()
    positions: ArrayLike | None = None
    min_spacing: float = 0.0
    costs: ArrayLike | None = None
    budget: float | None = None


def to_rules(
    limits: Constraints, count: int, total: int, existing: IntArray, targets: IntArray
) -> tuple[IntArray, Rules]:
    """Return the candidates among `total` sensors, and the rules among them."""
    everyone = np.arange(total)
    labels = everyone if limits.sites is None else np.asarray(limits.sites)
    check_shape("sites", labels.shape, (total,))
    sites = np.unique(labels, return_inverse=True)[1]
    costs = np.zeros(total) if limits.costs is None else checked("costs", limits.costs, (total,))
    budget = np.inf if limits.budget is None else limits.budget
    if not (costs.min() >= 0 and budget >= 0 and 0 <= limits.min_spacing < np.inf):
        raise InputError("costs, budget and min_spacing must be neither negative nor NaN")
    if (limits.budget is not None and limits.costs is None) or (
        limits.min_spacing and limits.positions is None
    ):
        raise InputError("a budget needs costs, and min_spacing needs positions")
    filters = {
        "targets": ~np.isin(everyone, targets),
        "excluded": ~np.isin(everyone, checked_indices("excluded", limits.excluded, total)),
        "existing": ~np.isin(sites, sites[existing]),
    }
    positions = None
    if limits.positions is not None:
        positions = checked("positions", limits.positions, (total, 2))
        filters["min_spacing"] = clear_of(positions[existing], positions, limits.min_spacing)
    kept = admitted(sites, count if budget == np.inf else 1, filters)
    near = None if positions is None else np.ascontiguousarray(positions[kept].T)
    return kept, Rules(count, sites[kept], costs[kept], budget, near, limits.min_spacing)
