"""The numbers in cells, with either decimal mark and with digits in groups."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray

_MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd"}
_MISSING |= {"np", "nde", "absent"}  # of a well's top: not present, or not deep enough

_SIGN = r"(?:US|AU?|NZ|CA?|R)?\$|[€£¥₹]|USD|EUR|AUD|GBP|CAD|CHF|NZD|JPY|CNY|[DSN][EOK]K|kr\.?|zł"
_CURRENCY = re.compile(rf"^(?:{_SIGN})|(?:{_SIGN})$", re.IGNORECASE)


def _number_pattern(decimal: str, groups: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{groups} '’][0-9]{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:e[+-]?[0-9]+)?"
    )


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def parse_number(cell: Any, decimal: str) -> float | None:
    """Return a cell's number, NaN if it is marked as missing, or None if it is no number."""
    if not isinstance(cell, str):
        return float(cell)
    text = re.sub(r"\s", " ", cell.lower()).replace("\u2212", "-").lstrip("'")
    if text in _MISSING:
        return np.nan
    if not _NUMBERS[decimal].fullmatch(text):
        return None
    value = float(re.sub(rf"[^0-9e+\-{decimal}]", "", text).replace(",", "."))
    return value if np.isfinite(value) else None


def without_currency(cells: list[Any], source: str) -> list[Any]:
    """Return costs without the sign or the code of their one currency."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    found = sorted({sign.upper() for text in texts for sign in _CURRENCY.findall(text)})
    if len(found) > 1:
        raise InputError(f"{source}: its costs are in several currencies: {', '.join(found)}")
    return [_CURRENCY.sub("", cell).strip() if isinstance(cell, str) else cell for cell in cells]


def is_number(cell: Any) -> bool:
    """Return whether a cell holds a number, with either decimal mark."""
    values = (parse_number(cell, decimal) for decimal in ".,")
    return any(value is not None and not np.isnan(value) for value in values)


def parse_numbers(
    cells: Sequence[Any], decimal: str | None, separator: str, place: Callable[[int], str]
) -> FloatArray:
    """Return the cells' numbers, all read with the one decimal mark that fits them.

    Args:
        cells: All the numeric cells of one file.
        decimal: The decimal mark, if the user has stated it.
        separator: Of the file's columns.
        place: Names the cell with a given index, for messages.
    """
    plain = None if decimal == "," else _plain_numbers(cells)
    if plain is not None and (decimal or separator == "," or _needs_decimal_point(cells)):
        return plain
    marks = decimal or ".,"
    attempts = [[parse_number(cell, mark) for cell in cells] for mark in marks]
    fitting = [np.array(values, dtype=float) for values in attempts if None not in values]
    if not fitting:
        raise _no_fitting_mark(cells, attempts, place)
    differing = np.flatnonzero(np.nan_to_num(fitting[0]) != np.nan_to_num(fitting[-1])).tolist()
    # Where commas separate the columns, a number without a comma has a decimal point.
    if differing and (separator != "," or any("," in cells[index] for index in differing)):
        index = differing[0]
        raise InputError(
            f"{place(index)}: {cells[index]!r} is ambiguous: it may be {fitting[0][index]:g} or "
            f'{fitting[-1][index]:g}; set tables.decimal to "." or ","'
        )
    return fitting[0]


def _needs_decimal_point(cells: Sequence[Any]) -> bool:
    return any(isinstance(cell, str) and parse_number(cell, ",") is None for cell in cells)


def _no_fitting_mark(
    cells: Sequence[Any], attempts: list[list[float | None]], place: Callable[[int], str]
) -> InputError:
    """Blame the first cell that no mark can read, or else the one at which the last mark fails."""
    for index, values in enumerate(zip(*attempts, strict=True)):
        if all(value is None for value in values):
            return InputError(f"{place(index)}: {cells[index]!r:.40} is not a number")
    index = max(values.index(None) for values in attempts)
    return InputError(
        f"{place(index)}: {cells[index]!r} mixes decimal points and commas with earlier rows"
    )


def _plain_numbers(cells: Sequence[Any]) -> FloatArray | None:
    """Return the numbers quickly if all are written as Python would write them."""
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        return None
    underscores = any("_" in cell for cell in cells if isinstance(cell, str))
    return None if underscores or np.isinf(values).any() else values
