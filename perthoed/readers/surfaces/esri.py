"""ESRI ASCII grids. Rows run from north to south."""

import re
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.readers.numbers import is_number
from perthoed.readers.remarks import stated_in
from perthoed.readers.surfaces.grids import check_spacing, parse_values
from perthoed.readers.surfaces.surface import Gridded, Surface

_HEADER_LINE = re.compile(r"\s*(?!nan\b|null\b)([a-z_]+)[ \t]+(\S+)[ \t]*\n", re.IGNORECASE)


def matches(head: str) -> bool:
    return re.match(r"(ncols|nrows)\s", head, re.IGNORECASE) is not None


def read(path: Path, text: str) -> Surface:
    header, body = _split_header(text)

    def entry(*keys: str) -> float:
        for key in keys:
            if key in header:
                return float(header[key].replace(",", "."))
        raise InputError(f"{path}: the ESRI ASCII header has no {keys[0]}")

    null = header.get("nodata_value", "null")
    if not is_number(null):  # such as GRASS's "null" or "*"
        body = re.sub(rf"(?i)(?<!\S){re.escape(null)}(?!\S)", "nan", body)
    values = parse_values(path, body.replace(",", "."), entry("nrows"), entry("ncols"))
    if is_number(null):
        values[values == entry("nodata_value")] = np.nan
    steps = np.array([entry("cellsize", "dx"), entry("cellsize", "dy")])
    origin = np.array([entry("xllcorner", "xllcenter"), entry("yllcorner", "yllcenter")])
    # The corner keys give a cell's edge, the centre keys a node.
    origin += steps * [0.5 if key in header else 0.0 for key in ("xllcorner", "yllcorner")]
    check_spacing(path, steps)
    said = stated_in([f"{key}: {value}" for key, value in header.items()], path)
    return Surface(Gridded(values[::-1], origin, np.diag(steps), cell_centred=True), tuple(said))


def _split_header(text: str) -> tuple[dict[str, str], str]:
    """Return the header's entries, by their keys in lower case, and the text after them."""
    header = {}
    position = 0
    while line := _HEADER_LINE.match(text, position):
        header[line[1].lower()] = line[2]
        position = line.end()
    return header, text[position:]
