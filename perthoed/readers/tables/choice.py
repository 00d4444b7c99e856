"""Which column holds a quantity. When two could be meant, the user is asked."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from perthoed.errors import InputError
from perthoed.readers import headers
from perthoed.readers.headers import Heading
from perthoed.readers.numbers import is_number
from perthoed.readers.tables.body import Body, find_body
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import (
    POINTS,
    Anchor,
    Formula,
    Sheet,
    columns_of,
    columns_titled,
    recognise_columns,
)
from perthoed.readers.units import words

# Tables often have several columns of these, under headings that no list could hold.
_CONTESTED = (*headers.COORDINATES, "z", "depth", "temperature", "cost")
# Where these are optional, a column that may hold one is too important to pass over.
_NEVER_PASSED_OVER = ("depth", "cost")


@dataclass(frozen=True)
class Chooser:
    """Finds columns in a sheet. `key` is the study's key that names them, for messages."""

    sheet: Sheet
    options: TableOptions
    anchor: Anchor = POINTS
    key: str = "tables.columns"

    @cached_property
    def recognised(self) -> dict[int, Heading]:
        return recognise_columns(self.sheet.header, self.options)

    @cached_property
    def pair(self) -> tuple[str, str]:
        """The anchor's quantities that the sheet has; for choice, those that the user names."""
        present = [pair for pair in self.anchor.pairs if all(map(self.has, pair))]
        return max(present, key=lambda pair: all(map(self.is_named, pair)))

    @cached_property
    def body(self) -> Body:
        numeric = [index for name in self.pair for index in columns_of(name, self.recognised)]
        return find_body(self.sheet, numeric)

    @property
    def place(self) -> str:
        return f"{self.sheet.source}, row {self.sheet.header.number}"

    def has(self, quantity: str) -> bool:
        return bool(columns_of(quantity, self.recognised))

    def mentions(self, quantity: str) -> bool:
        """Return whether a column that is not recognised may hold a quantity, by a whole word."""
        return any("t" not in words(self.title(index)) for index in self._rivals([quantity]))

    def is_named(self, quantity: str) -> bool:
        """Return whether the user names a column of this sheet for a quantity."""
        column = self.options.columns.get(quantity)
        return bool(column and columns_titled(column.heading, self.sheet.header))

    def title(self, index: int) -> str:
        return str(self.sheet.header.cells[index])

    def cells(self, index: int) -> list[Any]:
        """Return a column's cells in the rows of data."""
        cells = [row.cells[index] if index < len(row.cells) else "" for row in self.body.rows]
        for cell in cells:
            if isinstance(cell, Formula):
                raise InputError(
                    f"{self.sheet.source}, cell {cell}: holds a formula with no stored value; "
                    "open the workbook in a spreadsheet program, and save it"
                )
        return cells

    def holds_numbers(self, index: int) -> bool:
        cells = (row.cells[index] for row in self.body.rows if index < len(row.cells))
        return any(is_number(cell) or isinstance(cell, Formula) for cell in cells)

    def find(self, quantity: str, also: Sequence[str] = ()) -> int | None:
        """Return the one column of a quantity, or of those that could `also` stand for it."""
        kinds = (quantity, *also)
        if named := [kind for kind in kinds if self.is_named(kind)]:
            return columns_of(named[0], self.recognised)[0]
        matches = [index for kind in kinds for index in columns_of(kind, self.recognised)]
        rivals = self._rivals(kinds) if quantity in _CONTESTED else []
        if own := [index for index in matches if headers.is_of_reading(self.title(index))]:
            # Other depths are the well's; but a corrected temperature may be the one to take.
            matches = own + [index for index in matches if quantity != "depth" and index not in own]
            rivals = []
        matches = [
            index for index in matches if any(cell != "" for cell in self.cells(index))
        ] or matches
        if not matches:
            if rivals and quantity in _NEVER_PASSED_OVER:
                raise InputError(
                    f"{self.place}: is {' or '.join(repr(self.title(each)) for each in rivals)} "
                    f"the {quantity}? If so, call it "
                    f"{quantity} or name it in {self.key}.{quantity}; if not, remove it"
                )
            return None
        others = sorted(matches[1:] + rivals)
        if any(self.cells(other) != self.cells(matches[0]) for other in others):
            raise self.unclear("several columns could be", quantity, sorted([matches[0], *others]))
        return matches[0]

    def require(self, quantity: str, also: Sequence[str] = ()) -> int:
        index = self.find(quantity, also)
        if index is None:
            raise self.unclear("no column is", quantity, range(len(self.sheet.header.cells)))
        return index

    def absent_titles(self, wanted: Sequence[str]) -> list[str]:
        """Return a note for each wanted column that the user names, and that the header lacks."""
        return [
            f"{self.sheet.source}: has no column {column.heading!r}, which {self.key} names"
            for quantity, column in self.options.columns.items()
            if quantity in wanted and not self.is_named(quantity)
        ]

    def _rivals(self, kinds: Sequence[str]) -> list[int]:
        """Return the columns of numbers whose headings, such as "Planned depth", mention these."""
        return [
            index
            for index, cell in enumerate(self.sheet.header.cells)
            if index not in self.recognised
            and not headers.mentioned(cell).isdisjoint(kinds)
            and self.holds_numbers(index)
        ]

    def unclear(self, problem: str, quantity: str, among: Sequence[int]) -> InputError:
        return InputError(
            f"{self.place}: {problem} the {quantity}, among {[*map(self.title, among)]}; "
            f"rename the right one, or name it in {self.key}.{quantity}"
        )
