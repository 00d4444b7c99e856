"""Flat views of a mesh: vertical sections, and the layers' bases as height fields."""

import itertools

import numpy as np

from perthoed.geology.mesh import Mesh
from perthoed.numerics.arrays import FloatArray, IntArray

# The ends of each edge, by the number of a cell's corners. A hexahedron's differ in one bit.
_EDGES = {
    4: np.array(list(itertools.combinations(range(4), 2))),
    8: np.array(
        [(a, b) for a, b in itertools.combinations(range(8), 2) if (a ^ b).bit_count() == 1]
    ),
}
# A plane cuts a cell in a polygon with at most this many corners.
_MOST_CORNERS = 6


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
    cut_cells = np.flatnonzero(beyond.any(axis=1) & ~beyond.all(axis=1))

    # Each edge that crosses the plane gives a corner of its cell's polygon.
    edges = mesh.cells[cut_cells][:, _EDGES[mesh.cells.shape[1]]]
    start = edges[..., 0]
    end = edges[..., 1]
    crosses = (offsets[start] > 0) != (offsets[end] > 0)
    share = offsets[start] / np.where(crosses, offsets[start] - offsets[end], np.inf)
    nodal = np.column_stack([mesh.points[:, 1 - axis], mesh.points[:, 2], values])
    corners = nodal[start] + share[..., None] * (nodal[end] - nodal[start])

    # Sort each polygon's corners around its centre, with the edges that do not cross last.
    counts = crosses.sum(axis=1)
    centres = (corners * crosses[..., None]).sum(axis=1) / counts[:, None]
    spokes = corners - centres[:, None]
    angles = np.where(crosses, np.arctan2(spokes[..., 1], spokes[..., 0]), np.inf)
    corners = np.take_along_axis(corners, np.argsort(angles, axis=1)[..., None], axis=1)

    # Fan each polygon into triangles from its first corner.
    triangles = []
    layers = []
    for last in range(2, _MOST_CORNERS):
        has_corner = counts > last
        triangles.append(corners[has_corner][:, [0, last - 1, last]])
        layers.append(mesh.layers[cut_cells[has_corner]])
    return np.vstack(triangles), np.concatenate(layers)


def layer_bases(mesh: Mesh, layers: int) -> FloatArray:
    """Return each layer's lowest elevation in a coarse grid of columns, shape (layers, x, y)."""
    facets_per_column = 2 if mesh.cells.shape[1] == 4 else 1
    mesh_columns = len(mesh.top) / facets_per_column
    count = int(np.clip(0.6 * np.sqrt(mesh_columns), 2, 30))

    indices = []
    for axis, (low, high) in enumerate(mesh.extent[:2]):
        centres = mesh.points[:, axis][mesh.cells].mean(axis=1)
        position = (centres - low) / (high - low) * count
        indices.append(np.minimum(position, count - 1).astype(int))

    lowest = mesh.points[:, 2][mesh.cells].min(axis=1)
    bases = np.full((layers, count, count), np.inf)
    np.minimum.at(bases, (mesh.layers, *indices), lowest)
    return np.where(np.isinf(bases), np.nan, bases)
