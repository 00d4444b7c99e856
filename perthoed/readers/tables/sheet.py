"""A table's cells, whatever its format, and how its header is recognised."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from perthoed.errors import InputError
from perthoed.readers import headers
from perthoed.readers.headers import Heading
from perthoed.readers.rows import PREAMBLE, Row
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.units import words


class Anchor(NamedTuple):
    """A header names both quantities of one of these pairs."""

    pairs: tuple[tuple[str, str], ...]
    description: str


POINTS = Anchor(
    (("x", "y"), ("longitude", "latitude")), "the coordinates, x and y (or longitude and latitude)"
)
COURSES = Anchor((("inclination", "azimuth"), ("dip", "azimuth")), "the inclination and azimuth")


class MissingHeaderError(InputError):
    """No row names the anchor's quantities."""


class Formula(str):
    """Stands in a workbook's cell whose formula has no stored value, and holds its address."""


@dataclass(frozen=True)
class Sheet:
    """The cells of a table.

    Attributes:
        source: The file, as messages name it.
        separator: Of the columns, or "" in a workbook.
        header: The row that names the columns.
        rows: All that follow it: data, units, comments and remarks.
        above: The lines before the header.
        notes: What had to be guessed.
    """

    source: str
    separator: str
    header: Row
    rows: list[Row]
    above: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def recognise_columns(row: Row, options: TableOptions) -> dict[int, Heading]:
    """Return the recognised columns of a row, by index. The user's own choices come first."""
    headings = {}
    for index, cell in enumerate(row.cells):
        heading = headers.recognise(cell)
        if heading:
            headings[index] = heading
    # In a log, RT is a resistivity. It is the rotary table if it has a length, or the ground too.
    for index in columns_of("kb", headings):
        is_bare = words(row.cells[index])[0] == "rt" and not headings[index].unit
        if is_bare and (headings[index].unknown or not columns_of("ground", headings)):
            del headings[index]
    for quantity, column in options.columns.items():
        for index in columns_titled(column.heading, row):
            for rival in columns_of(quantity, headings):
                del headings[rival]
            headings[index] = headers.assume(quantity, row.cells[index])
    return headings


def columns_titled(title: str, row: Row) -> list[int]:
    """Return the columns with a heading, in any letter case; or else with it and a bracket."""
    wanted = words(title)
    whole = [index for index, cell in enumerate(row.cells) if words(cell) == wanted]
    names = [words(str(cell).replace("[", "(").split("(")[0]) for cell in row.cells]
    return whole or [index for index, name in enumerate(names) if name == wanted]


def columns_of(quantity: str, headings: dict[int, Heading]) -> list[int]:
    return [index for index, heading in headings.items() if heading.quantity == quantity]


def find_header(rows: list[Row], options: TableOptions, anchor: Anchor) -> int | None:
    """Return the index of the first row that names the anchor's quantities."""
    for index, row in enumerate(rows[:PREAMBLE]):
        present = {heading.quantity for heading in recognise_columns(row, options).values()}
        if any(present.issuperset(pair) for pair in anchor.pairs):
            return index
    return None


def missing_header(path: Path, anchor: Anchor, first_rows: list[list[str]]) -> InputError:
    return MissingHeaderError(
        f"{path}: no header names {anchor.description}; the file starts with {first_rows}"
    )


def as_line(row: Row, separator: str = " ") -> str:
    return separator.join(str(cell) for cell in row.cells if cell != "")
