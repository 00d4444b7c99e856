"""One small mesh, in every format."""

import meshio
import netCDF4
import numpy as np

from perthoed.basin.meshing import layered_mesh
from perthoed.geology.geometry import read_geometry
from perthoed.geology.mesh import VTK_ORDER, grid_mesh
from perthoed.study.schema import StudyFile
from tests.support.processes import one_rank, python
from tests.support.studies import small_study

# Two layers of hexahedra in map coordinates, tagged 7 above 3.
BOX = grid_mesh(
    np.linspace(5e5, 5.04e5, 3),
    np.linspace(7e6, 7.003e6, 4),
    np.linspace(-2000, 0, 5)[:, None, None] + np.zeros((4, 3)),
    np.repeat([1, 1, 0, 0], 6).reshape(4, 3, 2),
)
CELLS, TAGS = BOX.cells[:, VTK_ORDER[8]], np.array([7, 3])[BOX.layers]
NO_SURFACES = {"top": None, "bottom": None, "cells": None}


def layers(*tags):
    return [
        {"name": f"L{index}", "conductivity": 2 + index, "tags": list(own)}
        for index, own in enumerate(tags)
    ]


def load(path, tags=([7], [3]), key="mesh", **basin):
    study = small_study(basin=NO_SURFACES | {key: str(path)} | basin, layers=layers(*tags))
    return read_geometry(StudyFile.model_validate(study), layered_mesh).mesh


def write_vtu(path, points=BOX.points, cells=CELLS, kind="hexahedron"):
    tags = np.resize(TAGS, len(cells))
    meshio.write(
        path,
        meshio.Mesh(
            points, [(kind, cells)], cell_data={"MaterialIDs": [0 * tags], "LAYER": [tags]}
        ),
    )
    return path


def write_xdmf(path):
    """In another process, as h5py does not work beside DOLFINx."""
    code = "import sys, meshio; meshio.read(sys.argv[1]).write(sys.argv[2])"
    python("-c", code, write_vtu(path.with_suffix(".vtu")), path, check=True)
    return path


def write_gmsh(path, version=4.1, change=None, **options):
    """Write through Gmsh itself, with gaps in the node numbers and a surface that reuses a tag."""
    import gmsh

    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    numbers = 5 + 3 * np.arange(len(BOX.points))
    for tag, name in ((7, "Shale"), (3, "Granite")):
        gmsh.model.addDiscreteEntity(3, tag)
        if tag == 7:
            gmsh.model.mesh.addNodes(3, tag, numbers, BOX.points.ravel())
        gmsh.model.mesh.addElementsByType(tag, 5, [], numbers[CELLS[tag == TAGS]].ravel())
        gmsh.model.addPhysicalGroup(3, [tag], tag, name)
    gmsh.model.addDiscreteEntity(2, 1)
    gmsh.model.mesh.addElementsByType(
        1, 3, [], numbers[BOX.facet_nodes(BOX.bottom[:2])[:, [0, 1, 3, 2]]].ravel()
    )
    gmsh.model.addPhysicalGroup(2, [1], 7, "Inflow")
    if change:
        change(gmsh.model)
    for name, value in (options | {"MshFileVersion": version}).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(str(path))
    gmsh.finalize()
    return path


def write_exodus(path):
    """The blocks are stored out of the order of their ids."""
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:

        def put(name, values):
            values = np.asarray(values)
            axes = [
                file.createDimension(f"{name}{axis}", length)
                for axis, length in enumerate(values.shape)
            ]
            variable = file.createVariable(
                name, "i4" if values.dtype.kind == "i" else values.dtype, axes
            )
            variable[:] = values
            return variable

        put("eb_prop1", [7, 3])
        put("eb_names", np.array([b"Shale", b"Granite"], "S9").view("S1").reshape(2, 9))
        for name, values in (("ss_prop1", [7]), ("elem_ss1", [13, 14]), ("side_ss1", [5, 5])):
            put(name, values)
        for number, tag in enumerate((7, 3), start=1):
            put(f"connect{number}", CELLS[tag == TAGS] + 1).elem_type = "HEX8"
        put("coord", BOX.points.T)
    return path


def write_dolfinx(path):
    import dolfinx

    mesh = dolfinx.mesh.create_box(one_rank().comm, BOX.extent.T, [2, 3, 4])
    cells = np.arange(144, dtype=np.int32)
    values = np.where(dolfinx.mesh.compute_midpoints(mesh, 3, cells)[:, 2] > -1000, 7, 3).astype(
        np.int32
    )
    with dolfinx.io.XDMFFile(mesh.comm, path, "w") as file:
        file.write_mesh(mesh)
        file.write_meshtags(dolfinx.mesh.meshtags(mesh, 3, cells, values), mesh.geometry)
    return path


WRITERS = {
    "a.vtu": write_vtu,
    "a.xdmf": write_xdmf,
    "dolfinx.xdmf": write_dolfinx,
    "a.e": write_exodus,
    "41.msh": write_gmsh,
    "41binary.msh": lambda path: write_gmsh(path, Binary=1),
    "22.msh": lambda path: write_gmsh(path, 2.2),
    "22binary.msh": lambda path: write_gmsh(path, 2.2, Binary=1),
}


IDS = np.tile([3.0, 3, 7, 8], (2, 3, 1))
EXTENT = {"x": [5e5, 5.04e5], "y": [7e6, 7.003e6], "top": 0, "bottom": -2000}


def write_voxels(folder, form):
    path = folder / ("ids.npy" if form in ("block", "flat") else "ids.txt")
    centres = BOX.points[BOX.cells].mean(axis=1)
    if form == "table":
        np.savetxt(
            path, np.column_stack([centres, IDS.T.ravel()])[::-1], "%.1f", ",", header="x,y,z,id"
        )
        return path, {}
    (np.savetxt if form == "text" else np.save)(path, IDS if form == "block" else IDS.ravel())
    return path, EXTENT | {"cells": [2, 3, 4]}
