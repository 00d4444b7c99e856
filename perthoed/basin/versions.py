"""Everything that differs between DOLFINx 0.9, 0.10 and 0.11."""

from typing import Any

import dolfinx
import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray

DOLFINX_VERSION: str = dolfinx.__version__


def create_mesh(comm: Any, cells: IntArray, points: FloatArray, domain: Any) -> Any:
    """Build a mesh in which every cell stays on the rank that passed it."""

    def stay(*_: Any) -> Any:  # the arguments differ by version, and none is needed
        owners = dolfinx.graph.adjacencylist(np.full((len(cells), 1), comm.rank, dtype=np.int32))
        return getattr(owners, "_cpp_object", owners)  # wrapped from 0.10 on

    # By keyword: the element and the points changed places in 0.10.
    return dolfinx.mesh.create_mesh(
        comm, cells=cells, x=points, e=domain, partitioner=stay if comm.size > 1 else None
    )


def cell_nodes(mesh: Any) -> IntArray:
    """Return each cell's rows of `mesh.geometry.x`."""
    geometry = mesh.geometry
    return np.asarray(
        geometry.dofmaps[0] if hasattr(type(geometry), "dofmaps") else geometry.dofmap
    )
