"""EarthVision's scattered data, as Petrel and RMS export grids: comments name the columns."""

import re
from pathlib import Path

from perthoed.errors import InputError
from perthoed.readers.rows import Row, text_rows
from perthoed.readers.tables.sheet import Sheet

_UNSTATED = re.compile(r"unknown|none|integer|non-numeric|not_available|", re.IGNORECASE)


def matches(head: str) -> bool:
    return re.search(r"(?mi)^#\s*Field:\s*1\s", head) is not None


def read(path: Path, text: str) -> Sheet:
    comments = re.findall(r"(?m)^#\s*([^:\n]+):[ \t]*(.*)$", text)
    entries = {key.lower(): value.strip() for key, value in comments}
    if entries.get("format", "free").lower() != "free":
        raise InputError(f"{path}: has fields of fixed width; export it in the free format")
    titles = []
    for number, field in enumerate((value for key, value in comments if key == "Field"), start=1):
        place, name, *unit = field.split()
        if place != str(number):
            raise InputError(f"{path}: the EarthVision header has no field {number}")
        stated = " ".join(unit)
        if name.lower() in ("x", "y") and not stated:
            stated = entries.get("units", "")
        titles.append(name if _UNSTATED.fullmatch(stated) else f"{name} ({stated})")

    null = entries.get("null_value")
    rows = [
        Row(row.number, ["" if cell == null else cell for cell in row.cells])
        for row in text_rows(re.sub(r"(?m)^#.*$", "", text), " ")
    ]
    # Its "Units" are those of x and y alone.
    remarks = [f"{key}: {value}" for key, value in entries.items() if key not in ("units", "field")]
    if zone := entries.get("zone"):
        remarks.append(f"UTM zone {zone}" * ("mercator" in entries.get("projection", "").lower()))
    return Sheet(str(path), " ", Row(1, titles), rows, tuple(remarks))
