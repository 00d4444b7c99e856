"""Flat views of a mesh: vertical sections, and the layers' bases as height fields."""

import itertools

import numpy as np

from perthoed.arrays import FloatArray, IntArray
from perthoed.geology.mesh import Mesh

_EDGES = {
    4: np.array(list(itertools.combinations(range(4), 2))),
    8: np.array(
        [(a, b) for a, b in itertools.combinations(range(8), 2) if (a ^ b).bit_count() == 1]
    ),
}


def section(
    mesh: Mesh, values: FloatArray, axis: int, position: float
) -> tuple[FloatArray, IntArray]:
    """Cut the mesh where x (axis 0) or y (axis 1) equals `position`.

    Returns:
        Triangles of shape (triangles, 3, 3), whose corners hold the other horizontal coordinate,
        z and the interpolated nodal value; and each triangle's layer.
    """
    offsets = mesh.points[:, axis] - position
    beyond = (offsets > 0)[mesh.cells]
    cut = np.flatnonzero(beyond.any(axis=1) & ~beyond.all(axis=1))
    one, other = mesh.cells[cut][:, _EDGES[mesh.cells.shape[1]]].transpose(2, 0, 1)
    crosses = (offsets[one] > 0) != (offsets[other] > 0)
    share = offsets[one] / np.where(crosses, offsets[one] - offsets[other], np.inf)
    data = np.column_stack([mesh.points[:, 1 - axis], mesh.points[:, 2], values])
    corners = data[one] + share[..., None] * (data[other] - data[one])
    # Sort each polygon's corners around its centre, and fan it into triangles.
    centres = (corners * crosses[..., None]).sum(axis=1) / crosses.sum(axis=1, keepdims=True)
    around = corners - centres[:, None]
    order = np.argsort(
        np.where(crosses, np.arctan2(around[..., 1], around[..., 0]), np.inf), axis=1
    )
    corners = np.take_along_axis(corners, order[..., None], axis=1)
    fans = [(crosses.sum(axis=1) > last, [0, last - 1, last]) for last in range(2, 6)]
    triangles = np.vstack([corners[exists][:, fan] for exists, fan in fans])
    return triangles, np.concatenate([mesh.layers[cut[exists]] for exists, _ in fans])


def layer_bases(mesh: Mesh, layers: int) -> FloatArray:
    """Return each layer's lowest elevation in a coarse grid of columns, shape (layers, x, y)."""
    columns = len(mesh.top) / (2 if mesh.cells.shape[1] == 4 else 1)
    count, extent = int(np.clip(0.6 * np.sqrt(columns), 2, 30)), mesh.extent
    x, y, z = (axis[mesh.cells] for axis in mesh.points.T)
    bins = [
        np.minimum((axis.mean(axis=1) - low) / (high - low) * count, count - 1).astype(int)
        for axis, (low, high) in zip((x, y), extent, strict=False)
    ]
    bases = np.full((layers, count, count), np.inf)
    np.minimum.at(bases, (mesh.layers, *bins), z.min(axis=1))
    return np.where(np.isinf(bases), np.nan, bases)
