"""What the readers of gridded formats share: checks of the values against the header."""

from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers.surfaces.surface import Gridded

MAX_NODES = 400_000_000
# No data, whether or not a header says so.
NO_DATA = (-9999.0, -99999.0, -999999.0, -999.25, -32768.0, -32767.0, 9999900.0)


def check_size(path: Path, nodes: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{path}: has more than the limit of {MAX_NODES:,} nodes")


def without_packed_codes(
    values: FloatArray, scale: float, offset: float, code: float | None
) -> FloatArray:
    """Return scaled values with NaN where the number that was stored stands for no data."""
    if (scale, offset) == (1, 0) or not scale:
        return values
    stored = ((values - offset) / scale).round(2)
    missing = np.zeros(values.shape, dtype=bool) if code is None else stored == code
    codes = [*NO_DATA, 32767.0, 65535.0]
    others = stored[~np.isin(stored, codes) & ~missing & ~np.isnan(stored)]
    for each in codes if len(others) else ():  # a code stands apart from the rest
        if not others.min() - 500 < each < others.max() + 500:
            missing |= stored == each
    return np.where(missing, np.nan, values)


def parse_values(path: Path, text: str, rows: float, columns: float) -> FloatArray:
    """Return the numbers in a text, in the shape that the header gives."""
    return shape_values(path, np.array(text.split(), dtype=float), rows, columns)


def shape_values(path: Path, values: FloatArray, rows: float, columns: float) -> FloatArray:
    """Return the values in the shape that the header gives."""
    if len(values) != rows * columns or min(rows, columns) < 1:
        raise InputError(
            f"{path}: the header promises {rows:g} x {columns:g} values, but the file holds "
            f"{len(values)}; is it truncated?"
        )
    return values.reshape(int(rows), int(columns))


def check_spacing(path: Path, steps: FloatArray) -> None:
    if not (steps > 0).all():
        raise InputError(f"{path}: the header gives the node spacing {steps.tolist()}")


def grid_between(
    path: Path, values: FloatArray, west: float, east: float, south: float, north: float
) -> Gridded:
    """Return the grid whose outer nodes lie on these limits. Rows run from south to north."""
    intervals = np.maximum(np.array(values.shape[::-1]) - 1, 1)
    steps = np.array([east - west, north - south]) / intervals
    check_spacing(path, steps)
    return Gridded(values, np.array([west, south]), np.diag(steps))
