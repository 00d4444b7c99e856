"""ZMAP+ grids. Columns run west to east, each from north to south, between the header's nodes."""

import re
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.readers.remarks import stated_in
from perthoed.readers.surfaces.grids import grid_between, parse_values
from perthoed.readers.surfaces.surface import Surface


def matches(head: str) -> bool:
    return re.search(r"(?mi)^\s*@.*,\s*GRID\s*,", head) is not None


def read(path: Path, text: str) -> Surface:
    header, body = _split_header(path, text)
    layout, limits, *_ = [line.split(",") for line in header.split("\n") if line.strip()]
    rows, columns, west, east, south, north = map(float, limits[:6])
    field_width = int(layout[0])
    nulls = filter(str.strip, layout[1:3])
    implied_decimals = int(layout[3])
    if len(body.split()) < rows * columns:  # fields of a fixed width may touch
        body = _separate_fields(body, field_width)
    values = parse_values(path, body, columns, rows).T[::-1]
    for null in nulls:
        values[np.isclose(values, float(null), rtol=1e-7, atol=0)] = np.nan
    # A number with no point has implied decimals, which some programs do not mean it to have.
    is_whole = np.array(["." not in number for number in body.split()])
    if implied_decimals and np.nan_to_num(values[::-1].T.ravel()[is_whole]).any():
        raise InputError(
            f"{path}: the ZMAP+ values have implied decimals; export them with a point"
        )
    said = stated_in(re.findall(r"(?m)^\s*[!+](.*)$", text), path)
    return Surface(grid_between(path, values, west, east, south, north), tuple(said))


def _split_header(path: Path, text: str) -> tuple[str, str]:
    """Return the text between the first two lines with @, and the values after them."""
    without_comments = re.sub(r"(?m)^\s*[!+].*$", "", text)
    parts = re.split(r"(?m)^\s*@.*$", without_comments)
    if len(parts) < 3:
        raise InputError(f"{path}: the ZMAP+ header is not closed by a line with @")
    return parts[1], parts[2]


def _separate_fields(body: str, width: int) -> str:
    lines = [line.rstrip() for line in body.split("\n")]
    return " ".join(
        line[start : start + width] for line in lines for start in range(0, len(line), width)
    )
