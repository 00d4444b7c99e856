"""Tetrahedra that follow the ground and the layers.

Gmsh triangulates the footprint, and the triangles are drawn down through each layer. Where a
layer pinches out, its nodes merge and its cells vanish. That holds for any surfaces, whereas a
free mesh between surfaces that touch often fails.
"""

import itertools
from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray, IntArray
from perthoed.errors import InputError
from perthoed.geology.mesh import Mesh
from perthoed.geology.stack import Stack

# Cells at the bottom are this many times as thick as those at the ground.
GRADING = 4.0
# A layer thinner than this share of the top cells' thickness has pinched out.
THINNEST = 0.01


def layered_mesh(stack: Stack, cells: tuple[int, int, int], notes: list[str]) -> Mesh:
    """Return a mesh with about as many nodes as a grid of `cells`."""
    positions, triangles = _triangulate(stack.footprint, cells[:2])
    surfaces = stack.sample(positions, notes)
    top, thickness = surfaces[0], surfaces[0] - surfaces[-1]
    # In this coordinate, 0 at the ground and 1 at the bottom, even steps grow geometrically.
    graded = np.log1p((GRADING - 1) * (top - surfaces) / thickness) / np.log(GRADING)
    for above, base in itertools.pairwise(graded[:-1]):
        base[:] = np.where(base - above < THINNEST / cells[2], above, base)
    graded[graded > 1 - THINNEST / cells[2]] = 1.0

    points, tetrahedra, layers = [np.column_stack([positions, top])], [], []
    upper, level, count = np.arange(len(top)), graded[0], len(top)
    for layer, (above, base) in enumerate(itertools.pairwise(graded)):
        # Each column takes the steps that its own thickness needs, so thin parts get no slivers.
        steps = np.where(base > above, np.maximum(np.rint((base - above) * cells[2]), 1), 0)
        most = int(steps.max())
        for step in range(1, most + 1):
            reached = above + (base - above) * np.floor(steps * step / most + 0.5) / np.maximum(
                steps, 1
            )
            moves = np.floor(steps * step / most + 0.5) > np.floor(steps * (step - 1) / most + 0.5)
            level = np.where(moves, reached, level)
            lower = np.where(moves, count + np.cumsum(moves) - 1, upper)
            depths = thickness * (GRADING**level - 1) / (GRADING - 1)
            points.append(np.column_stack([positions, top - depths])[moves])
            tetrahedra.append(_split_prisms(upper[triangles], lower[triangles]))
            layers.append(np.full(len(tetrahedra[-1]), layer))
            upper, count = lower, count + int(moves.sum())
    nodes, corners = np.vstack(points), np.vstack(tetrahedra)
    inverted = np.linalg.det(nodes[corners[:, 1:]] - nodes[corners[:, :1]]) < 0
    corners[inverted, :2] = corners[inverted, 1::-1]
    ground, bottom = (_facets_within(corners, sheet) for sheet in (np.arange(len(top)), upper))
    return Mesh(nodes, corners, np.concatenate(layers), ground, bottom)


def write_gmsh(path: Path, mesh: Mesh, names: list[str]) -> None:
    """Save as Gmsh 2.2: the layers are volumes 1, 2, ..., with the surfaces "top" and "bottom"."""
    import meshio

    blocks = [("triangle", mesh.facet_nodes(facets)) for facets in (mesh.top, mesh.bottom)]
    tags = [np.full(len(mesh.top), 1), np.full(len(mesh.bottom), 2), mesh.layers + 1]
    groups = {"top": [1, 2], "bottom": [2, 2]}
    groups |= {
        " ".join(name.replace('"', "'").split()): [index + 1, 3] for index, name in enumerate(names)
    }
    data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    saved = meshio.Mesh(
        mesh.points, [*blocks, ("tetra", mesh.cells)], cell_data=data, field_data=groups
    )
    meshio.gmsh.write(path, saved, fmt_version="2.2", binary=True)


def _triangulate(footprint: FloatArray, counts: tuple[int, ...]) -> tuple[FloatArray, IntArray]:
    """Return points, and triangles with their corners in increasing order."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise InputError(
            f'mesher = "gmsh" needs Gmsh, which did not load ({error}); on Debian or Ubuntu: apt '
            "install libgl1 libglu1-mesa libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"
        ) from None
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
    both = np.hstack([upper, lower])
    return np.vstack([both[upper[:, c] != lower[:, c], c : c + 4] for c in range(3)])


def _facets_within(tetrahedra: IntArray, sheet: IntArray) -> IntArray:
    """Return the rows (cell, facet) of the facets whose corners all lie on a sheet of nodes."""
    on_sheet = np.isin(tetrahedra, sheet)
    cells = np.flatnonzero(on_sheet.sum(axis=1) == 3)
    return np.column_stack([cells, on_sheet[cells].argmin(axis=1)])
