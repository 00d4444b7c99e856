"""Mesh files: Gmsh, Exodus, VTU and XDMF."""

import contextlib
import io
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from perthoed.arrays import FloatArray, IntArray
from perthoed.errors import InputError
from perthoed.readers.files import reading

# The corners, in Exodus's order, of each side of a tetrahedron and a hexahedron.
_EXODUS_SIDES = {
    4: np.array([[0, 1, 3], [1, 2, 3], [0, 2, 3], [0, 1, 2]]),
    8: np.array(
        [[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [0, 3, 7, 4], [0, 1, 2, 3], [4, 5, 6, 7]]
    ),
}


@dataclass
class MeshFile:
    """What a mesh file holds. Cells of higher order are cut down to their corners.

    Attributes:
        cells: In VTK's order of corners, shape (cells, 4 or 8).
        arrays: One value per cell, by name.
        default: The array that the format itself sets aside for tags, if it has one.
        names: The numbers of the volume tags that have names.
        surfaces: The nodes of each tagged surface.
        surface_names: The numbers of those that have names.
    """

    points: FloatArray
    cells: IntArray
    arrays: dict[str, FloatArray]
    default: str | None = None
    names: dict[str, int] = field(default_factory=dict)
    surfaces: dict[int, IntArray] = field(default_factory=dict)
    surface_names: dict[str, int] = field(default_factory=dict)


def needs_hdf5(path: Path) -> bool:
    with reading(path, "a mesh"), path.open("rb") as file:
        head = file.read(2000)
    return head.startswith(b"\x89HDF") or b"<Xdmf" in head


def read_mesh_file(path: Path, array: str | None) -> MeshFile:
    """Read a mesh, telling its format from its content. `array` also tags its surfaces."""
    import meshio

    # meshio prints its doubts and goes on; what matters of them is checked here and later.
    with reading(path, "a mesh"), contextlib.redirect_stderr(io.StringIO()):
        with path.open("rb") as file:
            head = file.read(2000)
            file.seek(max(path.stat().st_size - 200, 0))
            tail = file.read()
        if head.startswith((b"CDF", b"\x89HDF")):
            return _read_exodus(path)
        if b"$MeshFormat" in head:
            if not re.search(rb"\$End(Elements|\w+Data|Periodic|[GP]\w+)\s*$", tail):
                raise InputError(
                    f"{path}: the Gmsh file is truncated: its last section is not closed"
                )
            return _from_meshio(path, _read_gmsh(path), array)
        if b"<VTKFile" in head:
            return _from_meshio(path, meshio.vtu.read(str(path)), array)
        if b"<Xdmf" in head:
            return _from_meshio(path, _read_xdmf(path), array)
    raise InputError(f"{path}: is no mesh that perthoed reads: Gmsh, Exodus, VTU or XDMF")


def _corners(path: Path, kinds: list[str]) -> int:
    """Return the number of corners that all the volume cells have."""
    counts = {{"tet": 4, "hex": 8}.get(kind[:3].lower(), 0) for kind in kinds}
    if len(counts) != 1 or 0 in counts:
        raise InputError(
            f"{path}: its volume cells must be all tetrahedra or all hexahedra, "
            f"but it has {', '.join(sorted(set(kinds))) or 'none'}"
        )
    return counts.pop()


def _from_meshio(path: Path, mesh: Any, array: str | None) -> MeshFile:
    volumes = [index for index, block in enumerate(mesh.cells) if block.dim == 3]
    corners = _corners(path, [mesh.cells[index].type for index in volumes])
    data = {
        name: [np.ravel(block) for block in blocks]
        for name, blocks in mesh.cell_data.items()
        if all(np.size(blocks[index]) == len(mesh.cells[index]) for index in volumes)
    }
    result = MeshFile(
        np.asarray(mesh.points, dtype=float),
        np.vstack([mesh.cells[index].data[:, :corners] for index in volumes]).astype(np.int64),
        {
            name: np.concatenate([blocks[index] for index in volumes])
            for name, blocks in data.items()
        },
    )
    for name in ("gmsh:geometrical", "gmsh:physical"):
        if name in data and result.arrays[name].any():
            result.default = name
    for name, value in mesh.field_data.items():
        # Gmsh numbers its surfaces and its volumes separately.
        if np.shape(value) == (2,) and value[1] in (2, 3):
            (result.names if value[1] == 3 else result.surface_names)[name] = int(value[0])
    tagging = data.get(result.default or array or next(iter(data), ""), [])
    for block, tags in zip(mesh.cells, tagging, strict=False):
        for tag in np.unique(tags).tolist() if block.dim == 2 else []:
            earlier = result.surfaces.get(int(tag), np.empty(0, dtype=np.int64))
            result.surfaces[int(tag)] = np.union1d(earlier, block.data[tags == tag])
    # A surface may be in several of Gmsh's groups, of which the tags hold just one.
    for name in result.surface_names.keys() & mesh.cell_sets.keys():
        parts = zip(mesh.cells, mesh.cell_sets[name], strict=True)
        nodes = [block.data[members].ravel() for block, members in parts]
        result.surfaces[result.surface_names[name]] = np.concatenate(nodes)
    return result


def _read_gmsh(path: Path) -> Any:
    import meshio

    try:
        return meshio.gmsh.read(path)
    except ValueError as error:
        if "gmsh:physical" not in str(error):
            raise
        raise InputError(
            f"{path}: some of its elements are in no physical group; save it with Mesh.SaveAll = 0"
        ) from None


def _read_xdmf(path: Path) -> Any:
    """Read one grid through meshio, or the several grids in which DOLFINx writes its tags."""
    import h5py
    import meshio

    grids = [
        grid for grid in ElementTree.parse(path).iter("Grid") if grid.find("Topology") is not None
    ]
    if len(grids) < 2:
        return meshio.xdmf.read(path)

    def item(element: Any) -> Any:
        node = element.find("DataItem")
        if node.get("Format") != "HDF":
            return np.array(node.text.split(), dtype=float).reshape(
                int(node.get("Dimensions").split()[0]), -1
            )
        file, _, dataset = node.text.strip().rpartition(":")
        with h5py.File(path.parent / file) as store:
            return store[dataset][()]

    blocks, tags, name = [], [], "tags"
    for grid in grids:
        topology, attribute = grid.find("Topology"), grid.find("Attribute[@Center='Cell']")
        kind = meshio.xdmf.common.xdmf_to_meshio_type[topology.get("TopologyType").capitalize()]  # type: ignore[union-attr]
        if attribute is not None:
            blocks.append((kind, item(topology).astype(np.int64)))
            tags.append(item(attribute))
            name = attribute.get("Name", name) if kind[:3] in ("tet", "hex") else name
    if sum(len(cells) for kind, cells in blocks if kind[:3] in ("tet", "hex")) != len(
        item(grids[0].find("Topology"))
    ):
        raise InputError(f"{path}: must hold one grid of tags that covers each cell once")
    return meshio.Mesh(item(grids[0].find("Geometry")), blocks, cell_data={name: tags})


def _read_exodus(path: Path) -> MeshFile:
    import netCDF4

    # From memory, the library refuses to read past the end; from a file it would pad with zeros.
    with netCDF4.Dataset("mesh", memory=path.read_bytes()) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        variables = file.variables

        def labels(name: str) -> list[str]:
            rows = variables[name][:] if name in variables else []
            return [row.tobytes().split(b"\0")[0].decode(errors="replace").strip() for row in rows]

        def numbered(kind: str) -> tuple[list[int], dict[str, int]]:
            """A block or set is known by its id, not by its place in the file."""
            ids = variables[f"{kind}_prop1"][:].tolist() if f"{kind}_prop1" in variables else []
            return ids, {
                name: id_ for name, id_ in zip(labels(f"{kind}_names"), ids, strict=False) if name
            }

        ids, names = numbered("eb")
        blocks = {
            n: variables[f"connect{n}"]
            for n in range(1, len(ids) + 1)
            if f"connect{n}" in variables
        }
        flat = ("TRI", "QUA", "SHE", "BAR", "BEA", "EDG", "TRU")
        volumes = {
            n: block for n, block in blocks.items() if not block.elem_type.upper().startswith(flat)
        }
        corners = _corners(path, [block.elem_type for block in volumes.values()])
        axes = (
            variables["coord"][:]
            if "coord" in variables
            else [variables[f"coord{a}"][:] for a in "xyz"]
        )
        mesh = MeshFile(
            np.column_stack(list(axes)).astype(float),
            np.vstack([block[:, :corners] for block in volumes.values()]).astype(np.int64) - 1,
            {
                "block": np.concatenate(
                    [np.full(len(block), ids[n - 1]) for n, block in volumes.items()]
                )
            },
            "block",
            names,
        )
        for number, name in enumerate(labels("name_elem_var"), start=1):
            keys = [f"vals_elem_var{number}eb{n}" for n in volumes]
            if all(key in variables and len(variables[key]) for key in keys):
                mesh.arrays[name] = np.concatenate([variables[key][-1] for key in keys])
        # Side sets count elements through all blocks, flat ones too.
        is_volume = np.concatenate(
            [np.full(len(block), n in volumes) for n, block in blocks.items()]
        )
        ids, mesh.surface_names = numbered("ss")
        for number, id_ in enumerate(ids, start=1):
            if f"elem_ss{number}" in variables:
                elements, sides = (
                    variables[f"{part}_ss{number}"][:] - 1 for part in ("elem", "side")
                )
                cells, solid = np.cumsum(is_volume)[elements] - 1, is_volume[elements]
                mesh.surfaces[id_] = mesh.cells[
                    cells[solid, None], _EXODUS_SIDES[corners][sides[solid]]
                ].ravel()
        return mesh
