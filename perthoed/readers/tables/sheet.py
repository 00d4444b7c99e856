"""A table's cells, whatever its format, and how its header is recognised."""

from dataclasses import dataclass
from pathlib import Path

from perthoed.errors import InputError
from perthoed.readers import headers
from perthoed.readers.headers import Heading
from perthoed.readers.rows import PREAMBLE, Row
from perthoed.readers.tables.options import TableOptions


@dataclass(frozen=True)
class Sheet:
    """The cells of a table.

    Attributes:
        source: The file, as messages name it.
        separator: Of the columns, or "" in a workbook.
        header: The row that names the columns.
        rows: All that follow it: data, units, comments and remarks.
        notes: What had to be guessed.
    """

    source: str
    separator: str
    header: Row
    rows: list[Row]
    notes: tuple[str, ...] = ()


def recognise_columns(row: Row, options: TableOptions) -> dict[int, Heading]:
    """Return the recognised columns of a row, by index. The user's own choices come first."""
    headings = {}
    for index, cell in enumerate(row.cells):
        heading = headers.recognise(cell)
        if heading:
            headings[index] = heading
    for quantity, title in options.columns.items():
        for index, cell in enumerate(row.cells):
            if headers.words(cell) == headers.words(title):
                for rival in columns_of(quantity, headings):
                    del headings[rival]
                headings[index] = headers.assume(quantity, cell)
    return headings


def columns_of(quantity: str, headings: dict[int, Heading]) -> list[int]:
    return [index for index, heading in headings.items() if heading.quantity == quantity]


def find_header(rows: list[Row], options: TableOptions) -> int | None:
    """Return the index of the first row that names the coordinates."""
    for index, row in enumerate(rows[:PREAMBLE]):
        present = {heading.quantity for heading in recognise_columns(row, options).values()}
        if {"x", "y"} <= present or {"longitude", "latitude"} <= present:
            return index
    return None


def missing_header(path: Path, first_rows: list[list[str]]) -> InputError:
    return InputError(
        f"{path}: no header names the coordinates, x and y (or longitude and latitude); "
        f"the file starts with {first_rows}"
    )
