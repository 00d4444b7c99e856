"""Text files that are mostly columns of numbers, and that may have no header."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.readers import headers
from perthoed.readers.numbers import is_number, parse_number
from perthoed.readers.rows import Row, joined_headings, leading_rows, text_rows
from perthoed.readers.tables import text as text_tables
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import POINTS, MissingHeaderError, Sheet, find_header
from perthoed.words import count

# In the order in which they are tried. A comma may be a decimal mark, so spaces come before it.
_SEPARATORS = ("\t", ";", " ", ",", "|")
# A spreadsheet's errors, such as #DIV/0!, are no comments.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|[!%]|//")


def sheet_of_numbers(path: Path, text: str, options: TableOptions, role: str) -> Sheet:
    """Return the table. With no header, that row has no cells and all others hold data."""
    found = _find_data(text)
    try:
        sheet = text_tables.read(path, options, POINTS)
    except MissingHeaderError:
        pass
    else:
        if found is None or any(len(row.cells) > 2 for row in sheet.rows[:100] if _is_data(row)):
            return sheet
        if any(len(row.cells) > 2 for row in sheet.rows[:100] if not _is_comment(row)):
            return sheet
    if found is None:
        raise InputError(
            f"{path}: is in no format that perthoed reads as {role}; docs/inputs.md lists them"
        )

    separator, leading, start = found
    first = leading[start].number
    rows = [
        row for row in text_rows(text, separator) if row.number >= first and not _is_comment(row)
    ]
    width = _common_width(path, rows)
    while not any(row.cells[width - 1] for row in rows):  # trailing separators
        width -= 1
    rows = [Row(row.number, row.cells[:width]) for row in rows]
    above = tuple(text.split("\n", first)[: first - 1])
    sheet = Sheet(str(path), separator, Row(0, []), rows, above)
    return _with_header(sheet, leading[:start], width, options)


def is_id(cells: list[Any]) -> bool:
    """Return whether a column is constant, or holds rising whole numbers that mostly count on."""
    if len(set(cells)) == 1:
        return True
    column = np.array([parse_number(cell, ".") for cell in cells], dtype=float)
    steps = np.diff(column)
    mostly_counts_on = 2 * (steps == 1).sum() >= len(steps)
    return bool((steps > 0).all() and (column % 1 == 0).all() and mostly_counts_on)


def _with_header(sheet: Sheet, above: list[Row], width: int, options: TableOptions) -> Sheet:
    """Find a header that has other separators than the data; refuse one that is not understood."""
    for row in reversed(above):
        titles = row.cells[:width]
        if sheet.separator == " " or len(row.cells) == 1:
            titles = joined_headings(re.split(r"[\s,;|]+", " ".join(row.cells)))
        if len(titles) != width:
            continue
        header = Row(row.number, titles)
        if find_header([header], options, POINTS) is not None:
            lines = [line for at, line in enumerate(sheet.above, start=1) if at != row.number]
            return replace(sheet, header=header, above=tuple(lines))
        # Between spaces, as many words may be a title.
        names_any = any(headers.mentioned(title) & set(headers.COORDINATES) for title in titles)
        is_split = sheet.separator != " " and len(row.cells) > 1 and all(titles[1:])
        if names_any or is_split:
            raise InputError(
                f"{sheet.source}, row {row.number}: it is not clear which of {titles} are x and y; "
                'rename them, or name them in the study, as in columns = { x = "...", y = "..." }'
            )
    return sheet


def _find_data(text: str) -> tuple[str, list[Row], int] | None:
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
    return None


def _common_width(path: Path, rows: list[Row]) -> int:
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"{path}, row {row.number}: has {count(len(row.cells), 'value')} where row "
                f"{rows[0].number} has {width}; is the file truncated?"
            )
    return width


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
