"""CPS-3 grids in text. Columns run west to east, each from north to south."""

import re
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.readers.remarks import stated_in
from perthoed.readers.surfaces.grids import grid_between, parse_values
from perthoed.readers.surfaces.surface import Surface

_NOT_VALUES = re.compile(r"(?m)^[ \t]*(FS[A-Z]{4}|->|!)(.*)$")


def matches(head: str) -> bool:
    return re.search(r"(?m)^\s*FSASCI\s", head) is not None


def read(path: Path, text: str) -> Surface:
    lines = _NOT_VALUES.findall(text)
    records = {key: rest.split() for key, rest in lines}
    for key in ("FSASCI", "FSLIMI", "FSNROW", "FSXINC"):
        if key not in records:
            raise InputError(f"{path}: the CPS-3 header has no {key}")
    rows, columns = map(float, records["FSNROW"])
    west, east, south, north = map(float, records["FSLIMI"][:4])
    values = parse_values(path, _NOT_VALUES.sub("", text), columns, rows).T[::-1]
    values[np.isclose(values, float(records["FSASCI"][-1]), rtol=1e-7, atol=0)] = np.nan
    grid = grid_between(path, values, west, east, south, north)
    # Programs differ in the order of these two.
    steps = sorted(map(float, records["FSXINC"]))
    if not np.allclose(np.sort(np.diag(grid.steps)), steps, rtol=0.01):
        raise InputError(f"{path}: the CPS-3 header's spacing {steps} does not fit its limits")
    comments = [rest for key, rest in lines if not key.startswith("FS")]
    return Surface(grid, tuple(stated_in(comments, path)))
