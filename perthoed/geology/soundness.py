"""Check that cells form one sound body, and find its ground and its bottom."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.sparse.csgraph

from perthoed.errors import InputError
from perthoed.geology.mesh import FACETS, Mesh
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray

# A facet of the boundary steeper than about 80° is a side.
UPRIGHT = 0.17


def finish_mesh(
    source: str | Path,
    points: FloatArray,
    cells: IntArray,
    layers: IntArray,
    top_nodes: IntArray | None = None,
    bottom_nodes: IntArray | None = None,
) -> tuple[Mesh, tuple[str, ...]]:
    """Return a checked mesh without unused nodes, and notes. Cells have Basix's order of corners.

    Unless their nodes are given, the ground is the boundary that faces up, and the bottom the
    boundary that faces down.
    """
    if points.shape[1] != 3 or cells.min() < 0 or cells.max() >= len(points):
        raise InputError(f"{source}: its cells refer to nodes that it does not hold")
    used, renumbered = np.unique(cells, return_inverse=True)
    points = points[used]
    cells = renumbered.reshape(cells.shape)
    if not (np.abs(points) < 1e12).all():
        raise InputError(f"{source}: some of its coordinates are NaN or impossibly large")
    no_facets = np.empty((0, 2), dtype=np.int64)
    mesh = Mesh(points, cells, layers, top=no_facets, bottom=no_facets)
    _check_orientation(source, mesh)
    boundary = _boundary(source, mesh)
    upward = _normals(mesh, boundary)[:, 2]
    nodes = used[mesh.facet_nodes(boundary)]  # as the caller numbers them
    top = upward > UPRIGHT if top_nodes is None else np.isin(nodes, top_nodes).all(axis=1)
    bottom = upward < -UPRIGHT if bottom_nodes is None else np.isin(nodes, bottom_nodes).all(axis=1)
    if not top.any() or not bottom.any() or (top & bottom).any():
        raise InputError(f"{source}: its top and its bottom must be separate parts of its boundary")
    mesh = Mesh(points, cells, layers, boundary[top], boundary[bottom])
    if top_nodes is None:
        _check_no_overhang(source, mesh)
    return _without_roofs(source, mesh) if bottom_nodes is None else (mesh, ())


def _without_roofs(source: str | Path, mesh: Mesh) -> tuple[Mesh, tuple[str, ...]]:
    """Insulate the facets that face down, but have more of the mesh below them."""
    centres = mesh.points[mesh.facet_nodes(mesh.bottom)].mean(axis=1)
    is_roof = centres[:, 2] - mesh.floor(centres[:, :2]) > 1e-5 * np.ptp(mesh.points[:, 2])
    if not is_roof.any():
        return mesh, ()
    note = (
        f"{source}: has a cavity or an overhang near {centres[is_roof][0].round(2).tolist()}; no "
        "heat enters through its roof"
    )
    return replace(mesh, bottom=mesh.bottom[~is_roof]), (note,)


def _check_no_overhang(source: str | Path, mesh: Mesh) -> None:
    """Refuse a facet that faces up, but has another above it."""
    centres = mesh.points[mesh.facet_nodes(mesh.top)].mean(axis=1)
    depths = mesh.ground(centres[:, :2]) - centres[:, 2]
    buried = depths > 1e-5 * np.ptp(mesh.points[:, 2])
    if buried.any():
        raise InputError(
            f"{source}: has a gap or an overhang near {centres[buried][0].round(2).tolist()}; "
            "join its parts, or give basin.top_tags and basin.bottom_tags"
        )


def _check_orientation(source: str | Path, mesh: Mesh) -> None:
    """Refuse flat cells, and cells that are inside out compared with the rest."""
    volumes = _corner_volumes(mesh)
    negative_share = np.mean(volumes.sum(axis=0) < 0)
    if mesh.cells.shape[1] == 4 and 0.2 < negative_share < 0.8:
        # FEniCS numbers a tetrahedron's corners with no regard to orientation, so about half are
        # negative. `_boundary` finds the folds in such a mesh.
        volumes = np.abs(volumes)
    elif negative_share > 0.5:
        volumes = -volumes
    typical = np.median(np.abs(volumes.mean(axis=0)))
    flat = volumes.mean(axis=0) <= 1e-14 * typical
    inverted = volumes.min(axis=0) < -1e-9 * typical
    _refuse_cells(source, mesh, np.flatnonzero(flat | inverted))


def _corner_volumes(mesh: Mesh) -> FloatArray:
    """Return the signed volume that the three edges at a corner span, shape (corners, cells).

    One corner serves for a tetrahedron.
    """
    if mesh.cells.shape[1] == 4:
        return _spanned_volumes(mesh, 0, (1, 2, 3))[None]
    volumes = np.empty((8, len(mesh.cells)))
    for corner in range(8):
        # Flipping a bit gives a neighbour. Each bit that is set turns one edge round.
        neighbours = (corner ^ 1, corner ^ 2, corner ^ 4)
        sign = (-1) ** corner.bit_count()
        volumes[corner] = sign * _spanned_volumes(mesh, corner, neighbours)
    return volumes


def _spanned_volumes(mesh: Mesh, corner: int, neighbours: tuple[int, int, int]) -> FloatArray:
    start = mesh.points[mesh.cells[:, corner]]
    first, second, third = (mesh.points[mesh.cells[:, end]] - start for end in neighbours)
    return np.einsum("ij,ij->i", np.cross(first, second), third)


def _refuse_cells(source: str | Path, mesh: Mesh, cells: IntArray) -> None:
    if len(cells):
        centre = mesh.points[mesh.cells[cells[0]]].mean(axis=0).round(2).tolist()
        raise InputError(
            f"{source}: has inverted or flat cells ({len(cells)} of {len(mesh.cells)}), "
            f"such as volume cell {cells[0] + 1} near {centre}"
        )


def _boundary(source: str | Path, mesh: Mesh) -> IntArray:
    """Return the facets that belong to one cell, after checking how the others join up."""
    facets, same_as_next = _sorted_facets(mesh)
    if (same_as_next[1:] & same_as_next[:-1]).any():
        raise InputError(f"{source}: has overlapping or repeated cells: three share one facet")
    # Each inner facet, as the cells on its two sides know it.
    one = facets[:-1][same_as_next]
    other = facets[1:][same_as_next]
    _check_connected(source, len(mesh.cells), one[:, 0], other[:, 0])
    if mesh.cells.shape[1] == 4:
        folded = np.einsum("ij,ij->i", _normals(mesh, one), _normals(mesh, other)) > 0
        _refuse_cells(source, mesh, np.unique(one[folded, 0]))
    shared = np.append(same_as_next, False) | np.insert(same_as_next, 0, False)
    return facets[~shared]


def _sorted_facets(mesh: Mesh) -> tuple[IntArray, BoolArray]:
    """Return all rows (cell, facet), sorted by their nodes, and which equal the next one."""
    facet_corners = FACETS[mesh.cells.shape[1]]
    nodes = np.sort(mesh.cells[:, facet_corners], axis=2).reshape(-1, facet_corners.shape[1])
    order = np.lexsort(nodes.T)
    same_as_next = (nodes[order[1:]] == nodes[order[:-1]]).all(axis=1)
    return np.column_stack(np.divmod(order, len(facet_corners))), same_as_next


def _check_connected(source: str | Path, count: int, cells: IntArray, neighbours: IntArray) -> None:
    adjacency = scipy.sparse.coo_array((np.ones(len(cells)), (cells, neighbours)), (count, count))
    parts, _ = scipy.sparse.csgraph.connected_components(adjacency, directed=False)
    if parts > 1:
        raise InputError(
            f"{source}: is disconnected: it has {parts} parts that share no facet; "
            "merge the duplicate nodes between them"
        )


def _normals(mesh: Mesh, facets: IntArray) -> FloatArray:
    """Return the unit normals that point out of each facet's cell."""
    nodes = mesh.facet_nodes(facets)
    first, second, third, last = (mesh.points[nodes[:, corner]] for corner in (0, 1, 2, -1))
    # The diagonals of a quadrilateral, or two edges of a triangle, whose last corner is its third.
    normals = np.cross(last - first, third - second)
    cells = mesh.cells[facets[:, 0]]
    cell_centres = sum(mesh.points[corner] for corner in cells.T) / cells.shape[1]
    on_facet = (first + second + third + last) / 4
    outward = np.einsum("ij,ij->i", normals, on_facet - cell_centres)
    lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    return normals * (np.sign(outward) / lengths)[:, None]
