"""Which of a sheet's rows hold data, and which hold units or remarks."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from perthoed.errors import InputError
from perthoed.readers import units
from perthoed.readers.numbers import is_number
from perthoed.readers.rows import Row
from perthoed.readers.tables.sheet import Formula, Sheet, as_line
from perthoed.words import count

_NO_UNIT = re.compile(r"(?i)[\W_]*(n/?a|none|text|string|unitless|name|id)?[\W_]*")
SUMMARIES = ("total", "totals", "sum", "average", "mean")
_UNIT_WORDS = {*units.LENGTHS, *units.TEMPERATURES, *units.ANGLES, *units.TIMES, *units.FLOWS} - {
    "of",
    "s",
}


@dataclass(frozen=True)
class Body:
    """What follows a sheet's header.

    Attributes:
        rows: The rows of data, padded to the header's width.
        unit_rows: The rows above them that give each column's unit, likewise.
        remarks: The titles, comments and footnotes, from the whole sheet.
        notes: What was skipped.
    """

    rows: list[Row]
    unit_rows: list[Row]
    remarks: list[str]
    notes: tuple[str, ...]


def find_body(sheet: Sheet, numeric: Collection[int]) -> Body:
    """Sort the rows, given some columns in which a row of data has a number."""
    width = max(index for index, cell in enumerate(sheet.header.cells) if cell != "") + 1
    data: list[Row] = []
    unit_rows = []
    remarks = list(sheet.above)
    notes = []
    for row in sheet.rows:
        padded = Row(row.number, row.cells + [""] * (width - len(row.cells)))
        cells = [padded.cells[index] for index in numeric]
        is_text = not any(is_number(cell) or isinstance(cell, Formula) for cell in cells)
        is_comment = _is_comment(row, may_start_with_name=0 not in numeric and not is_text)
        if row.cells == sheet.header.cells:
            continue
        if is_text and not data and _states_units(row, width, numeric, is_comment):
            unit_rows.append(_as_units(sheet, row, width))
        elif is_text and not data and _is_blank(row):
            continue
        elif is_comment:
            remarks += [as_line(row, ", " if sheet.separator.strip() else " ")] * is_text
        elif _is_remark(row, is_text):
            remarks += [as_line(row)] * is_text
            notes.append(
                f"{sheet.source}, row {row.number}: skipped the remark {row.cells[0]!r:.60}"
            )
        else:
            _check_width(sheet, row, width)
            data.append(padded)
    if not data:
        raise InputError(f"{sheet.source}: has a header, but no rows of data")
    return Body(data, unit_rows, remarks, tuple(notes))


def _is_comment(row: Row, may_start_with_name: bool) -> bool:
    first = str(row.cells[0])
    is_name = may_start_with_name and not first.startswith("# ")  # such as "#12"
    # Of a spreadsheet, such as #DIV/0!
    is_error = first == "#N/A" or (first.endswith(("!", "?")) and first.isupper())
    return first.startswith(("#", "!", "%", "//")) and not is_name and not is_error


def _is_remark(row: Row, is_text: bool) -> bool:
    """Return whether a row is a total, or holds nothing but text in its first cell."""
    first = str(row.cells[0])
    if first.lower().rstrip(":") in SUMMARIES:
        return True
    return is_text and first != "" and all(cell == "" for cell in row.cells[1:])


def _states_units(row: Row, width: int, numeric: Collection[int], is_comment: bool) -> bool:
    """Return whether a row of text gives units, cell by cell rather than as a sentence."""
    cells = [units.words(cell) for cell in row.cells]
    if max(map(len, cells)) > 4 or (is_comment and len(cells) != width):
        return False
    with_units = [index for index, parts in enumerate(cells) if _UNIT_WORDS.intersection(parts)]
    is_footnote = not any(cells[1:]) and len(cells[0]) > 1
    unsaid = set(numeric) - {0, *with_units}
    is_sentence = is_comment and not all(_NO_UNIT.fullmatch(str(row.cells[at])) for at in unsaid)
    return bool(with_units) and not is_footnote and not is_sentence


def _is_blank(row: Row) -> bool:
    """Return whether a row is a rule of dashes, or says of each column that it has no unit."""
    return all(_NO_UNIT.fullmatch(str(cell)) for cell in row.cells)


def _as_units(sheet: Sheet, row: Row, width: int) -> Row:
    """Return a row of units with one cell for each column, which is empty if that has none."""
    cells = ["" if _NO_UNIT.fullmatch(str(cell)) else cell for cell in row.cells]
    if sheet.separator != " " or len(cells) == width:
        return Row(row.number, cells + [""] * (width - len(cells)))
    # Spaces cannot mark an empty cell.
    data = next((each for each in sheet.rows if any(map(is_number, each.cells))), row)
    numeric = [index for index, cell in enumerate(data.cells) if is_number(cell)]
    if len(numeric) != len(cells):
        raise InputError(
            f"{sheet.source}, row {row.number}: has {count(len(cells), 'unit')} for {width} "
            "columns, and "
            "spaces do not say which is whose; put a dash under each column that has none"
        )
    by_column = dict(zip(numeric, cells, strict=True))
    return Row(row.number, [by_column.get(index, "") for index in range(width)])


def _check_width(sheet: Sheet, row: Row, width: int) -> None:
    if not sheet.separator:  # a workbook's cells cannot shift
        return
    overflows = any(cell != "" for cell in row.cells[len(sheet.header.cells) :])
    # Spaces cannot mark an empty cell, so there a short row is wrong too.
    if overflows or (sheet.separator == " " and len(row.cells) != width):
        raise InputError(
            f"{sheet.source}, row {row.number}: has {count(len(row.cells), 'value')}, but the "
            f"header has {width}; does a number or a name hold the separator {sheet.separator!r}?"
        )
