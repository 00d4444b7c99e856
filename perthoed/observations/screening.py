"""What each well's readings say at a glance, and which of them no basin would give."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from perthoed.geology.points import Points
from perthoed.numerics.arrays import FloatArray
from perthoed.observations.survey import listed
from perthoed.readers.tables import list_rows
from perthoed.results.kinds import attributes
from perthoed.results.parts import Measured, Well
from perthoed.words import count

# Gradients in K/km: those that a basin can have, and those that most do.
POSSIBLE = (5.0, 200.0)
USUAL = (12.0, 70.0)
# Above this depth in m, the doubt in K about the ground's temperature may explain a gradient.
SHALLOW = 400.0
DOUBT_AT_GROUND = 5.0
# A log must span so many metres to have a gradient of its own.
LEAST_SPAN = 100.0
MOST_NAMED = 5


def wells_of(points: Points, ground: FloatArray) -> tuple[Well, ...]:
    """Return each well with temperatures, given the ground's at each reading."""
    members = defaultdict(list)
    is_read = ~np.isnan(points.temperatures) & ~points.is_flow
    for index, site in zip(np.flatnonzero(is_read), points.sites()[is_read], strict=True):
        members[site].append(index)
    wells = []
    for indices in members.values():
        depths = points.depths[indices]
        temperatures = points.temperatures[indices]
        first = indices[0]
        if np.ptp(depths) >= LEAST_SPAN:
            gradient = np.polyfit(depths, temperatures, 1)[0]
        else:
            gradient = (temperatures.mean() - ground[first]) / max(depths.mean(), 1.0)
        wells.append(
            Well(
                name=points.names[first] or f"row {points.rows[first]}",
                x=float(points.heads[first, 0]),
                y=float(points.heads[first, 1]),
                readings=len(indices),
                depths=(float(depths.min()), float(depths.max())),
                temperatures=(float(temperatures.min()), float(temperatures.max())),
                ground=float(ground[first]),
                gradient=float(1000 * gradient),
            )
        )
    return tuple(wells)


def as_understood(points: Points) -> tuple[Measured, ...]:
    """Return the readings that have a value."""
    points = points.take(~np.isnan(points.temperatures))
    return tuple(
        Measured(
            **attributes(point),
            temperature=float(points.temperatures[index]),
            std=None if np.isnan(points.stds[index]) else float(points.stds[index]),
            kind=points.kinds[index] or None,
            raw=None if np.isnan(points.raw[index]) else float(points.raw[index]),
            row=int(points.rows[index]),
        )
        for index, point in enumerate(listed(points, "R"))
    )


def implausible(points: Points, ground: FloatArray) -> Iterator[str]:
    """Warn of readings that no basin gives, and name the likely slip."""
    faults = defaultdict(list)
    for well in wells_of(points, ground):
        if fault := _fault(well):
            faults[fault].append(well.name)
    for fault, repeating in faults.items():
        names = list(dict.fromkeys(repeating))
        listed = ", ".join(names[:MOST_NAMED])
        more = f" and {count(len(names) - MOST_NAMED, 'more well')}" * (len(names) > MOST_NAMED)
        yield f"Warning: {points.source}: in {listed}{more}, {fault}"

    is_read = ~np.isnan(points.temperatures)
    table = np.column_stack([points.xyz, points.temperatures])[is_read]
    repeated = np.delete(points.rows[is_read], np.unique(table, axis=0, return_index=True)[1])
    if len(repeated):
        yield (
            f"Warning: {points.source}: some readings are repeated exactly, and count as new ones, "
            f"so the error bars may be too narrow; remove the copies: {list_rows(repeated)}"
        )


def _fault(well: Well) -> str:
    lowest, highest = POSSIBLE
    top, bottom = well.depths
    is_log = bottom - top >= LEAST_SPAN
    if is_log and well.gradient < 0 and bottom >= SHALLOW / 2:
        return (
            "the log cools downward; is it the wrong curve or column, or are its depths elevations?"
        )
    kilometres = max(bottom, 1.0) / 1000
    doubt = DOUBT_AT_GROUND * (bottom < SHALLOW)
    hottest = well.temperatures[1]
    rise = hottest - well.ground

    def is_usual(rise: float) -> bool:
        return USUAL[0] <= rise / kilometres <= USUAL[1]

    own = well.gradient if is_log and bottom >= SHALLOW else np.nan
    if (rise - doubt) / kilometres > highest or own > highest:
        slip = "is it the wrong curve, or are the depths in km?"
        if hottest > 273 and hottest - 273.15 - well.ground < highest * kilometres:
            slip = "are its temperatures in kelvin?"
        elif (hottest - 32) / 1.8 - well.ground - doubt < highest * kilometres:
            slip = (
                "are its temperatures in Fahrenheit (°F), or is basin.surface_temperature too low?"
            )
        return f"the gradient is above {highest:g} K/km; {slip}"
    if (rise + doubt) / kilometres < lowest or own < lowest:
        slip = "is it the wrong curve, or is basin.surface_temperature too high?"
        if is_usual(rise / 0.3048) or is_usual(own * kilometres / 0.3048):
            slip = "are its depths in feet?"
        elif rise > 0:
            slip = "are its depths in feet, or is it the wrong curve?"
        return f"the gradient is below {lowest:g} K/km; {slip}"
    return ""
