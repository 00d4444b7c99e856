"""Rows of cells from text or a workbook, and the numbers in them, as people really save them."""

import contextlib
import csv
import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import InputError
from perthoed.readers.files import reading

SEPARATORS = ("\t", ";", ",", "|", " ")
# How many rows may stand above a header.
PREAMBLE = 100
MAX_ROWS = 20_000_000

_MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd"}


def _number_pattern(decimal: str, groups: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{groups} '’][0-9]{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:e[+-]?[0-9]+)?"
    )


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Any]  # stripped text, or a workbook's numbers


def text_rows(text: str, separator: str) -> Iterator[Row]:
    """Yield the rows that are not empty. The separator " " stands for any run of white space."""
    if separator == " ":
        text = text.replace("\t", " ")
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 0
    for cells in reader:
        if any(stripped := [cell.strip() for cell in cells]):
            # A quote that is never closed would swallow the rows after it.
            if reader.line_num > line + 1 and any(map(_holds_rows, stripped)):
                raise csv.Error(f"a quotation mark in row {line + 1} is not closed")
            yield Row(line + 1, stripped)
        line = reader.line_num


def _holds_rows(cell: str) -> bool:
    return re.search(r"\n.*[0-9][,;\t| ]+[0-9.,]+[,;\t| ]+[0-9]", cell) is not None


def leading_rows(text: str, separator: str) -> list[Row]:
    """Return the rows among which a header may stand, as far as they can be split."""
    rows: list[Row] = []
    with contextlib.suppress(csv.Error):  # reported later, if this is the right separator
        rows.extend(itertools.islice(text_rows(text[:200_000], separator), PREAMBLE))
    return rows


def workbook_rows(path: Path) -> dict[str, list[Row]]:
    """Return the rows that are not empty, by sheet."""
    import openpyxl

    def plain(value: Any) -> Any:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return value if is_number else str("" if value is None else value).strip()

    sheets = {}
    with reading(path, "an xlsx workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs record them wrongly
            rows = enumerate(itertools.islice(sheet.values, MAX_ROWS), start=1)
            cells = [Row(number, [plain(value) for value in values]) for number, values in rows]
            sheets[sheet.title] = [row for row in cells if any(cell != "" for cell in row.cells)]
    return sheets


def parse_number(cell: Any, decimal: str) -> float | None:
    """Return a cell's number, NaN if it is marked as missing, or None if it is no number."""
    if not isinstance(cell, str):
        return float(cell)
    text = re.sub(r"\s", " ", cell.lower()).replace("\u2212", "-").lstrip("'")
    if text in _MISSING:
        return np.nan
    if not _NUMBERS[decimal].fullmatch(text):
        return None
    value = float(re.sub(rf"[^0-9e+\-{decimal}]", "", text).replace(",", "."))
    return value if np.isfinite(value) else None


def is_number(cell: Any) -> bool:
    """Return whether a cell holds a number, with either decimal mark."""
    values = (parse_number(cell, decimal) for decimal in ".,")
    return any(value is not None and not np.isnan(value) for value in values)


def parse_numbers(
    cells: Sequence[Any], decimal: str | None, separator: str, place: Callable[[int], str]
) -> FloatArray:
    """Return the cells' numbers, all read with the one decimal mark that fits them.

    Args:
        cells: All the numeric cells of one file.
        decimal: The decimal mark, if the user has stated it.
        separator: Of the file's columns.
        place: Names the cell with a given index, for messages.
    """
    if decimal != "," and (plain := _plain_numbers(cells)) is not None:
        settled = any(isinstance(c, str) and parse_number(c, ",") is None for c in cells)
        if decimal or separator == "," or settled:
            return plain
    readings = {mark: [parse_number(cell, mark) for cell in cells] for mark in decimal or ".,"}
    fitting = [np.array(values, dtype=float) for values in readings.values() if None not in values]
    if not fitting:
        for index, values in enumerate(zip(*readings.values(), strict=True)):
            if all(value is None for value in values):
                raise InputError(f"{place(index)}: {cells[index]!r:.40} is not a number")
        index = max(values.index(None) for values in readings.values())
        raise InputError(
            f"{place(index)}: {cells[index]!r} mixes decimal points and commas with earlier rows"
        )
    differing = np.flatnonzero(np.nan_to_num(fitting[0]) != np.nan_to_num(fitting[-1])).tolist()
    if differing and (separator != "," or any("," in cells[index] for index in differing)):
        index = differing[0]
        raise InputError(
            f"{place(index)}: {cells[index]!r} is ambiguous: it may be {fitting[0][index]:g} or "
            f'{fitting[-1][index]:g}; set tables.decimal to "." or ","'
        )
    return fitting[0]


def _plain_numbers(cells: Sequence[Any]) -> FloatArray | None:
    """Return the numbers quickly if all are written as Python would write them."""
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        return None
    underscores = any("_" in cell for cell in cells if isinstance(cell, str))
    return None if underscores or np.isinf(values).any() else values


def joined_headings(parts: list[str]) -> list[str]:
    """Mend a header that was split at white space: drop a leading #, and reattach "(unit)"."""
    return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", " ".join(parts).lstrip("# "))
