"""VTK's unstructured grids in XML, whole or in pieces, read by VTK."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.readers.formats import head_of
from perthoed.readers.meshes.mesh_file import Block, MeshFile, from_blocks, welded

# A voxel's corners, in a hexahedron's order.
VOXEL_ORDER = [0, 1, 3, 2, 4, 5, 7, 6]
GHOSTS = "vtkGhostType"


def matches(head: bytes) -> bool:
    return b"<VTKFile" in head and b"UnstructuredGrid" in head


def read(path: Path, array: str | None) -> MeshFile:
    from vtkmodules import vtkCommonCore, vtkIOXML
    from vtkmodules.util.numpy_support import vtk_to_numpy

    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 200, 0))
        if b"</VTKFile>" not in file.read():
            raise InputError(f"{path}: the VTU file is truncated: it is not closed")
    # VTK reports a fault in this window, and goes on.
    messages = vtkCommonCore.vtkStringOutputWindow()
    vtkCommonCore.vtkOutputWindow.SetInstance(messages)
    reader: Any = vtkIOXML.vtkXMLUnstructuredGridReader()
    if b"PUnstructuredGrid" in head_of(path):
        reader = vtkIOXML.vtkXMLPUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    if fault := re.search(r"ERROR.*\n.*?\): (.*)", messages.GetOutput()):
        raise ValueError(fault[1])

    grid = reader.GetOutput()
    blocks = list(_blocks(grid))
    points = vtk_to_numpy(grid.GetPoints().GetData()) if blocks else np.empty((0, 3))
    if reader.GetNumberOfPieces() > 1:
        points, blocks = welded(points, blocks)
    return from_blocks(path, points, blocks, array)


def _blocks(grid: Any) -> Iterator[Block]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    if not grid.GetNumberOfCells():
        return
    data = grid.GetCellData()
    # For an array of text, GetArray gives None.
    numeric = filter(None, map(data.GetArray, range(data.GetNumberOfArrays())))
    arrays = {
        each.GetName(): vtk_to_numpy(each).astype(float)
        for each in numeric
        if each.GetNumberOfComponents() == 1
    }
    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    nodes = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    # VTK 9.6 renamed this method.
    types = vtk_to_numpy(getattr(grid, "GetCellTypesArray", grid.GetCellTypes)())
    # A piece repeats its neighbours' cells as ghosts.
    is_own = arrays.pop(GHOSTS, np.zeros(len(types))) % 2 == 0
    shapes = np.column_stack([types, np.diff(offsets)])
    for cell_type, width in np.unique(shapes[is_own], axis=0):
        which = np.flatnonzero(is_own & (shapes == (cell_type, width)).all(axis=1))
        cells = nodes[offsets[which, None] + np.arange(width)]
        example = grid.GetCell(int(which[0]))
        kind = re.sub(r"vtk(\w*Quadratic|Lagrange|Bezier)?", "", example.GetClassName()).lower()
        if kind == "voxel":
            kind = "hexahedron"
            cells = cells[:, VOXEL_ORDER]
        values = {name: each[which] for name, each in arrays.items()}
        yield Block(kind, example.GetCellDimension(), cells, values)
