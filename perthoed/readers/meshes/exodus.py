"""Exodus II, in netCDF or HDF5.

The names of its variables count blocks and sets from 1, by their place in the file. Users know a
block or a set by its id instead.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.readers.meshes.mesh_file import MeshFile, count_corners

# How the names of elements without a volume start.
_FLAT_KINDS = ("TRI", "QUA", "SHE", "BAR", "BEA", "EDG", "TRU")
# The corners, in Exodus's order, of each side of a tetrahedron and a hexahedron.
_SIDES = {
    4: np.array([[0, 1, 3], [1, 2, 3], [0, 2, 3], [0, 1, 2]]),
    8: np.array(
        [[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [0, 3, 7, 4], [0, 1, 2, 3], [4, 5, 6, 7]]
    ),
}

Variables = Mapping[str, Any]
Blocks = dict[int, Any]  # the connectivity of each, by its place in the file


def matches(head: bytes) -> bool:
    return head.startswith((b"CDF", b"\x89HDF"))


def read(path: Path) -> MeshFile:
    import netCDF4

    # From memory, the library refuses to read past the end; from a file it would pad with zeros.
    with netCDF4.Dataset("mesh", memory=path.read_bytes()) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        _check_whole_mesh(path, file)
        return _from_variables(path, file.variables)


def _check_whole_mesh(path: Path, file: Any) -> None:
    if not {"coord", "coordx"} & file.variables.keys():
        raise InputError(
            f"{path}: is a netCDF or HDF5 file, but no Exodus mesh; name the .xdmf file that goes "
            "with it, or save the mesh as .vtu with ParaView or meshio"
        )
    sizes = {name: len(dimension) for name, dimension in file.dimensions.items()}
    if sizes.get("num_dim", 3) != 3:
        raise InputError(f"{path}: is a mesh in two dimensions, and a basin needs three")
    if sizes.get("num_processors", 1) > 1:
        raise InputError(f"{path}: is one of {sizes['num_processors']} pieces; join them with epu")


def _from_variables(path: Path, variables: Variables) -> MeshFile:
    block_ids, block_names = _ids_and_names(variables, "eb")
    blocks = {
        place: variables[f"connect{place}"]
        for place in range(1, len(block_ids) + 1)
        if f"connect{place}" in variables
    }
    volumes = {
        place: block
        for place, block in blocks.items()
        if not block.elem_type.upper().startswith(_FLAT_KINDS)
    }
    corners = count_corners(path, [block.elem_type for block in volumes.values()])
    points = _points(variables)
    cells = np.vstack([block[:, :corners] for block in volumes.values()]).astype(np.int64) - 1
    tags = [np.full(len(block), block_ids[place - 1]) for place, block in volumes.items()]
    arrays = {"block": np.concatenate(tags)} | _element_arrays(variables, volumes)
    set_ids, set_names = _ids_and_names(variables, "ss")
    surfaces = _side_sets(variables, set_ids, blocks, volumes, cells)
    return MeshFile(points, cells, arrays, "block", block_names, surfaces, set_names)


def _labels(variables: Variables, name: str) -> list[str]:
    if name not in variables:
        return []
    padded = [row.tobytes() for row in variables[name][:]]
    return [label.split(b"\0")[0].decode(errors="replace").strip() for label in padded]


def _ids_and_names(variables: Variables, kind: str) -> tuple[list[int], dict[str, int]]:
    """Return the ids of the element blocks ("eb") or side sets ("ss"), and those with names."""
    ids = variables[f"{kind}_prop1"][:].tolist() if f"{kind}_prop1" in variables else []
    names = _labels(variables, f"{kind}_names")
    return ids, {name: number for name, number in zip(names, ids, strict=False) if name}


def _points(variables: Variables) -> FloatArray:
    if "coord" in variables:
        axes = list(variables["coord"][:])
    else:
        axes = [variables[f"coord{axis}"][:] for axis in "xyz"]
    return np.column_stack(axes).astype(float)


def _element_arrays(variables: Variables, volumes: Blocks) -> dict[str, FloatArray]:
    """Return the last time step of each variable that all the volume blocks have."""
    arrays = {}
    for number, name in enumerate(_labels(variables, "name_elem_var"), start=1):
        keys = [f"vals_elem_var{number}eb{place}" for place in volumes]
        if all(key in variables and len(variables[key]) for key in keys):
            arrays[name] = np.concatenate([variables[key][-1] for key in keys])
    return arrays


def _side_sets(
    variables: Variables, set_ids: list[int], blocks: Blocks, volumes: Blocks, cells: IntArray
) -> dict[int, IntArray]:
    """Return the nodes of each side set, by its id."""
    # Side sets count elements through all blocks, flat ones too.
    is_volume = np.concatenate(
        [np.full(len(block), place in volumes) for place, block in blocks.items()]
    )
    cell_of_element = np.cumsum(is_volume) - 1
    side_corners = _SIDES[cells.shape[1]]
    surfaces = {}
    for place, set_id in enumerate(set_ids, start=1):
        if f"elem_ss{place}" not in variables:
            continue
        elements = variables[f"elem_ss{place}"][:] - 1
        sides = variables[f"side_ss{place}"][:] - 1
        solid = is_volume[elements]
        owners = cell_of_element[elements][solid]
        surfaces[set_id] = cells[owners[:, None], side_corners[sides[solid]]].ravel()
    return surfaces
