"""Columns of numbers in a text file, with or without a header or a column of labels."""

import re
from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import InputError
from perthoed.readers import headers
from perthoed.readers.numbers import is_number, parse_number, parse_numbers
from perthoed.readers.rows import Row, joined_headings, leading_rows, text_rows

# In the order in which they are tried. A comma may be a decimal mark, so spaces come before it.
_SEPARATORS = ("\t", ";", " ", ",", "|")
# A spreadsheet's errors, such as #DIV/0!, are no comments.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|[!%]|//")


def read_columns(path: Path, text: str, decimal: str | None) -> tuple[list[str], FloatArray]:
    """Return the header, if there is one, and the numbers. A column of text becomes all zero."""
    separator, leading, start = _find_data(path, text)
    first = leading[start].number
    rows = [
        row for row in text_rows(text, separator) if row.number >= first and not _is_comment(row)
    ]
    width = _common_width(path, rows)
    numeric = _numeric_columns(path, rows, width)
    numbers = parse_numbers(
        [row.cells[column] for row in rows for column in numeric],
        decimal,
        separator,
        lambda cell: f"{path}, row {rows[cell // len(numeric)].number}",
    )
    values = np.zeros((len(rows), width))
    values[:, numeric] = numbers.reshape(len(rows), -1)
    while not any(row.cells[width - 1] for row in rows):  # trailing separators
        width -= 1
    return _header(leading[:start], separator, width), values[:, :width]


def _find_data(path: Path, text: str) -> tuple[str, list[Row], int]:
    """Return the separator, the leading rows, and the index of the first that holds data."""
    for separator in _SEPARATORS:
        leading = leading_rows(text, separator)
        start = next((index for index, row in enumerate(leading) if _is_data(row)), None)
        # "1, 2, 3" splits at spaces too, into what looks like decimal commas.
        if start is None or any(cell.endswith(",") for cell in leading[start].cells):
            continue
        # A damaged row of data must not pass for a title.
        while start and _is_damaged_data(leading[start - 1], len(leading[start].cells)):
            start -= 1
        return separator, leading, start
    raise InputError(
        f"{path}: is no surface that perthoed reads: XYZ text, ESRI ASCII, GeoTIFF, Surfer, "
        "ZMAP+ or Irap"
    )


def _common_width(path: Path, rows: list[Row]) -> int:
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"{path}, row {row.number}: has {len(row.cells)} values where row "
                f"{rows[0].number} has {width}; is the file truncated?"
            )
    return width


def _numeric_columns(path: Path, rows: list[Row], width: int) -> list[int]:
    """Return the columns with numbers. Another holds one label for all, or a name for each."""
    numeric = []
    for column in range(width):
        if any(is_number(row.cells[column]) for row in rows):
            numeric.append(column)
            continue
        labels = {row.cells[column] for row in rows}
        if 1 < len(labels) < len(rows):
            raise InputError(
                f"{path}: its points carry several labels, such as {sorted(labels)[:3]}; keep the "
                "rows of one surface, or drop that column if all belong together"
            )
    return numeric


def _header(above: list[Row], separator: str, width: int) -> list[str]:
    """Return the nearest row that names a coordinate, with the units of any row below it."""
    if separator == " ":
        rows = [joined_headings(row.cells) for row in above]
    else:
        rows = [row.cells[:width] for row in above]
    rows = [row for row in rows if len(row) == width]
    for index in reversed(range(len(rows))):
        titles = rows[index]
        if any(map(headers.recognise, titles)):
            for units in filter(_states_units, rows[index + 1 :]):
                titles = [f"{title} ({unit})" for title, unit in zip(titles, units, strict=True)]
            return titles
    return rows[-1] if rows else []


def _states_units(cells: list[str]) -> bool:
    return any(headers.qualify("z", headers.words(cell)).unit for cell in cells)


def _is_data(row: Row) -> bool:
    numbers = sum(map(is_number, row.cells))
    numbers_or_gaps = sum(
        parse_number(cell, ".") is not None or is_number(cell) for cell in row.cells
    )
    enough = numbers >= 2 and numbers_or_gaps >= max(3, len(row.cells) - 2)
    return enough and not _is_comment(row)


def _is_damaged_data(row: Row, width: int) -> bool:
    numeric = [is_number(cell) for cell in row.cells]
    nearly_whole = len(numeric) == width and sum(numeric) >= width - 1
    return (numeric[0] or nearly_whole) and not _is_comment(row)


def _is_comment(row: Row) -> bool:
    return _COMMENT.match(row.cells[0]) is not None
