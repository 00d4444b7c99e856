"""Columns of x, y and z in a text file, with or without a header or an id column."""

import re
from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import InputError
from perthoed.readers import cells, headers
from perthoed.readers.cells import Row
from perthoed.readers.headers import Heading
from perthoed.readers.surface import Gridded, Scattered, Surface

# A spreadsheet's errors, such as #DIV/0!, are no comments.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|[!%]|//")


def read_xyz(path: Path, text: str, decimal: str | None) -> Surface:
    """Read a surface. Points that fill a regular grid are interpolated as one."""
    header, values = read_columns(path, text, decimal)
    found = [headers.recognise(cell) or Heading("") for cell in header]
    x, y, z = _roles(path, found, values)
    if not found:
        found = [Heading("")] * values.shape[1]
    if header and not found[z].quantity:
        found[z] = headers.assume(
            "depth" if "depth" in headers.mentioned(header[z]) else "z", header[z]
        )
    for column in (x, y, z):
        if found[column].unknown:
            raise InputError(
                f"{path}: the unit of {header[column]!r} is not known; use m, ft or km"
            )
    points = values[:, [x, y]] * [(found[column].unit or (1.0,))[0] for column in (x, y)]
    if np.isnan(points).any():
        raise InputError(f"{path}: point {np.isnan(points).any(axis=1).argmax() + 1} has no x or y")
    # Map coordinates under the name of longitude are taken as they are.
    degrees = found[x].quantity == "longitude" and np.abs(points).max() <= 360
    unit = found[z].unit
    return Surface(
        _arranged(path, points, values[:, z]),
        "EPSG:4326" if degrees else None,
        unit and unit[0],
        is_depth=found[z].quantity == "depth",
    )


def read_columns(path: Path, text: str, decimal: str | None) -> tuple[list[str], FloatArray]:
    """Return the header, if there is one, and the numbers. A column of text becomes all zero."""
    for separator in (*cells.SEPARATORS[:2], " ", *cells.SEPARATORS[2:4]):
        leading = cells.leading_rows(text, separator)
        start = next((index for index, row in enumerate(leading) if _is_data(row)), -1)
        # "1, 2, 3" splits at spaces too, into what looks like decimal commas.
        if start >= 0 and not any(cell.endswith(",") for cell in leading[start].cells):
            break
    else:
        raise InputError(
            f"{path}: is no surface that perthoed reads: XYZ text, ESRI ASCII, GeoTIFF, Surfer, "
            "ZMAP+ or Irap"
        )
    # A damaged row of data must not pass for a title.
    while start and _is_damaged_data(leading[start - 1], len(leading[start].cells)):
        start -= 1
    rows = [row for row in cells.text_rows(text, separator) if not _is_comment(row)]
    rows = [row for row in rows if row.number >= leading[start].number]
    width = len(rows[0].cells)
    if uneven := next((row for row in rows if len(row.cells) != width), None):
        raise InputError(
            f"{path}, row {uneven.number}: has {len(uneven.cells)} values where row "
            f"{rows[0].number} has {width}; is the file truncated?"
        )
    numeric = [i for i in range(width) if any(cells.is_number(row.cells[i]) for row in rows)]
    for labels in ({row.cells[i] for row in rows} for i in range(width) if i not in numeric):
        if 1 < len(labels) < len(rows):
            raise InputError(
                f"{path}: its points carry several labels, such as {sorted(labels)[:3]}; keep the "
                "rows of one surface, or drop that column if all belong together"
            )
    values = np.zeros((len(rows), width))
    values[:, numeric] = cells.parse_numbers(
        [row.cells[index] for row in rows for index in numeric],
        decimal,
        separator,
        lambda at: f"{path}, row {rows[at // len(numeric)].number}",
    ).reshape(len(rows), -1)
    while not any(row.cells[width - 1] for row in rows):  # trailing separators
        width -= 1
    return _header(leading[:start], separator, width), values[:, :width]


