"""The mesh, distributed over the ranks, with its unknowns and its point sensors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import basix.ufl
import dolfinx
import numpy as np
import scipy.sparse
import ufl
from mpi4py.util import pkl5

from perthoed.basin import versions
from perthoed.errors import InputError
from perthoed.geology.grid import Grid
from perthoed.geology.mesh import FACETS, SLACK, Mesh, shape_functions
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.processes.ranks import Ranks

POINTS_AT_ONCE = 50_000


@dataclass(frozen=True)
class _Piece:
    """One rank's part of a mesh, with the facts that hold for all of it."""

    points: FloatArray
    cells: IntArray
    layers: IntArray
    bottom: IntArray
    ground_nodes: IntArray
    bottom_facets: IntArray
    bottom_corners: FloatArray
    extent: FloatArray
    node_count: int
    grid: Grid | None


class Probes(NamedTuple):
    """The weights of the mesh's nodes at some points, with a row for each point."""

    of_unknowns: scipy.sparse.csr_array  # those that this rank owns
    of_ground: scipy.sparse.csr_array

    def take(self, rows: IntArray) -> "Probes":
        return Probes(self.of_unknowns[rows], self.of_ground[rows])


class Domain:
    """Continuous, piecewise linear temperatures that vanish on the ground.

    The unknowns are the nodes below the ground. Coordinates are taken from the basin's centre.

    Args:
        mesh: The whole mesh on the root, None elsewhere.
        ranks: The processes to distribute it over.

    Attributes:
        nodes: The mesh's number of each unknown that this rank owns.
        free: This rank's index, among all of DOLFINx's degrees of freedom, of each of those.
        ground_nodes: The mesh's numbers of all nodes of the ground, in increasing order.
        bottom_facets: Those of all facets of the bottom. A triangle repeats its last corner.
        bottom_corners: Their x, y and z, shape (facets, 4, 3).
        all_nodes: The mesh's number of each of DOLFINx's degrees of freedom on this rank.
        grid: The whole mesh, if it is one.
    """

    def __init__(self, mesh: Mesh | None, ranks: Ranks) -> None:
        ranks.on_root(lambda: _check_enough_cells(mesh, ranks.size))
        # Plain pickles end at 2 GiB in MPI 3, which 20 million cells would pass.
        self._large = pkl5.Intracomm(ranks.comm)
        piece: _Piece = self._large.scatter(None if mesh is None else _cut(mesh, ranks))
        self.ranks, self.extent, self.node_count = ranks, piece.extent, piece.node_count
        self.grid = piece.grid
        self._whole = mesh
        self.ground_nodes = piece.ground_nodes
        self.bottom_facets = piece.bottom_facets
        self.bottom_corners = piece.bottom_corners
        self.centre = piece.extent.mean(axis=1)
        shape = "tetrahedron" if piece.cells.shape[1] == 4 else "hexahedron"
        element = ufl.Mesh(basix.ufl.element("Lagrange", shape, 1, shape=(3,)))
        self.mesh = versions.create_mesh(
            ranks.comm, piece.cells, piece.points - self.centre, element
        )
        self.space = dolfinx.fem.functionspace(self.mesh, ("Lagrange", 1))

        # DOLFINx reorders cells and nodes, but keeps each cell's corners in order.
        original = np.asarray(self.mesh.topology.original_cell_index)
        original = original - sum(ranks.gather(len(original))[: ranks.rank])
        self.layers = piece.layers[original]
        self._cells = piece.cells[original]
        self.bottom = piece.bottom.copy()
        self.bottom[:, 0] = np.argsort(original)[piece.bottom[:, 0]]
        indices = self.space.dofmap.index_map
        nodes = np.empty(indices.size_local + indices.num_ghosts, dtype=np.int64)
        nodes[self.space.dofmap.list] = self._cells
        self.free = np.flatnonzero(~np.isin(nodes[: indices.size_local], piece.ground_nodes))
        self.nodes = nodes[self.free]
        self.all_nodes = nodes

    def sensors(self, points: FloatArray) -> tuple[scipy.sparse.csr_array, BoolArray]:
        """Return the matrix that reads states at points, and which points lie in the mesh."""
        probes, inside = self.probes(points)
        return probes.of_unknowns, inside

    def probes(self, points: FloatArray) -> tuple[Probes, BoolArray]:
        """Return the nodes' weights at points, and which points lie in the mesh. Collective."""
        rows, nodes, weights, _ = self._locate(points)
        matrices = []
        for count, places in self._places:
            point, corner = np.nonzero(places[nodes] >= 0)
            entries = (weights[point, corner], (rows[point], places[nodes[point, corner]]))
            matrices.append(scipy.sparse.csr_array(entries, shape=(len(points), count)))
        return Probes(*matrices), np.isin(np.arange(len(points)), rows)

    @cached_property
    def _places(self) -> list[tuple[int, IntArray]]:
        """For this rank's unknowns, then the ground: how many, and each node's index or -1."""
        found = []
        for members in (self.nodes, self.ground_nodes):
            places = np.full(self.node_count, -1)
            places[members] = np.arange(len(members))
            found.append((len(members), places))
        return found

    @cached_property
    def cell_space(self) -> Any:
        """Of the functions that are constant in each cell."""
        return dolfinx.fem.functionspace(self.mesh, ("DG", 0))

    @cached_property
    def cell_positions(self) -> FloatArray:
        """The x and y of the centre of each of this rank's cells."""
        corners = versions.cell_nodes(self.mesh)
        east, north, _ = self.mesh.geometry.x.T
        return (
            np.column_stack([each[corners].mean(axis=1) for each in (east, north)])
            + self.centre[:2]
        )

    @cached_property
    def cell_spans(self) -> FloatArray:
        """The least and the greatest depth of each of this rank's cells. Collective."""
        depths = self._all_depths[self._cells]
        if depths.shape[1] == 8:  # between the centres of its facets
            depths = np.column_stack([depths[:, facet].mean(axis=1) for facet in FACETS[8]])
        if self.grid:
            return depths[:, [5, 0]]
        return np.column_stack([depths.min(axis=1), depths.max(axis=1)])

    @property
    def node_depths(self) -> FloatArray:
        """The depth of each unknown that this rank owns. Collective."""
        return self._all_depths[self.nodes]

    @cached_property
    def _all_depths(self) -> FloatArray:
        if self.grid:
            return (self.grid.z[-1] - self.grid.z).ravel()
        return self.ranks.broadcast(self._whole.depths() if self._whole else None)

    def layers_at(self, points: FloatArray) -> IntArray:
        """Return the layer at each point, or -1 outside the mesh. Collective."""
        rows, _, _, found = self._locate(points)
        layers = np.full(len(points), -1)
        layers[rows] = found
        return layers

    @cached_property
    def _tree(self) -> Any:
        size = float(np.ptp(self.extent, axis=1).max())
        return dolfinx.geometry.bb_tree(self.mesh, 3, padding=1e-9 * size)

    def _locate(self, points: FloatArray) -> tuple[IntArray, IntArray, FloatArray, IntArray]:
        """Return the points in the mesh, and for each its cell's nodes, their weights and layer.

        A point on a border between ranks is read in one cell, that of the lowest rank.
        """
        if self.grid:
            return self.grid.locate(points)
        corners = versions.cell_nodes(self.mesh)
        none = np.empty(0, dtype=np.int64)
        found = [(none, self._cells[:0], np.empty(self._cells[:0].shape), none)]
        known = np.flatnonzero(np.isfinite(points).all(axis=1))
        for start in range(0, len(known), POINTS_AT_ONCE):
            part = known[start : start + POINTS_AT_ONCE]
            shifted = points[part] - self.centre
            # A bounding box only nominates a cell; the shape functions decide.
            near = dolfinx.geometry.compute_collisions_points(self._tree, shifted)
            point, cell = np.repeat(np.arange(len(part)), np.diff(near.offsets)), near.array
            weights = shape_functions(self.mesh.geometry.x[corners[cell]], shifted[point])
            inside = np.flatnonzero(weights.min(axis=1) >= -SLACK)
            once = inside[np.unique(point[inside], return_index=True)[1]]
            cells = cell[once]
            found.append((part[point[once]], self._cells[cells], weights[once], self.layers[cells]))
        everywhere = [entry for entries in self.ranks.gather(found) for entry in entries]
        rows, nodes, weights, layers = map(np.concatenate, zip(*everywhere, strict=True))
        rows, owner = np.unique(rows, return_index=True)
        return rows, nodes[owner], weights[owner], layers[owner]

    def gather(self, state: FloatArray) -> FloatArray:
        """Return a state at every node of the mesh on the root, and an empty array elsewhere."""
        values = np.zeros(self.node_count if self.ranks.is_root else 0)
        for nodes, part in self._large.gather((self.nodes, state)) or ():
            values[nodes] = part
        return values


