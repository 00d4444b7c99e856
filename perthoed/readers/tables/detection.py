"""Tell a table's format from its content."""

from pathlib import Path

from perthoed.errors import InputError
from perthoed.readers.files import reading
from perthoed.readers.tables import text, workbook
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import Sheet


def read_sheet(path: Path, options: TableOptions) -> Sheet:
    with reading(path, "a table"), path.open("rb") as file:
        magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is in Excel's old .xls format; save it as .xlsx or .csv")
    if magic.startswith(b"PK\x03"):  # a zip archive
        return workbook.read(path, options)
    return text.read(path, options)
