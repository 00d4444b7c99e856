"""Tables in text, with any of the usual separators."""

import re
from pathlib import Path

from perthoed.readers.files import read_text_with_notes, reading
from perthoed.readers.numbers import is_number
from perthoed.readers.rows import Row, joined_headings, leading_rows, text_rows
from perthoed.readers.tables import petrel
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import Anchor, Sheet, find_header, missing_header

# A remark such as "# x, y in feet" or "X, Y: MGA zone 50" names the coordinates too.
_SENTENCE = re.compile(r":\s|\s(in|are)\s(?![^(\[]*[)\]])")


def read(path: Path, options: TableOptions, anchor: Anchor) -> Sheet:
    text, notes = read_text_with_notes(path, options.encoding)
    if petrel.matches(text):
        sheet = petrel.read(path, text)
        if find_header([sheet.header], options, anchor) is None:
            raise missing_header(path, anchor, [sheet.header.cells])
        return sheet
    # A title such as "X Y positions" splits at spaces, so those come last.
    starts = _header_starts(text, "\t;,|", options, anchor)
    starts = starts or _header_starts(text, " ", options, anchor)
    if not starts:
        first_line = text.strip()[:200].split("\n")[0]
        raise missing_header(path, anchor, [[first_line]])
    separator = min(starts, key=lambda separator: starts[separator])
    with reading(path, "a table"):
        all_rows = list(text_rows(text, separator))
    header, *rows = all_rows[starts[separator] :]
    if separator == " ":
        header = Row(header.number, joined_headings(header.cells))
    above = tuple(text.split("\n", header.number)[: header.number - 1])
    return Sheet(str(path), separator, header, rows, above, notes)


def _header_starts(
    text: str, separators: str, options: TableOptions, anchor: Anchor
) -> dict[str, int]:
    """Return the index of the header's row, by each separator with which there is one."""
    starts = {}
    for separator in separators:
        rows = leading_rows(text, separator)
        start = find_header(rows, options, anchor)
        while start is not None and _SENTENCE.search(" ".join(rows[start].cells)):
            later = find_header(rows[start + 1 :], options, anchor)
            if later is None or any(map(is_number, rows[start + 1].cells)):
                break
            start += 1 + later
        if start is not None:
            starts[separator] = start
    return starts
