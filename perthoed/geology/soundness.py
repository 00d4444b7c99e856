"""Check that cells form one sound body, and find its ground and its bottom."""

from pathlib import Path

import numpy as np
import scipy.sparse.csgraph

from perthoed.arrays import FloatArray, IntArray
from perthoed.errors import InputError
from perthoed.geology.mesh import FACETS, Mesh

# A facet of the boundary steeper than about 80° is a side.
UPRIGHT = 0.17


def finish_mesh(
    source: str | Path,
    points: FloatArray,
    cells: IntArray,
    layers: IntArray,
    top_nodes: IntArray | None = None,
    bottom_nodes: IntArray | None = None,
) -> Mesh:
    """Return a checked mesh without unused nodes. Cells have Basix's order of corners.

    Unless their nodes are given, the ground is the boundary that faces up, and the bottom the
    boundary that faces down.
    """
    if points.shape[1] != 3 or cells.min() < 0 or cells.max() >= len(points):
        raise InputError(f"{source}: its cells refer to nodes that it does not hold")
    used, renumbered = np.unique(cells, return_inverse=True)
    points, cells = points[used], renumbered.reshape(cells.shape)
    if not (np.abs(points) < 1e12).all():
        raise InputError(f"{source}: some of its coordinates are NaN or impossibly large")
    mesh = Mesh(points, cells, layers, cells[:0, :2], cells[:0, :2])
    _check_orientation(source, mesh)
    boundary = _boundary(source, mesh)
    slope, nodes = _normals(mesh, boundary)[:, 2], used[mesh.facet_nodes(boundary)]
    top = slope > UPRIGHT if top_nodes is None else np.isin(nodes, top_nodes).all(axis=1)
    bottom = slope < -UPRIGHT if bottom_nodes is None else np.isin(nodes, bottom_nodes).all(axis=1)
    if not top.any() or not bottom.any() or (top & bottom).any():
        raise InputError(f"{source}: its top and its bottom must be separate parts of its boundary")
    mesh = Mesh(points, cells, layers, boundary[top], boundary[bottom])
    if top_nodes is None:
        centres = points[mesh.facet_nodes(mesh.top)].mean(axis=1)
        buried = mesh.ground(centres[:, :2]) - centres[:, 2] > 1e-5 * np.ptp(points[:, 2])
        if buried.any():
            raise InputError(
                f"{source}: has a gap or an overhang near {centres[buried][0].round(2).tolist()}; "
                "join its parts, or give basin.top_tags and basin.bottom_tags"
            )
    return mesh


def _check_orientation(source: str | Path, mesh: Mesh) -> None:
    """Refuse flat cells, and cells that are inside out compared with the rest."""
    if mesh.cells.shape[1] == 4:
        frames = [(0, 1, 2, 3, 1)]
    else:  # the three edges at each corner
        frames = [(c, c ^ 1, c ^ 2, c ^ 4, (-1) ** c.bit_count()) for c in range(8)]
    volumes = np.empty((len(frames), len(mesh.cells)))
    for volume, (corner, *ends, sign) in zip(volumes, frames, strict=True):
        one, two, three = (
            mesh.points[mesh.cells[:, end]] - mesh.points[mesh.cells[:, corner]] for end in ends
        )
        volume[:] = sign * np.einsum("ij,ij->i", np.cross(one, two), three)
    negative = np.mean(volumes.sum(axis=0) < 0)
    # FEniCS numbers a tetrahedron's corners with no regard to orientation, so about half are
    # negative. `_boundary` finds the folds in such a mesh.
    unoriented = len(frames) == 1 and 0.2 < negative < 0.8
    volumes = np.abs(volumes) if unoriented else -volumes if negative > 0.5 else volumes
    typical = np.median(np.abs(volumes.mean(axis=0)))
    bad = (volumes.mean(axis=0) <= 1e-14 * typical) | (volumes.min(axis=0) < -1e-9 * typical)
    _refuse_cells(source, mesh, np.flatnonzero(bad))


def _refuse_cells(source: str | Path, mesh: Mesh, cells: IntArray) -> None:
    if len(cells):
        centre = mesh.points[mesh.cells[cells[0]]].mean(axis=0).round(2).tolist()
        raise InputError(
            f"{source}: has inverted or flat cells ({len(cells)} of {len(mesh.cells)}), "
            f"such as volume cell {cells[0] + 1} near {centre}"
        )


def _boundary(source: str | Path, mesh: Mesh) -> IntArray:
    """Return the facets that belong to one cell, after checking how the others join up."""
    local = FACETS[mesh.cells.shape[1]]
    keys = np.sort(mesh.cells[:, local], axis=2).reshape(-1, local.shape[1])
    order = np.lexsort(keys.T)
    same = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
    if (same[1:] & same[:-1]).any():
        raise InputError(f"{source}: has overlapping or repeated cells: three share one facet")
    facets = np.column_stack(np.divmod(order, len(local)))
    one, other = facets[:-1][same], facets[1:][same]
    links = scipy.sparse.coo_array(
        (np.ones(len(one)), (one[:, 0], other[:, 0])), (len(mesh.cells),) * 2
    )
    parts = scipy.sparse.csgraph.connected_components(links, directed=False)[0]
    if parts > 1:
        raise InputError(
            f"{source}: is disconnected: it has {parts} parts that share no facet; "
            "merge the duplicate nodes between them"
        )
    if mesh.cells.shape[1] == 4:
        folded = np.einsum("ij,ij->i", _normals(mesh, one), _normals(mesh, other)) > 0
        _refuse_cells(source, mesh, np.unique(one[folded, 0]))
    return facets[~(np.append(same, False) | np.insert(same, 0, False))]


def _normals(mesh: Mesh, facets: IntArray) -> FloatArray:
    """Return the unit normals that point out of each facet's cell."""
    nodes = mesh.facet_nodes(facets)
    first, second, third, last = (mesh.points[nodes[:, corner]] for corner in (0, 1, 2, -1))
    normals = np.cross(last - first, third - second)
    centres = (
        sum(mesh.points[corner] for corner in mesh.cells[facets[:, 0]].T) / mesh.cells.shape[1]
    )
    outward = np.einsum("ij,ij->i", normals, (first + second + third + last) / 4 - centres)
    lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    return normals * (np.sign(outward) / lengths)[:, None]