def _check_enough_cells(mesh: Mesh | None, ranks: int) -> None:
    if mesh is not None and len(mesh.cells) < ranks:
        raise InputError(f"{ranks} ranks cannot share {len(mesh.cells)} cells; use fewer ranks")


def _cut(mesh: Mesh, ranks: Ranks) -> list[_Piece]:
    """Split a mesh into upright blocks, which cut few of a basin's flat cells apart."""
    owner = np.zeros(len(mesh.cells), dtype=np.int64)
    _bisect(mesh.points[mesh.cells[:, 0], :2], np.arange(len(owner)), range(ranks.size), owner)
    facets = mesh.facet_nodes(mesh.bottom)[:, [0, 1, 2, -1]]
    whole = (
        mesh.ground_nodes,
        facets,
        mesh.points[facets],
        mesh.extent,
        len(mesh.points),
        Grid.of(mesh),
    )
    pieces = []
    for rank in range(ranks.size):
        cells = np.flatnonzero(owner == rank)
        bottom = mesh.bottom[owner[mesh.bottom[:, 0]] == rank]
        bottom[:, 0] = np.searchsorted(cells, bottom[:, 0])
        points = mesh.points[ranks.share(len(mesh.points), rank)]
        pieces.append(_Piece(points, mesh.cells[cells], mesh.layers[cells], bottom, *whole))
    return pieces


def _bisect(positions: FloatArray, cells: IntArray, group: range, owner: IntArray) -> None:
    if len(group) == 1:
        owner[cells] = group[0]
        return
    along = max(positions[cells].T, key=np.ptp)
    cells, half = cells[np.argsort(along, kind="stable")], len(group) // 2
    cut = len(cells) * half // len(group)
    _bisect(positions, cells[:cut], group[:half], owner)
    _bisect(positions, cells[cut:], group[half:], owner)
