"""Tetrahedra that follow the ground and the layers.

Gmsh triangulates the footprint, and the triangles are drawn down through each layer. Where a
layer pinches out, its nodes merge and its cells vanish. That holds for any surfaces, whereas a
free mesh between surfaces that touch often fails.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from perthoed.geology.layer_grid import depth_shares, graded_levels
from perthoed.geology.mesh import Mesh
from perthoed.geology.stack import Stack
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.readers.meshes.msh import load_gmsh

# A layer thinner than this share of the top cells' thickness has pinched out.
THINNEST = 0.01


def layered_mesh(stack: Stack, cells: tuple[int, int, int]) -> Mesh:
    """Return a mesh with about as many nodes as a grid of `cells`."""
    positions, triangles = _triangulate(stack.footprint, cells[:2])
    surfaces = stack.sample(positions)
    top = surfaces[0]
    thickness = top - surfaces[-1]

    # A sheet has one node in each column. It sinks step by step, and leaves prisms above it.
    ground_sheet = np.arange(len(positions))
    sheet = ground_sheet
    node_count = len(positions)
    points = [np.column_stack([positions, top])]
    tetrahedra = []
    layers = []
    for layer, (above, base) in enumerate(itertools.pairwise(_pinched_levels(surfaces, cells[2]))):
        for moves, levels in _steps_down(above, base, cells[2]):
            depths = thickness * depth_shares(levels)
            points.append(np.column_stack([positions, top - depths])[moves])
            next_sheet = np.where(moves, node_count + np.cumsum(moves) - 1, sheet)
            new_cells = _split_prisms(sheet[triangles], next_sheet[triangles])
            tetrahedra.append(new_cells)
            layers.append(np.full(len(new_cells), layer))
            sheet = next_sheet
            node_count += int(moves.sum())

    nodes = np.vstack(points)
    corners = _oriented(nodes, np.vstack(tetrahedra))
    ground = _facets_within(corners, ground_sheet)
    bottom = _facets_within(corners, sheet)
    return Mesh(nodes, corners, np.concatenate(layers), ground, bottom)


def _pinched_levels(surfaces: FloatArray, vertical_cells: int) -> FloatArray:
    """Return the surfaces as graded levels. Layers that are too thin pinch out."""
    levels = graded_levels(surfaces)
    thinnest = THINNEST / vertical_cells
    for above, base in itertools.pairwise(levels[:-1]):
        base[:] = np.where(base - above < thinnest, above, base)
    levels[levels > 1 - thinnest] = 1.0
    return levels


def _steps_down(
    above: FloatArray, base: FloatArray, vertical_cells: int
) -> Iterator[tuple[BoolArray, FloatArray]]:
    """Yield, for each step through a layer, which columns move and the levels that they reach.

    Each column takes the steps that its own thickness needs, so thin parts get no slivers.
    """
    needed = np.where(base > above, np.maximum(np.rint((base - above) * vertical_cells), 1), 0)
    most = int(needed.max())
    taken_before = np.zeros(len(needed))
    for step in range(1, most + 1):
        taken = np.floor(needed * step / most + 0.5)
        yield taken > taken_before, above + (base - above) * taken / np.maximum(needed, 1)
        taken_before = taken


def _oriented(nodes: FloatArray, tetrahedra: IntArray) -> IntArray:
    """Return the tetrahedra with two corners swapped where the volume is negative."""
    inverted = np.linalg.det(nodes[tetrahedra[:, 1:]] - nodes[tetrahedra[:, :1]]) < 0
    return np.where(inverted[:, None], tetrahedra[:, [1, 0, 2, 3]], tetrahedra)


def _triangulate(footprint: FloatArray, counts: tuple[int, ...]) -> tuple[FloatArray, IntArray]:
    """Return points, and triangles with their corners in increasing order."""
    gmsh = load_gmsh('mesher = "gmsh"')
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        # Meshed in units of cells; this size gives a triangular mesh one node per unit square.
        for option in ("Mesh.MeshSizeMin", "Mesh.MeshSizeMax"):
            gmsh.option.setNumber(option, 1.075)
        gmsh.model.occ.addRectangle(0, 0, 0, *counts)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(2)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        corners = gmsh.model.mesh.getElementsByType(2)[1]
    finally:
        gmsh.finalize()
    order = np.argsort(tags)
    shares = np.clip(coordinates.reshape(-1, 3)[order, :2] / counts, 0, 1)
    triangles = np.sort(np.searchsorted(tags[order], corners).reshape(-1, 3), axis=1)
    return footprint[:, 0] + shares * np.ptp(footprint, axis=1), triangles


def _split_prisms(upper: IntArray, lower: IntArray) -> IntArray:
    """Return one tetrahedron for each upright edge that has a length.

    Going through the corners in increasing order makes neighbours split their shared side alike.
    """
    prisms = np.hstack([upper, lower])
    has_length = upper != lower
    return np.vstack([prisms[has_length[:, edge], edge : edge + 4] for edge in range(3)])


def _facets_within(tetrahedra: IntArray, sheet: IntArray) -> IntArray:
    """Return the rows (cell, facet) of the facets whose corners all lie on a sheet of nodes."""
    on_sheet = np.isin(tetrahedra, sheet)
    cells = np.flatnonzero(on_sheet.sum(axis=1) == 3)
    return np.column_stack([cells, on_sheet[cells].argmin(axis=1)])
