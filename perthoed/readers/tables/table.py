"""From a file to its points: the sheet, its layout, then its values."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray, IntArray
from perthoed.readers.files import locate
from perthoed.readers.numbers import parse_numbers
from perthoed.readers.tables.detection import read_sheet
from perthoed.readers.tables.layout import Layout, find_layout
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import Sheet
from perthoed.readers.tables.values import complete_rows, in_standard_units, list_rows, projected


@dataclass(frozen=True)
class Table:
    """Points from a file, in map coordinates, metres and °C.

    Attributes:
        source: The file, as messages name it.
        rows: Each point's row in it.
        names: Each point's name, or "".
        columns: x and y, and those of the wanted quantities that the file has. NaN is missing.
        notes: What was guessed, assumed or skipped.
    """

    source: str
    rows: IntArray
    names: list[str]
    columns: dict[str, FloatArray]
    notes: tuple[str, ...] = ()


def read_table(
    name: str | Path,
    options: TableOptions,
    crs: str | None,
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
) -> Table:
    """Read x, y and further quantities. A required depth may be given as the elevation z.

    Longitude and latitude are converted to the map projection `crs`.
    """
    sheet = read_sheet(locate(name), options)
    layout = find_layout(sheet, options, required, optional)
    columns = _parse_columns(sheet, layout, options.decimal)
    rows = np.array([row.number for row in layout.rows], dtype=np.int64)
    skip = options.incomplete == "skip"
    complete = complete_rows(columns, optional, rows, sheet.source, skip)
    notes = [*sheet.notes, *layout.notes]
    if not complete.all():
        notes.append(f"{sheet.source}: skipped for missing values: {list_rows(rows[~complete])}")
    rows = rows[complete]
    columns = {quantity: column[complete] for quantity, column in columns.items()}
    if "longitude" in columns:
        longitude = columns.pop("longitude")
        latitude = columns.pop("latitude")
        columns["x"], columns["y"] = projected(longitude, latitude, crs, rows, sheet.source)
    names = [_name(layout, index) for index in np.flatnonzero(complete).tolist()]
    return Table(sheet.source, rows, names, columns, tuple(notes))


def _parse_columns(sheet: Sheet, layout: Layout, decimal: str | None) -> dict[str, FloatArray]:
    quantities = [heading.quantity for heading in layout.headings.values()]

    def place(cell: int) -> str:
        row, column = divmod(cell, len(quantities))
        return f"{sheet.source}, row {layout.rows[row].number}, {quantities[column]}"

    # All at once, as one decimal mark must fit every column.
    cells = [row.cells[index] for row in layout.rows for index in layout.headings]
    numbers = parse_numbers(cells, decimal, sheet.separator, place).reshape(-1, len(quantities))
    columns = {}
    for (index, heading), values in zip(layout.headings.items(), numbers.T, strict=True):
        where = f"{sheet.source}, column {sheet.header.cells[index]!r}"
        columns[heading.quantity] = in_standard_units(values, heading, where)
    return columns


def _name(layout: Layout, index: int) -> str:
    if layout.name_column is None:
        return ""
    return str(layout.rows[index].cells[layout.name_column])
