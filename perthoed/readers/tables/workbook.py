"""Tables in Excel's .xlsx workbooks."""

import itertools
import warnings
import zipfile
from pathlib import Path
from typing import Any

from perthoed.errors import InputError
from perthoed.readers.files import reading
from perthoed.readers.formats import archived_names
from perthoed.readers.rows import Row
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import (
    Anchor,
    Formula,
    Sheet,
    as_line,
    find_header,
    missing_header,
)

MAX_ROWS = 20_000_000
_INDEX = "xl/workbook.xml"


def matches(path: Path) -> bool:
    return _INDEX in archived_names(path)


def read(path: Path, options: TableOptions, anchor: Anchor) -> Sheet:
    """Return the one sheet whose header fits, or the one that the user names."""
    sheets = _rows_by_sheet(path)
    starts = {title: find_header(rows, options, anchor) for title, rows in sheets.items()}
    fitting = [title for title, start in starts.items() if start is not None]
    if not fitting:
        raise missing_header(path, anchor, [rows[0].cells for rows in sheets.values() if rows])
    # One name serves all of a study's workbooks, so a workbook with a sole sheet ignores it.
    needs_no_name = len(sheets) == 1 or (len(fitting) == 1 and options.sheet is None)
    if options.sheet in fitting:
        title = options.sheet
    elif needs_no_name:
        title = fitting[0]
    else:
        raise InputError(f"{path}: set tables.sheet to one of the sheets with points: {fitting}")
    header, *rows = sheets[title][starts[title] :]
    above = tuple(map(as_line, sheets[title][: starts[title]]))
    return Sheet(f"{path}, sheet {title!r}", "", header, rows, above)


def _rows_by_sheet(path: Path) -> dict[str, list[Row]]:
    import openpyxl

    with reading(path, "an xlsx workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        # A program that computes no formulas may store 0 for each, and set this flag.
        zero_is_unset = b'fullCalcOnLoad="1"' in zipfile.ZipFile(file).read(_INDEX)
        values, formulas = (
            openpyxl.load_workbook(file, read_only=True, data_only=data_only).worksheets
            for data_only in (True, False)
        )
        pairs = zip(values, formulas, strict=True)
        return {sheet.title: _filled_rows(sheet, other, zero_is_unset) for sheet, other in pairs}


def _filled_rows(values: Any, formulas: Any, zero_is_unset: bool) -> list[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs record them wrongly
    rows = []
    pairs = itertools.islice(zip(values.rows, formulas.rows, strict=True), MAX_ROWS)
    for number, (stored, written) in enumerate(pairs, start=1):
        cells = [_content(*pair, zero_is_unset) for pair in zip(stored, written, strict=True)]
        if any(cell != "" for cell in cells):
            rows.append(Row(number, cells))
    return rows


def _content(stored: Any, written: Any, zero_is_unset: bool) -> float | str:
    value = stored.value
    is_unset = stored.data_type == "n" and (value is None or (zero_is_unset and value == 0))
    if written.data_type == "f" and is_unset:
        return Formula(written.coordinate)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else str(value).strip()
