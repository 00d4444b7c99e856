"""Write a mesh for other programs."""

from pathlib import Path

import numpy as np

from perthoed.geology.mesh import VTK_ORDER, Mesh
from perthoed.numerics.arrays import FloatArray


def write_vtu(path: Path, mesh: Mesh, nodal: dict[str, FloatArray]) -> None:
    """Save for ParaView, with the named values at the nodes, and each cell's layer."""
    import meshio

    corners = mesh.cells.shape[1]
    cell_type = "tetra" if corners == 4 else "hexahedron"
    cells = mesh.cells[:, VTK_ORDER[corners]].astype(np.int32)
    saved = meshio.Mesh(
        mesh.points,
        [(cell_type, cells)],
        point_data=nodal,
        cell_data={"layer": [mesh.layers.astype(np.int32)]},
    )
    meshio.vtu.write(path, saved, compression=None)


def write_gmsh(path: Path, mesh: Mesh, names: list[str]) -> None:
    """Save as Gmsh 2.2: the layers are volumes 1, 2, ..., with the surfaces "top" and "bottom"."""
    import meshio

    blocks = [
        ("triangle", mesh.facet_nodes(mesh.top)),
        ("triangle", mesh.facet_nodes(mesh.bottom)),
        ("tetra", mesh.cells),
    ]
    tags = [np.full(len(mesh.top), 1), np.full(len(mesh.bottom), 2), mesh.layers + 1]
    groups = {"top": [1, 2], "bottom": [2, 2]}  # each group's tag and dimension
    for tag, name in enumerate(names, start=1):
        # The file holds a name on one line, between double quotes.
        quotable = " ".join(name.replace('"', "'").split())
        groups[quotable] = [tag, 3]
    saved = meshio.Mesh(
        mesh.points,
        blocks,
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data=groups,
    )
    meshio.gmsh.write(path, saved, fmt_version="2.2", binary=True)
