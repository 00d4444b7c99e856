"""What the readers of gridded formats share: checks of the values against the header."""

from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers.surfaces.surface import Gridded

MAX_NODES = 400_000_000


def check_size(path: Path, nodes: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{path}: has more than the limit of {MAX_NODES:,} nodes")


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
