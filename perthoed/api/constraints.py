"""Constraints on the design for a user's model."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from perthoed.errors import InputError
from perthoed.numerics.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    check_shape,
    checked,
    checked_indices,
    checked_positions,
)
from perthoed.selection.candidates import Candidates, single_readings
from perthoed.selection.rules import Rules


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """What a design must obey. Arrays "per sensor" have one entry for each of the model's.

    Attributes:
        sites: A label per sensor. A site takes one sensor at most. By default all differ.
        existing: The indices of sensors that are in place. They count in every score.
        excluded: The indices of sensors that may not be chosen.
        positions: Of each sensor, shape (sensors,) or (sensors, 1 to 3).
        min_spacing: The least distance from a new sensor to any other; needs `positions`.
        costs: Per sensor.
        budget: The most that the new sensors may cost. `count` is then the most allowed.

    Example:
        >>> not_the_end = perthoed.Constraints(excluded=[7])
        >>> perthoed.select(model, prior, noise, 2, constraints=not_the_end).sensors.max() < 7
        np.True_
    """

    sites: ArrayLike | None = None
    existing: ArrayLike = ()
    excluded: ArrayLike = ()
    positions: ArrayLike | None = None
    min_spacing: float = 0.0
    costs: ArrayLike | None = None
    budget: float | None = None


class Offer(NamedTuple):
    """A user's constraints, in the selector's terms."""

    rules: Rules
    existing: Candidates
    not_excluded: BoolArray


def checked_offer(constraints: Constraints, count: int, matrix: FloatArray) -> Offer:
    """Check the constraints against G, which has a row for each sensor."""
    total = len(matrix)
    everyone = np.arange(total)
    labels = everyone if constraints.sites is None else np.asarray(constraints.sites)
    check_shape("sites", labels.shape, (total,))
    costs = positions = None
    if constraints.costs is not None:
        costs = checked("costs", constraints.costs, (total,))
    if constraints.positions is not None:
        positions = checked_positions("positions", constraints.positions, total)
    sensors = single_readings(everyone, np.unique(labels, return_inverse=True)[1], costs, positions)

    budget = np.inf if constraints.budget is None else constraints.budget
    spacing = constraints.min_spacing
    if not (sensors.costs.min() >= 0 and budget >= 0 and 0 <= spacing < np.inf):
        raise InputError("costs, budget and min_spacing must be neither negative nor NaN")
    if (constraints.budget is not None and costs is None) or (spacing and positions is None):
        raise InputError("a budget needs costs, and min_spacing needs positions")

    rows = checked_indices("existing", constraints.existing, total)
    existing = sensors.take(rows)
    excluded = checked_indices("excluded", constraints.excluded, total)
    if constraints.sites is None:
        existing = replace(existing, sites=rows[repeated_views(matrix[rows])])
    not_excluded = ~np.isin(everyone, [*excluded, *rows])
    return Offer(Rules(sensors, count, budget, spacing), existing, not_excluded)


def repeated_views(rows: FloatArray) -> IntArray:
    """Return, for each row of G, the earliest row of which it is a multiple.

    Such sensors see the same, so they count as one site where the user labelled none.
    """
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    units = rows / np.maximum(lengths, np.finfo(float).tiny)
    earliest = np.arange(len(rows))
    for index, unit in enumerate(units):
        across = units[:index] - np.outer(units[:index] @ unit, unit)
        # Entry by entry, since a small entry may belong to a parameter in other units.
        matches = np.flatnonzero((np.abs(across) <= 1e-13 * np.abs(unit)).all(axis=1))
        if len(matches):
            earliest[index] = earliest[matches[0]]
    return earliest
