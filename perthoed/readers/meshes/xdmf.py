"""XDMF: one grid, which meshio reads, or the several grids in which DOLFINx writes its tags."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from perthoed.errors import InputError
from perthoed.readers.meshes.conversion import from_meshio
from perthoed.readers.meshes.mesh_file import MeshFile


def matches(head: bytes) -> bool:
    return b"<Xdmf" in head


def read(path: Path, array: str | None) -> MeshFile:
    import meshio

    document = ElementTree.parse(path)
    grids = [grid for grid in document.iter("Grid") if grid.find("Topology") is not None]
    mesh = meshio.xdmf.read(path) if len(grids) < 2 else _join_grids(path, grids)
    return from_meshio(path, mesh, array)


def _join_grids(path: Path, grids: list[Any]) -> Any:
    """Return a meshio mesh with the first grid's points, and the cells of the grids with tags."""
    import meshio

    blocks = []
    tags = []
    array_name = "tags"
    tagged_cells = 0
    for grid in grids:
        topology = grid.find("Topology")
        kind = meshio.xdmf.common.xdmf_to_meshio_type[topology.get("TopologyType").capitalize()]
        attribute = grid.find("Attribute[@Center='Cell']")
        if attribute is None:
            continue
        cells = _data_item(path, topology).astype(np.int64)
        blocks.append((kind, cells))
        tags.append(_data_item(path, attribute))
        if kind.startswith(("tet", "hex")):
            array_name = attribute.get("Name", array_name)
            tagged_cells += len(cells)
    if tagged_cells != len(_data_item(path, grids[0].find("Topology"))):
        raise InputError(f"{path}: must hold one grid of tags that covers each cell once")
    points = _data_item(path, grids[0].find("Geometry"))
    return meshio.Mesh(points, blocks, cell_data={array_name: tags})


def _data_item(path: Path, element: Any) -> Any:
    """Return an element's array, from its text or from the HDF5 file that it names."""
    import h5py

    item = element.find("DataItem")
    if item.get("Format") != "HDF":
        values = np.array(item.text.split(), dtype=float)
        rows = int(item.get("Dimensions").split()[0])
        return values.reshape(rows, -1)
    file, _, dataset = item.text.strip().rpartition(":")
    with h5py.File(path.parent / file) as store:
        return store[dataset][()]
