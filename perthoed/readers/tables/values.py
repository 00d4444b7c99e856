"""A table's values: their units, the codes for missing ones, and those that cannot be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.readers import headers, units
from perthoed.readers.statements import Stated
from perthoed.readers.tables.frame import Frame, unit_of
from perthoed.readers.tables.kinds import FLOWS, TIMES

# Numbers that stand for "missing". The second set could be real coordinates.
MISSING_CODES = (-999.25, -9999.0, -99999.0, -999999.0, -9999.25, 9999900.0, 1e30, -1e30)
MISSING_MEASUREMENTS = (-99.0, -99.9, -999.0, -999.9, -999.99, 9999.0, 99999.0)

_LOWEST = {"depth": 0.0, "cost": 0.0, "std": 0.0, "temperature": -273.15}
_LOWEST |= dict.fromkeys(("hours", "circulation", "heat_flow_std"), 0.0)


def without_codes(values: FloatArray, quantity: str) -> FloatArray:
    """Return a column with NaN for the codes that stand for "missing"."""
    codes = list(MISSING_CODES)
    if quantity in ("depth", "temperature", "std", "cost", *TIMES, *FLOWS):
        codes += MISSING_MEASUREMENTS
    if quantity in ("kb", "kb_height", "ground", "azimuth", "inclination", "dip"):
        codes += [code for code in MISSING_MEASUREMENTS if abs(code) > 900]
    if quantity == "cost":  # 9999 is a likely price
        codes = [code for code in codes if code < 0]
    return np.where(np.isin(values, codes) | (np.abs(values) > 1e20), np.nan, values)


def in_standard_units(
    frame: Frame, quantity: str, fallback: units.Unit | None = None
) -> tuple[FloatArray, list[units.Unit]]:
    """Return a column in metres, °C or degrees, and the units that it was in."""
    values = without_codes(frame.numbers[quantity], quantity)
    standard = next(iter(headers.units_of(quantity).values()), units.Unit("", 1.0))
    found: dict[units.Unit, None] = {}
    for rows, stated in frame.groups(quantity, frame.given(quantity)):
        stated.metres(frame.source)  # refuses travel times
        unit = unit_of(stated, quantity) or fallback or standard
        values[rows] = unit.factor * values[rows] + unit.offset * (quantity == "temperature")
        found[unit] = None
        if quantity == "z" and stated.down:
            values[rows] *= -1
    return values, list(found)


def map_groups(frame: Frame, crs: str | None = None) -> list[tuple[IntArray, Stated]]:
    """Return the rows that share a coordinate system, and what is stated of it.

    Args:
        frame: It has the coordinates.
        crs: Their system, if the user has stated it.
    """
    first, second = frame.chooser.pair
    found = []
    given = [replace(each, crs=crs or each.crs) for each in map(frame.given, (first, second))]
    of_second = list(frame.groups(second, given[1]))
    for rows, stated in frame.groups(first, given[0]):
        other = next(each for members, each in of_second if rows[0] in members).horizontal
        if stated.horizontal and other and stated.horizontal != other:
            raise InputError(f"{frame.source}: gives x and y in different units")
        found.append((rows, replace(stated, horizontal=stated.horizontal or other)))
    return found


def on_map(frame: Frame, crs: str | None) -> tuple[FloatArray, FloatArray, str]:
    """Return x and y in the study's system `crs`, and some words on what they were in."""
    first, second = (without_codes(frame.numbers[name], name) for name in frame.chooser.pair)
    systems: dict[str, None] = {}
    for rows, stated in map_groups(frame):
        if frame.chooser.pair[0] == "longitude":
            _check_degrees(first[rows], second[rows], frame.rows[rows], frame.source)
            stated = stated.in_degrees(frame.source)
        first[rows], second[rows] = stated.to_map(first[rows], second[rows], crs, frame.source)
        systems[stated.describe_map()] = None
    return first, second, "; ".join(systems)


def complete_rows(
    columns: dict[str, FloatArray],
    optional: Sequence[str],
    rows: IntArray,
    source: str,
    skip: bool | None,
) -> BoolArray:
    """Return which rows have every required value. Refuse the others, unless `skip` is set.

    It is None for a table whose rows cannot be skipped.
    """
    remedy = "" if skip is None else '; set tables.incomplete = "skip" to leave such rows out'
    complete = np.ones(len(rows), dtype=bool)
    for quantity, values in columns.items():
        missing = np.isnan(values)
        if quantity in optional or not missing.any():
            continue
        complete &= ~missing
        if not skip or not complete.any():
            raise InputError(
                f"{source}, row {rows[missing][0]}: the {quantity} is missing (empty, NaN or a "
                f"missing-value code){remedy}"
            )
    return complete


def list_rows(rows: IntArray) -> str:
    """Name some rows, and count them all."""
    listed = ", ".join(map(str, rows[:8]))
    if len(rows) > 8:
        listed += ", ..."
    return f"row {listed}" if len(rows) == 1 else f"{len(rows)} rows ({listed})"


def check_possible(quantity: str, values: FloatArray, rows: IntArray, source: str) -> None:
    lowest = _LOWEST.get(quantity, -np.inf)
    wrong = values < lowest
    if wrong.any():
        hint = "; depth is positive down from the ground" if quantity == "depth" else ""
        raise InputError(
            f"{source}, row {rows[wrong][0]}: the {quantity} {values[wrong][0]:g} is below "
            f"{lowest:g}{hint}"
        )


def _check_degrees(
    longitude: FloatArray, latitude: FloatArray, rows: IntArray, source: str
) -> None:
    wrong = (np.abs(longitude) > 360) | (np.abs(latitude) > 90)
    if wrong.any():
        raise InputError(
            f"{source}, row {rows[wrong][0]}: longitude {longitude[wrong][0]:g} and latitude "
            f"{latitude[wrong][0]:g} are not degrees; if they are metres, call the columns x and "
            "y, or name them in tables.columns"
        )
