"""Give each measured reading its kind, the correction of that kind, and its own error."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perthoed.errors import InputError
from perthoed.geology.points import Points
from perthoed.numerics.arrays import FloatArray
from perthoed.readers.tables import list_rows
from perthoed.study.readings import BHT, HEAT_FLOW, HORNER, Readings, is_corrected_bht
from perthoed.study.schema import StudyFile

# Timed readings this close, in m, are at one depth.
SAME_DEPTH = 1.0
LINES_TO_ADD = '[readings]\nkind = "bht"\nbht.correction = "harrison"  # or "kehle", or "none"'


class Formula(NamedTuple):
    """What to add to a bottom-hole temperature, in K, given its depth in m."""

    added: Callable[[FloatArray], FloatArray]
    made_for: tuple[float, float]
    peak: float


def _harrison(depths: FloatArray) -> FloatArray:
    return -16.512 + 0.018268 * depths - 2.3449e-6 * depths**2


def _kehle(depths: FloatArray) -> FloatArray:
    feet = depths / 0.3048
    return (-1.018 + 4.375e-3 * feet - 2.143e-8 * feet**2 - 8.819e-12 * feet**3) / 1.8


FORMULAS = {
    "harrison": Formula(_harrison, (600.0, 3000.0), 3895.0),
    "kehle": Formula(_kehle, (0.0, 3680.0), 3680.0),
}


def corrected(points: Points, study: StudyFile) -> tuple[Points, tuple[str, ...]]:
    """Return a table's readings as inference takes them, and notes on what was done."""
    keys = study.readings or Readings()
    notes: tuple[str, ...] = _about_unnamed(points, study)
    kinds = _kinds(points, keys) if study.readings else np.where(points.is_flow, HEAT_FLOW, "")
    if (kinds == "").all():
        return replace(points, kinds=kinds.astype(object)), notes
    came_corrected = points.came_corrected | [*map(is_corrected_bht, points.kinds)]
    points = replace(
        points, kinds=kinds.astype(object), came_corrected=came_corrected, raw=points.temperatures
    )
    points, more = _extrapolated(points)
    notes += more

    temperatures = points.temperatures.copy()
    errors = np.full(len(points), np.nan)
    for kind in dict.fromkeys(filter(None, points.kinds)):
        is_kind = points.kinds == kind
        errors[is_kind] = keys.errors_of(kind).error or np.nan
        if name := keys.correction_of(kind).replace("none", ""):
            raw = is_kind & ~points.came_corrected
            temperatures[raw] += correction(FORMULAS[name], points.depths[raw])
            notes += _about_formula(name, points.take(is_kind))
    is_unlisted = np.isnan(points.stds) & ~np.isnan(errors)
    stds = np.where(is_unlisted, errors, points.stds)
    return replace(points, temperatures=temperatures, stds=stds, has_kinds_error=is_unlisted), notes


def correction(formula: Formula, depths: FloatArray) -> FloatArray:
    """Return what a formula adds. It never cools, and below its peak it stays there."""
    return np.maximum(formula.added(np.minimum(depths, formula.peak)), 0.0)


def horner(temperatures: FloatArray, hours: FloatArray, circulation: FloatArray) -> float | None:
    """Return the temperature that timed readings warm towards; None if they show no such thing."""
    times = np.log1p(circulation / hours)
    if np.ptp(times) < 1e-6:
        return None
    slope, settled = np.polyfit(times, temperatures, 1)
    return float(settled) if slope < -1e-9 else None


def _kinds(points: Points, keys: Readings) -> np.ndarray:
    spellings = np.where(points.kinds == "", keys.kind or "", points.kinds)
    kinds = np.where(points.is_flow, HEAT_FLOW, "").astype(object)
    for spelling in dict.fromkeys(filter(None, spellings[~points.is_flow])):
        is_spelled = (spellings == spelling) & ~points.is_flow
        place = f"{points.source}, row {points.rows[is_spelled][0]}"
        try:
            kinds[is_spelled] = kind = keys.kind_named(spelling)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
        if kind == HEAT_FLOW:
            raise InputError(f"{place}: a heat flow belongs in a column heat_flow")
    return kinds


def _extrapolated(points: Points) -> tuple[Points, tuple[str, ...]]:
    """Replace each well's timed bottom-hole readings at one depth by Horner's extrapolation."""
    is_timed = (points.hours > 0) & (points.circulation > 0)
    sites = points.sites()
    groups: dict[tuple[int, float], list[int]] = defaultdict(list)
    for index in np.flatnonzero(is_timed & (points.kinds == BHT) & ~points.came_corrected):
        groups[sites[index], np.round(points.depths[index] / SAME_DEPTH)].append(int(index))
    temperatures = points.temperatures.copy()
    kinds = points.kinds.copy()
    is_kept = np.ones(len(points), dtype=bool)
    failed = []
    for members in (each for each in groups.values() if len(each) > 1):
        timed = points.take(members)
        settled = horner(timed.temperatures, timed.hours, timed.circulation)
        if settled is None:
            failed += members
            continue
        last = members[timed.hours.argmax()]
        is_kept[members] = False
        is_kept[last] = True
        temperatures[last] = settled
        kinds[last] = HORNER
    notes = []
    if not is_kept.all():
        notes.append(
            f"{points.source}: Horner's extrapolation stands for the timed readings that end in "
            f"{list_rows(points.rows[kinds != points.kinds])}"
        )
    if failed:
        notes.append(
            f"Warning: {points.source}: timed readings that do not warm with time count one by "
            f"one, without Horner's extrapolation: {list_rows(points.rows[sorted(failed)])}"
        )
    return replace(points, temperatures=temperatures, kinds=kinds).take(is_kept), tuple(notes)


def _about_formula(name: str, points: Points) -> tuple[str, ...]:
    formula = FORMULAS[name]
    title = f"{points.source}: {name.title()}'s correction"
    notes = []
    if points.came_corrected.any():
        rows = list_rows(points.rows[points.came_corrected])
        notes.append(f"{title} was not added to what is said to be corrected already: {rows}")
    raw = points.take(~points.came_corrected)
    top, bottom = formula.made_for
    if len(raw):
        notes.append(f"{title} was added to {list_rows(raw.rows)}")
    if (is_cooled := formula.added(np.minimum(raw.depths, formula.peak)) < 0).any():
        notes.append(
            f"{title} would cool readings so shallow, or is not made for their depth, so they "
            f"stay as they are: {list_rows(raw.rows[is_cooled | (raw.depths < top)])}"
        )
    if (is_deep := raw.depths > bottom).any():
        notes.append(
            f"{title} is made for depths down to {bottom:,.0f} m. Outside that range it was "
            f"followed to its peak at {formula.peak:,.0f} m, and held there: "
            f"{list_rows(raw.rows[is_deep])}"
        )
    return tuple(notes)


def _about_unnamed(points: Points, study: StudyFile) -> tuple[str, ...]:
    """Warn of bottom-hole temperatures that count as the rock's."""
    is_unnamed = ~points.is_flow & ~points.came_corrected
    is_bht = points.is_titled_bht
    if study.readings:
        is_unnamed &= (points.kinds == "") & (study.readings.kind is None)
    else:
        is_bht = is_bht | [str(each).strip("[]").casefold() == BHT for each in points.kinds]
    if not (is_bht & is_unnamed).any():
        return ()
    return (
        f"Warning: {points.source}: its bottom-hole temperatures (BHT) are taken as the rock's, "
        "but such readings are often 10 to 20 K too cold. To correct them, and to count what "
        f"stays wrong in the error bars, add to the study:\n{LINES_TO_ADD}",
    )
