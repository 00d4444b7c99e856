"""Petrel's well tops, well heads and points with attributes: a list of columns, and then rows."""

import re
from pathlib import Path

from perthoed.errors import InputError
from perthoed.readers import headers
from perthoed.readers.files import reading
from perthoed.readers.rows import Row, text_rows
from perthoed.readers.tables.sheet import Sheet
from perthoed.words import count

_BEGIN = re.compile(r"(?im)^\s*BEGIN HEADER\s*$")
_END = re.compile(r"(?im)^\s*END HEADER\s*$")
_UNIT = re.compile(r"(?im)^#\s*Unit in (X and Y direction|depth)\s*:(.*)")
_UNDEFINED = re.compile(r"-999(\.0*)?")


def matches(text: str) -> bool:
    return _BEGIN.search(text[:20_000]) is not None


def read(path: Path, text: str) -> Sheet:
    above, rest = _BEGIN.split(text, maxsplit=1)
    end = _END.search(rest)
    if end is None:
        raise InputError(f"{path}: its BEGIN HEADER has no END HEADER; is it truncated?")
    # A name may follow its type, as in "FLOAT,Depth".
    names = [
        line.split(",", 1)[-1].strip() for line in rest[: end.start()].split("\n") if line.strip()
    ]
    last = text[: len(text) - len(rest) + end.start() + len(end[0].rstrip())].count("\n") + 1
    with reading(path, "a table from Petrel"):
        rows = [row for row in text_rows(text, " ") if row.number > last]
    for row in rows:
        if len(row.cells) != len(names) and not row.cells[0].startswith("#"):
            raise InputError(
                f"{path}, row {row.number}: has {count(len(row.cells), 'value')} for {len(names)} "
                "columns"
            )
        row.cells[:] = ["" if _UNDEFINED.fullmatch(cell) else cell for cell in row.cells]
    units = {subject[0].lower(): unit.strip() for subject, unit in _UNIT.findall(above)}
    titles = [_title(name, units, has_z="z" in map(str.lower, names)) for name in names]
    remarks = tuple(line for line in above.split("\n") if not _UNIT.match(line))
    return Sheet(str(path), " ", Row(last, titles), rows, remarks)


def _title(name: str, units: dict[str, str], has_z: bool) -> str:
    """Return a column's heading with its unit. Beside Z, the other depths play no part."""
    heading = headers.recognise(name)
    quantity = heading.quantity if heading else ""
    if (
        has_z
        and quantity != "z"
        and {quantity, *headers.mentioned(name)} & {"depth", "z", "elevation"}
    ):
        return "?"
    key = "x" if quantity in ("x", "y") else "d" if quantity in ("z", "depth", "kb") else ""
    return f"{name} ({units[key]})" if key in units else name
