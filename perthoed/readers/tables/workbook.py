"""Tables in Excel's .xlsx workbooks."""

import itertools
import warnings
from pathlib import Path
from typing import Any

from perthoed.errors import InputError
from perthoed.readers.files import reading
from perthoed.readers.rows import Row
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import Sheet, find_header, missing_header

MAX_ROWS = 20_000_000


def read(path: Path, options: TableOptions) -> Sheet:
    """Return the one sheet that holds points, or the one that the user names."""
    sheets = _rows_by_sheet(path)
    starts = {title: find_header(rows, options) for title, rows in sheets.items()}
    fitting = [title for title, start in starts.items() if start is not None]
    if not fitting:
        raise missing_header(path, [rows[0].cells for rows in sheets.values() if rows])
    # One name serves all of a study's workbooks, so a workbook with a sole sheet ignores it.
    needs_no_name = len(sheets) == 1 or (len(fitting) == 1 and options.sheet is None)
    if options.sheet in fitting:
        title = options.sheet
    elif needs_no_name:
        title = fitting[0]
    else:
        raise InputError(f"{path}: set tables.sheet to one of the sheets with points: {fitting}")
    header, *rows = sheets[title][starts[title] :]
    return Sheet(f"{path}, sheet {title!r}", "", header, rows)


def _rows_by_sheet(path: Path) -> dict[str, list[Row]]:
    import openpyxl

    with reading(path, "an xlsx workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        return {sheet.title: _filled_rows(sheet) for sheet in book.worksheets}


def _filled_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs record them wrongly
    rows = []
    for number, values in enumerate(itertools.islice(sheet.values, MAX_ROWS), start=1):
        cells = [_number_or_text(value) for value in values]
        if any(cell != "" for cell in cells):
            rows.append(Row(number, cells))
    return rows


def _number_or_text(value: Any) -> float | str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else str(value).strip()