def _header(above: list[Row], separator: str, width: int) -> list[str]:
    """Return the nearest row that names a coordinate, with the units of any row below it."""
    rows = [
        cells.joined_headings(row.cells) if separator == " " else row.cells[:width] for row in above
    ]
    rows = [row for row in rows if len(row) == width]
    for index in reversed(range(len(rows))):
        if any(map(headers.recognise, rows[index])):
            units = [
                row
                for row in rows[index + 1 :]
                if any(headers.qualify("z", headers.words(cell)).unit for cell in row)
            ]
            return [
                " ".join([title, *(f"({row[i]})" for row in units)])
                for i, title in enumerate(rows[index])
            ]
    return rows[-1] if rows else []


def _is_damaged_data(row: Row, width: int) -> bool:
    numbers = [cells.is_number(cell) for cell in row.cells]
    like_data = numbers[0] or (len(numbers) == width and sum(numbers) >= width - 1)
    return like_data and not _is_comment(row)


def _is_comment(row: Row) -> bool:
    return _COMMENT.match(row.cells[0]) is not None


def _is_data(row: Row) -> bool:
    numbers = sum(
        cells.parse_number(cell, ".") is not None or cells.is_number(cell) for cell in row.cells
    )
    enough = numbers >= max(3, len(row.cells) - 2) and sum(map(cells.is_number, row.cells)) >= 2
    return enough and not _is_comment(row)


def _roles(path: Path, found: list[Heading], values: FloatArray) -> tuple[int, int, int]:
    """Return the columns of x, y and z."""
    quantities = [heading.quantity for heading in found]
    others = list(range(values.shape[1]))
    for pair in (("x", "y"), ("longitude", "latitude")):
        if all(quantities.count(name) == 1 for name in pair):
            x, y = map(quantities.index, pair)
            heights = [i for i in others if quantities[i] in ("z", "elevation", "depth")]
            heights = heights or [
                i for i in others if not quantities[i] and not _is_id(values[:, i])
            ]
            if len(heights) == 1:
                return x, y, heights[0]
            raise InputError(
                f"{path}: the header must name exactly one column z, elevation or depth"
            )
    if len(others) == 4:
        ids = [column for column in (0, 3) if _is_id(values[:, column])]
        # A flat surface's z looks like a constant id; a running number does not look like x.
        if len(ids) == 1 or (ids and np.ptp(values[:, 0]) > 0):
            others.remove(ids[0])
    if len(others) != 3:
        raise InputError(
            f"{path}: has {len(others)} columns, and it is not clear which are x, y and z; "
            "add a header that names them"
        )
    return others[0], others[1], others[2]


def _is_id(column: FloatArray) -> bool:
    """Return whether a column is constant, or holds rising whole numbers that mostly count on."""
    steps = np.diff(column)
    counts = (steps > 0).all() and (column % 1 == 0).all() and 2 * (steps == 1).sum() >= len(steps)
    return bool(counts or not steps.any())


def _arranged(path: Path, points: FloatArray, values: FloatArray) -> Gridded | Scattered:
    if np.linalg.matrix_rank(points - points[0]) < 2:
        raise InputError(f"{path}: its {len(points)} points lie on one line, and span no surface")
    unique, inverse = np.unique(points, axis=0, return_inverse=True)
    # Repeated points count with their mean.
    values = np.bincount(inverse.ravel(), values) / np.bincount(inverse.ravel())
    axes = [np.unique(axis) for axis in unique.T]
    steps = np.array([np.ptp(axis) / (len(axis) - 1) for axis in axes])
    even = all(
        np.allclose(np.diff(axis), step, 1e-3, 0) for axis, step in zip(axes, steps, strict=True)
    )
    if even and len(axes[0]) * len(axes[1]) == len(unique):
        return Gridded(values.reshape(len(axes[0]), -1).T, unique[0], np.diag(steps))
    return Scattered(values, unique)
