"""Tell a table's format from its content."""

from pathlib import Path

from perthoed.readers.formats import refuse_foreign
from perthoed.readers.tables import data_frames, text, workbook
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import POINTS, Anchor, Sheet


def read_sheet(path: Path, options: TableOptions, anchor: Anchor = POINTS) -> Sheet:
    if workbook.matches(path):
        return workbook.read(path, options, anchor)
    if data_frames.matches(path):
        return data_frames.read(path, options, anchor)
    refuse_foreign(path, "a table")
    return text.read(path, options, anchor)
