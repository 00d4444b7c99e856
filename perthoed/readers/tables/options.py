"""What the user may say about how to read a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from perthoed.readers.units import Level


class Column(NamedTuple):
    """A column's heading, and what the user states of it in the file's place."""

    heading: str
    unit: str | None = None
    below: Level | None = None


@dataclass(frozen=True)
class TableOptions:
    """The choices that settle what a table leaves open. None lets the file decide.

    Attributes:
        incomplete: What to do with a row that lacks a required value.
        decimal: The decimal mark.
        encoding: Of a text file with no byte-order mark.
        sheet: Of a workbook in which several hold points.
        columns: By the quantity that each holds.
        crs: Of the table's coordinates.
        log_spacing: Of the readings that are kept of a LAS log, in m.
        wellheads: A table that places the logs whose headers do not.
        survey: A table of deviated wells' courses.
        reads_kinds: Whether measurements have kinds, times and heat flows.
    """

    incomplete: Literal["error", "skip"] = "error"
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, Column] = field(default_factory=dict)
    crs: str | None = None
    log_spacing: float = 50.0
    wellheads: str | None = None
    survey: str | None = None
    reads_kinds: bool = False
