"""Which of a sheet's columns hold the wanted quantities, and which of its rows hold data."""

from collections.abc import Sequence
from dataclasses import dataclass

from perthoed.errors import InputError
from perthoed.readers import headers
from perthoed.readers.headers import Heading
from perthoed.readers.numbers import is_number
from perthoed.readers.rows import Row
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import Sheet, columns_of, recognise_columns

SUMMARIES = ("total", "totals", "sum", "average", "mean")


@dataclass(frozen=True)
class Layout:
    """Where a sheet's data are.

    Attributes:
        headings: The columns of the wanted quantities, by index, with their units.
        name_column: The index of the column of names, if there is one.
        rows: The rows of data, padded to the header's width.
        notes: What was assumed or skipped.
    """

    headings: dict[int, Heading]
    name_column: int | None
    rows: list[Row]
    notes: tuple[str, ...]


def find_layout(
    sheet: Sheet, options: TableOptions, required: Sequence[str], optional: Sequence[str]
) -> Layout:
    """Find the coordinates and further quantities. The elevation z may stand in for a depth."""
    recognised = recognise_columns(sheet.header, options)
    present = {heading.quantity for heading in recognised.values()}
    coordinates = ("x", "y") if {"x", "y"} <= present else ("longitude", "latitude")
    wanted = [*coordinates, *required, *optional]
    _check_unrecognised(sheet, recognised, set(wanted) - present)
    notes = _absent_titles(sheet, options, wanted)
    if "depth" in required and "depth" not in present and "z" in present:
        wanted[wanted.index("depth")] = "z"
        notes.append(f"{sheet.source}: has no depth, so z was read as the elevation of the reading")
    headings = _wanted_columns(sheet, recognised, wanted, optional)
    rows, headings, remarks = _data_rows(sheet, headings)
    name_column = next(iter(columns_of("name", recognised)), None)
    return Layout(headings, name_column, rows, (*notes, *remarks))


def _check_unrecognised(sheet: Sheet, recognised: dict[int, Heading], lacking: set[str]) -> None:
    """Refuse to go on without a quantity that a heading such as "Planned depth" may hold."""
    for index, cell in enumerate(sheet.header.cells):
        if index in recognised:
            continue
        for quantity in lacking & {"depth", "cost"} & headers.mentioned(cell):
            raise InputError(
                f"{sheet.source}, row {sheet.header.number}: is {cell!r} the {quantity}? If so, "
                f"call it {quantity} or name it in tables.columns.{quantity}; if not, remove it"
            )


def _absent_titles(sheet: Sheet, options: TableOptions, wanted: list[str]) -> list[str]:
    """Return a note for each wanted column that the user names, and that the header lacks."""
    titles = [headers.words(cell) for cell in sheet.header.cells]
    return [
        f"{sheet.source}: has no column {title!r}, which tables.columns names"
        for quantity, title in options.columns.items()
        if quantity in wanted and headers.words(title) not in titles
    ]


def _wanted_columns(
    sheet: Sheet, recognised: dict[int, Heading], wanted: list[str], optional: Sequence[str]
) -> dict[int, Heading]:
    """Return the one column of each wanted quantity, in the order of `wanted`."""
    header = sheet.header
    headings = {}
    for quantity in wanted:
        matches = columns_of(quantity, recognised)
        if len(matches) == 1:
            headings[matches[0]] = recognised[matches[0]]
        elif matches or quantity not in optional:
            problem = "several columns could be" if matches else "no column is"
            listed = [header.cells[index] for index in matches] or header.cells
            raise InputError(
                f"{sheet.source}, row {header.number}: {problem} the {quantity}, among {listed}; "
                f"rename the right one, or name it in tables.columns.{quantity}"
            )
    return headings


def _data_rows(
    sheet: Sheet, headings: dict[int, Heading]
) -> tuple[list[Row], dict[int, Heading], tuple[str, ...]]:
    """Return the rows of data, the headings with the units of any row of units, and notes."""
    width = max(index for index, cell in enumerate(sheet.header.cells) if cell != "") + 1
    data: list[Row] = []
    notes = []
    for row in sheet.rows:
        padded = Row(row.number, row.cells + [""] * (width - len(row.cells)))
        is_text = not any(is_number(padded.cells[index]) for index in headings)
        may_start_with_name = 0 not in headings and not is_text
        if row.cells == sheet.header.cells or _is_comment(row, may_start_with_name):
            continue
        units = _stated_units(padded, headings) if is_text and not data else {}
        if units:
            headings = headings | units
        elif _is_remark(row, is_text):
            notes.append(
                f"{sheet.source}, row {row.number}: skipped the remark {row.cells[0]!r:.60}"
            )
        else:
            _check_width(sheet, row, width)
            data.append(padded)
    if not data:
        raise InputError(f"{sheet.source}: has a header, but no rows of data")
    return data, headings, tuple(notes)


def _is_comment(row: Row, may_start_with_name: bool) -> bool:
    first = str(row.cells[0])
    is_name = may_start_with_name and not first.startswith("# ")  # such as "#12"
    return first.startswith("#") and not is_name and first != "#N/A"


def _is_remark(row: Row, is_text: bool) -> bool:
    """Return whether a row is a total, or holds nothing but text in its first cell."""
    first = str(row.cells[0])
    if first.lower().rstrip(":") in SUMMARIES:
        return True
    return is_text and first != "" and all(cell == "" for cell in row.cells[1:])


def _stated_units(row: Row, headings: dict[int, Heading]) -> dict[int, Heading]:
    """Return the headings to which a row of units adds something; none if it is no such row."""
    stated = {
        index: headers.qualify(heading.quantity, headers.words(row.cells[index]))
        for index, heading in headings.items()
    }
    if not any(heading.unit for heading in stated.values()):
        return {}
    return {index: heading for index, heading in stated.items() if heading.unit or heading.unknown}


def _check_width(sheet: Sheet, row: Row, width: int) -> None:
    if not sheet.separator:  # a workbook's cells cannot shift
        return
    overflows = any(cell != "" for cell in row.cells[len(sheet.header.cells) :])
    # Spaces cannot mark an empty cell, so there a short row is wrong too.
    if overflows or (sheet.separator == " " and len(row.cells) != width):
        raise InputError(
            f"{sheet.source}, row {row.number}: has {len(row.cells)} values, but the header has "
            f"{width}; does a number or a name hold the separator {sheet.separator!r}?"
        )
