"""Points with values become a grid if they fill one, and otherwise stay scattered."""

from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers.surfaces.surface import Gridded, Scattered

# If more than this share of the places have several values, there are several surfaces.
MOST_REPEATED = 0.5


def arranged(
    path: Path, points: FloatArray, values: FloatArray, may_repeat: bool = False
) -> tuple[Gridded | Scattered, tuple[str, ...]]:
    """Return the data, and a note if differing values at one place were averaged."""
    known = points[~np.isnan(values)]
    if len(known) < 3 or np.linalg.matrix_rank(known - known[0]) < 2:
        raise InputError(f"{path}: its {len(known)} points lie on one line, and span no surface")
    unique, inverse = np.unique(points, axis=0, return_inverse=True)
    means = np.bincount(inverse.ravel(), values) / np.bincount(inverse.ravel())
    differs = np.abs(values - means[inverse.ravel()]) > 1e-6 * np.abs(values)
    repeated = len(np.unique(inverse.ravel()[differs]))
    if repeated > MOST_REPEATED * len(unique) and not may_repeat:
        raise InputError(
            f"{path}: {repeated} of its {len(unique)} places have several values, so it holds "
            "several surfaces; add a column that names each one's horizon"
        )
    notes = (f"{path}: {repeated} places have several values; took their means",) * bool(repeated)

    axes = [np.unique(axis) for axis in unique.T]
    steps = np.array([np.ptp(axis) / (len(axis) - 1) for axis in axes])
    evenly_spaced = all(
        np.allclose(np.diff(axis), step, rtol=1e-3, atol=0)
        for axis, step in zip(axes, steps, strict=True)
    )
    if evenly_spaced and len(axes[0]) * len(axes[1]) == len(unique):
        return Gridded(means.reshape(len(axes[0]), -1).T, unique[0], np.diag(steps)), notes
    return Scattered(means, unique), notes
