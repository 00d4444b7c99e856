"""The value at some points of a function in any finite element space."""

from collections.abc import Iterator
from typing import Any

import dolfinx
import numpy as np
import scipy.sparse

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks


def point_sensors(space: Any, points: FloatArray, ranks: Ranks) -> scipy.sparse.csr_array:
    """Return a row for each point and component, over this rank's degrees of freedom. Collective.

    A point on a border between ranks is read in a cell of the lowest.
    """
    padded = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    cells = _own_cells(space.mesh, padded)
    is_found = np.array(ranks.gather(cells >= 0))
    if len(outside := np.flatnonzero(~is_found.any(axis=0))):
        raise InputError(
            f"sensors[{outside[0]}], at {points[outside[0]].tolist()}, is outside the mesh"
        )
    cells[is_found.argmax(axis=0) != ranks.rank] = -1

    # A cell's degrees of freedom may belong to other ranks.
    parts = [part for mine in ranks.gather(list(_weights(space, padded, cells))) for part in mine]
    rows, columns, weights = map(np.concatenate, zip(*parts, strict=True))
    start, end = np.array(space.dofmap.index_map.local_range) * space.dofmap.index_map_bs
    own = (start <= columns) & (columns < end)
    shape = (len(points) * int(np.prod(space.value_shape)), end - start)
    return scipy.sparse.csr_array((weights[own], (rows[own], columns[own] - start)), shape)


def _own_cells(mesh: Any, points: FloatArray) -> IntArray:
    """Return one of this rank's cells that holds each point, or -1."""
    dimension = mesh.topology.dim
    owned = mesh.topology.index_map(dimension).size_local
    nodes = mesh.geometry.x
    # DOLFINx takes a point to be in a cell within a fixed distance, so a small mesh is enlarged.
    # A power of two changes no digit.
    size = max(mesh.comm.allgather(float(np.ptp(nodes, axis=0).max()) if len(nodes) else 0.0))
    scale = 2.0 ** max(-np.floor(np.log2(size)), 0)
    nodes *= scale
    try:
        padding = 1e-9 * float(np.abs(nodes).max(initial=0.0))
        tree = dolfinx.geometry.bb_tree(mesh, dimension, padding=padding)
        near = dolfinx.geometry.compute_collisions_points(tree, scale * points)
        holding = dolfinx.geometry.compute_colliding_cells(mesh, near, scale * points)
    finally:
        nodes /= scale
    lowest = np.array([holding.links(point).min(initial=owned) for point in range(len(points))])
    return np.where(lowest < owned, lowest, -1)


def _weights(
    space: Any, points: FloatArray, cells: IntArray
) -> Iterator[tuple[IntArray, IntArray, FloatArray]]:
    """Yield rows, global columns and weights, by evaluating one basis function at a time."""
    function = dolfinx.fem.Function(space)
    coefficients = function.x.array
    block = space.dofmap.index_map_bs
    components = int(np.prod(space.value_shape))
    for cell in np.unique(cells[cells >= 0]):
        which = np.flatnonzero(cells == cell)
        rows = (components * which[:, None] + np.arange(components)).ravel()
        width = space.dofmap.bs
        local = (width * space.dofmap.cell_dofs(cell)[:, None] + np.arange(width)).ravel()
        blocks = space.dofmap.index_map.local_to_global((local // block).astype(np.int32))
        for index, column in zip(local, block * blocks + local % block, strict=True):
            coefficients[index] = 1.0
            weights = function.eval(points[which], np.full(len(which), cell, np.int32)).ravel()
            coefficients[index] = 0.0
            yield rows, np.full(len(rows), column), weights
