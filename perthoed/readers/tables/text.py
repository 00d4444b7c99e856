"""Tables in text, with any of the usual separators."""

from pathlib import Path

from perthoed.readers.files import read_text_with_notes, reading
from perthoed.readers.rows import Row, joined_headings, leading_rows, text_rows
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import Sheet, find_header, missing_header


def read(path: Path, options: TableOptions) -> Sheet:
    text, notes = read_text_with_notes(path, options.encoding)
    # A title such as "X Y positions" splits at spaces, so those come last.
    starts = _header_starts(text, "\t;,|", options) or _header_starts(text, " ", options)
    if not starts:
        first_line = text.strip()[:200].split("\n")[0]
        raise missing_header(path, [[first_line]])
    separator = min(starts, key=lambda separator: starts[separator])
    with reading(path, "a table"):
        all_rows = list(text_rows(text, separator))
    header, *rows = all_rows[starts[separator] :]
    if separator == " ":
        header = Row(header.number, joined_headings(header.cells))
    return Sheet(str(path), separator, header, rows, notes)


def _header_starts(text: str, separators: str, options: TableOptions) -> dict[str, int]:
    """Return the index of the header's row, by each separator with which there is one."""
    starts = {}
    for separator in separators:
        start = find_header(leading_rows(text, separator), options)
        if start is not None:
            starts[separator] = start
    return starts
