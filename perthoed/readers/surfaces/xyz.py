"""Columns of x, y and z in a text file, with or without a header or an id column."""

from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import InputError
from perthoed.readers import headers
from perthoed.readers.columns import read_columns
from perthoed.readers.headers import Heading
from perthoed.readers.surfaces.surface import Gridded, Scattered, Surface

_UNRECOGNISED = Heading("")


def read(path: Path, text: str, decimal: str | None, quantity: str) -> Surface:
    """Read a surface. Points that fill a regular grid are interpolated as one."""
    header, values = read_columns(path, text, decimal)
    if header:
        headings = [headers.recognise(title) or _UNRECOGNISED for title in header]
    else:
        headings = [_UNRECOGNISED] * values.shape[1]
    x, y, z = _named_columns(path, headings, values, quantity) or _unnamed_columns(path, values)
    if header and not headings[z].quantity:
        is_depth = "depth" in headers.mentioned(header[z])
        headings[z] = headers.assume("depth" if is_depth else quantity, header[z])
    is_temperature = quantity == headings[z].quantity == "temperature"
    for column in (x, y, z):
        if headings[column].unknown:
            units = "°C, °F or K" if is_temperature and column == z else "m, ft or km"
            raise InputError(f"{path}: the unit of {header[column]!r} is not known; use {units}")
    points = values[:, [x, y]] * [headings[x].factor or 1.0, headings[y].factor or 1.0]
    unplaced = np.isnan(points).any(axis=1)
    if unplaced.any():
        raise InputError(f"{path}: point {unplaced.argmax() + 1} has no x or y")
    # Map coordinates under the name of longitude are taken as they are.
    in_degrees = headings[x].quantity == "longitude" and np.abs(points).max() <= 360
    return Surface(
        _arranged(path, points, values[:, z]),
        crs="EPSG:4326" if in_degrees else None,
        metres=None if is_temperature else headings[z].factor,
        celsius=headings[z].unit if is_temperature else None,
        is_depth=headings[z].quantity == "depth",
    )


def _named_columns(
    path: Path, headings: list[Heading], values: FloatArray, quantity: str
) -> tuple[int, int, int] | None:
    """Return the columns of x, y and z, if the header names the first two."""
    quantities = [heading.quantity for heading in headings]
    for pair in (("x", "y"), ("longitude", "latitude")):
        if all(quantities.count(name) == 1 for name in pair):
            x, y = map(quantities.index, pair)
            if quantity == "temperature" and quantities.count(quantity) == 1:
                return x, y, quantities.index(quantity)
            return x, y, _height_column(path, quantities, values)
    return None


def _height_column(path: Path, quantities: list[str], values: FloatArray) -> int:
    """Return the column that is named as a height, or else the one that can be nothing else."""
    columns = range(len(quantities))
    heights = [column for column in columns if quantities[column] in ("z", "elevation", "depth")]
    if not heights:
        unnamed = [column for column in columns if not quantities[column]]
        heights = [column for column in unnamed if not _is_id(values[:, column])]
    if len(heights) != 1:
        raise InputError(f"{path}: the header must name exactly one column z, elevation or depth")
    return heights[0]


def _unnamed_columns(path: Path, values: FloatArray) -> tuple[int, int, int]:
    """Return the columns of x, y and z: in that order, with perhaps an id before or after."""
    columns = list(range(values.shape[1]))
    if len(columns) == 4:
        ids = [column for column in (0, 3) if _is_id(values[:, column])]
        # A flat surface's z looks like a constant id; a running number does not look like x.
        if len(ids) == 1 or (ids and np.ptp(values[:, 0]) > 0):
            columns.remove(ids[0])
    if len(columns) != 3:
        raise InputError(
            f"{path}: has {len(columns)} columns, and it is not clear which are x, y and z; "
            "add a header that names them"
        )
    return columns[0], columns[1], columns[2]


def _is_id(column: FloatArray) -> bool:
    """Return whether a column is constant, or holds rising whole numbers that mostly count on."""
    steps = np.diff(column)
    if not steps.any():
        return True
    mostly_counts_on = 2 * (steps == 1).sum() >= len(steps)
    return bool((steps > 0).all() and (column % 1 == 0).all() and mostly_counts_on)


def _arranged(path: Path, points: FloatArray, values: FloatArray) -> Gridded | Scattered:
    if np.linalg.matrix_rank(points - points[0]) < 2:
        raise InputError(f"{path}: its {len(points)} points lie on one line, and span no surface")
    unique, inverse = np.unique(points, axis=0, return_inverse=True)
    # Repeated points count with their mean.
    values = np.bincount(inverse.ravel(), values) / np.bincount(inverse.ravel())
    axes = [np.unique(axis) for axis in unique.T]
    steps = np.array([np.ptp(axis) / (len(axis) - 1) for axis in axes])
    evenly_spaced = all(
        np.allclose(np.diff(axis), step, rtol=1e-3, atol=0)
        for axis, step in zip(axes, steps, strict=True)
    )
    if evenly_spaced and len(axes[0]) * len(axes[1]) == len(unique):
        return Gridded(values.reshape(len(axes[0]), -1).T, unique[0], np.diag(steps))
    return Scattered(values, unique)
