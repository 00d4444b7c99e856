"""Rows of cells from separated text, as people really save it."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

# How many rows may stand above a header.
PREAMBLE = 100


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Any]  # stripped text, or a workbook's numbers


def text_rows(text: str, separator: str) -> Iterator[Row]:
    """Yield the rows that are not empty. The separator " " stands for any run of white space."""
    if separator == " ":
        text = text.replace("\t", " ")
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number = 1
    for cells in reader:
        stripped = [cell.strip() for cell in cells]
        if any(stripped):
            # A quote that is never closed would swallow the rows after it.
            spans_lines = reader.line_num > number
            if spans_lines and any(map(_holds_rows, stripped)):
                raise csv.Error(f"a quotation mark in row {number} is not closed")
            yield Row(number, stripped)
        number = reader.line_num + 1


def leading_rows(text: str, separator: str) -> list[Row]:
    """Return the rows among which a header may stand, as far as they can be split."""
    rows: list[Row] = []
    with contextlib.suppress(csv.Error):  # reported later, if this is the right separator
        rows.extend(itertools.islice(text_rows(text[:200_000], separator), PREAMBLE))
    return rows


def joined_headings(parts: list[str]) -> list[str]:
    """Mend a header that was split at white space: drop a leading #, and reattach "(unit)"."""
    line = " ".join(parts).lstrip("# ")
    return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)


def _holds_rows(cell: str) -> bool:
    return re.search(r"\n.*[0-9][,;\t| ]+[0-9.,]+[,;\t| ]+[0-9]", cell) is not None
