"""A table's values: their units, the codes for missing ones, and those that cannot be."""

from collections.abc import Sequence

import numpy as np

from perthoed.arrays import BoolArray, FloatArray, IntArray
from perthoed.errors import InputError
from perthoed.readers.headers import Heading
from perthoed.readers.projection import transform

# Numbers that stand for "missing". The second set could be real coordinates.
MISSING_CODES = (-999.25, -9999.0, -99999.0, -999999.0, -9999.25, 9999900.0, 1e30, -1e30)
MISSING_MEASUREMENTS = (-99.0, -99.9, -999.0, -999.9, -999.99, 9999.0, 99999.0)

_LOWEST = {"depth": 0.0, "cost": 0.0, "std": 0.0, "temperature": -273.15}


def in_standard_units(values: FloatArray, heading: Heading, place: str) -> FloatArray:
    """Return a column in metres or °C, with NaN for the codes that stand for "missing"."""
    if heading.unknown:
        raise InputError(
            f"{place}: the unit {heading.unknown!r} is not known; use m, ft, km, °C, °F or K"
        )
    codes = list(MISSING_CODES)
    if heading.quantity in ("depth", "temperature", "std", "cost"):
        codes += MISSING_MEASUREMENTS
    if heading.quantity == "cost":  # 9999 is a likely price
        codes = [code for code in codes if code < 0]
    missing = np.isin(values, codes) | (np.abs(values) > 1e20)
    factor, offset = heading.unit or (1.0, 0.0)
    return np.where(missing, np.nan, values * factor + offset)


def complete_rows(
    columns: dict[str, FloatArray], optional: Sequence[str], rows: IntArray, source: str, skip: bool
) -> BoolArray:
    """Return which rows have every required value. Refuse the others, unless `skip` is set."""
    complete = np.ones(len(rows), dtype=bool)
    for quantity, values in columns.items():
        _check_possible(quantity, values, rows, source)
        missing = np.isnan(values)
        if quantity in optional or not missing.any():
            continue
        complete &= ~missing
        if not skip or not complete.any():
            raise InputError(
                f"{source}, row {rows[missing][0]}: the {quantity} is missing (empty, NaN or a "
                'missing-value code); set tables.incomplete = "skip" to leave such rows out'
            )
    return complete


def projected(
    longitude: FloatArray, latitude: FloatArray, crs: str | None, rows: IntArray, source: str
) -> tuple[FloatArray, FloatArray]:
    """Return x and y in the map projection `crs`."""
    wrong = (np.abs(longitude) > 360) | (np.abs(latitude) > 90)
    if wrong.any():
        raise InputError(
            f"{source}, row {rows[wrong][0]}: longitude {longitude[wrong][0]:g} and latitude "
            f"{latitude[wrong][0]:g} are not degrees; if they are metres, call the columns x and "
            "y, or name them in tables.columns"
        )
    if crs is None:
        raise InputError(f"{source}: holds longitude and latitude, so the study needs basin.crs")
    return transform("EPSG:4326", crs, longitude, latitude)


def list_rows(rows: IntArray) -> str:
    """Name some rows, and count them all."""
    listed = ", ".join(map(str, rows[:8]))
    if len(rows) > 8:
        listed += ", ..."
    return f"row {listed}" if len(rows) == 1 else f"{len(rows)} rows ({listed})"


def _check_possible(quantity: str, values: FloatArray, rows: IntArray, source: str) -> None:
    lowest = _LOWEST.get(quantity, -np.inf)
    wrong = values < lowest
    if wrong.any():
        hint = "; depth is positive down from the ground" if quantity == "depth" else ""
        raise InputError(
            f"{source}, row {rows[wrong][0]}: the {quantity} {values[wrong][0]:g} is below "
            f"{lowest:g}{hint}"
        )
