"""What the user may say about how to read a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class TableOptions:
    """The choices that settle what a table leaves open. None lets the file decide.

    Attributes:
        incomplete: What to do with a row that lacks a required value.
        decimal: The decimal mark.
        encoding: Of a text file with no byte-order mark.
        sheet: Of a workbook in which several hold points.
        columns: The heading of a quantity's column, by the quantity.
    """

    incomplete: Literal["error", "skip"] = "error"
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
