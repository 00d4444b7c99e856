"""Blocks of lithology ids: a NumPy array, a list of ids, or a table of the voxels' centres."""

from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import InputError
from perthoed.readers.columns import read_columns
from perthoed.readers.files import read_text


def lists_centres(path: Path) -> bool:
    """Return whether a file is a table of x, y, z and id, and so gives each voxel's place."""
    if _is_numpy(path):
        return False
    last_line = read_text(path).strip().rsplit("\n", 1)[-1]
    return len(last_line.replace(",", " ").replace(";", " ").split()) > 1


def read_ids(path: Path) -> FloatArray:
    """Return the ids of a file that holds nothing else. Those of a text file have one axis."""
    if _is_numpy(path):
        return np.load(path, allow_pickle=False).astype(float)
    return np.array(read_text(path).split(), dtype=float)


def read_centres(path: Path, decimal: str | None) -> tuple[FloatArray, FloatArray]:
    """Arrange rows of x, y, z and id, in any order, into a block.

    Returns:
        The ids, with the axes x, y and z all rising, and the block's extent, shape (3, 2).
    """
    header, values = read_columns(path, read_text(path).strip(), decimal)
    initials = [title.lower().lstrip("# ")[:1] for title in header[:3]]
    if values.shape[1] != 4 or initials not in ([], ["x", "y", "z"]):
        raise InputError(
            f"{path}: a table of voxels has the four columns x, y, z and id, in that order"
        )
    coordinates = values.T[:3]
    axes = [np.unique(coordinate) for coordinate in coordinates]
    shape = [len(axis) for axis in axes]
    if not all(map(_is_evenly_spaced, axes)) or np.prod(shape, dtype=float) != len(values):
        raise InputError(
            f"{path}: its {len(values)} centres do not fill an evenly spaced grid; is it truncated?"
        )
    ids = np.full(shape, np.nan)
    indices = tuple(map(np.searchsorted, axes, coordinates))
    ids[indices] = values[:, 3]
    return ids, np.array([_outer_edges(axis) for axis in axes])


def _is_numpy(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(6) == b"\x93NUMPY"


def _is_evenly_spaced(centres: FloatArray) -> bool:
    return len(centres) > 1 and np.allclose(np.diff(centres), centres[1] - centres[0], rtol=1e-3)


def _outer_edges(centres: FloatArray) -> tuple[float, float]:
    half_step = np.ptp(centres) / (len(centres) - 1) / 2
    return centres[0] - half_step, centres[-1] + half_step
