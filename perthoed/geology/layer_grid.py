"""A grid of hexahedra whose planes follow the horizons.

Each layer has the same number of cells in every column. Where it pinches out they become
slivers, which take the rock of the cell that they lie on.
"""

import numpy as np

from perthoed.geology.mesh import Mesh, grid_mesh
from perthoed.geology.stack import Stack
from perthoed.numerics.arrays import FloatArray, IntArray

# Cells at the bottom are about this many times as thick as those at the ground.
GRADING = 4.0
# A sliver's thickness, as a share of its column's.
SLIVER = 1e-6


def layer_grid(stack: Stack, cells: tuple[int, int, int]) -> Mesh:
    """Return so many cells along x, y and z; along z at least one for each layer."""
    (west, east), (south, north) = stack.footprint
    x = np.linspace(west, east, cells[0] + 1)
    y = np.linspace(south, north, cells[1] + 1)
    surfaces = stack.sample(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)).round(9)
    levels = graded_levels(surfaces)
    counts = _cell_counts(np.diff(levels, axis=0), cells[2])
    layers = np.repeat(np.arange(len(counts)), counts)
    steps = np.repeat(np.diff(levels, axis=0) / np.maximum(counts, 1)[:, None], counts, axis=0)
    thicknesses = np.diff(depth_shares(steps.cumsum(axis=0)), axis=0, prepend=0.0)
    shares = np.maximum(thicknesses, SLIVER).cumsum(axis=0)
    shares = np.pad(shares / shares[-1], ((1, 0), (0, 0)))
    z = (surfaces[0] - shares * (surfaces[0] - surfaces[-1])).reshape(-1, len(y), len(x))

    is_rock = (thicknesses > SLIVER).reshape(-1, len(y), len(x))
    is_rock = np.lib.stride_tricks.sliding_window_view(is_rock, (1, 2, 2)).any(axis=(3, 4, 5))
    return grid_mesh(x, y, z[::-1], layers[_nearest_rock(is_rock)][::-1])


def graded_levels(surfaces: FloatArray) -> FloatArray:
    """Return some surfaces as levels, from 0 at the ground to 1 at the bottom.

    Even steps in the level grow geometrically in depth.
    """
    shares = (surfaces[0] - surfaces) / (surfaces[0] - surfaces[-1])
    levels: FloatArray = np.log1p((GRADING - 1) * shares) / np.log(GRADING)
    return levels


def depth_shares(levels: FloatArray) -> FloatArray:
    """Return the depth of some levels, as a share of their column."""
    return (GRADING**levels - 1) / (GRADING - 1)


def _cell_counts(spans: FloatArray, total: int) -> IntArray:
    """Deal out the cells one by one, each to the layer whose cells are thickest."""
    # Large cells matter most, so a layer that is thick in a small part counts for that.
    sizes = np.mean(spans**4, axis=1) ** 0.25
    counts = (sizes > SLIVER).astype(np.int64)
    for _ in range(total - counts.sum()):
        counts[np.argmax((sizes / np.maximum(counts, 1)).round(9))] += 1
    return counts


def _nearest_rock(is_rock: np.ndarray) -> IntArray:
    """Return, for each cell from the top down, the next one that is no sliver; else the last."""
    numbers = np.arange(len(is_rock))[:, None, None]
    last = np.where(is_rock, numbers, 0).max(axis=0)
    below: IntArray = np.minimum.accumulate(np.where(is_rock, numbers, last)[::-1])[::-1]
    return below
