"""XDMF, as meshio, DOLFINx and ParaView write it.

A grid with its own points is a piece of the mesh. Other grids borrow those points: to give values
to all the cells, or to list some cells or facets with their tags. Of a time series, the last step
counts.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.readers.meshes.mesh_file import Block, MeshFile, cell_numbers, from_blocks, welded

_DIMENSIONS = {"tet": 3, "hex": 3, "wed": 3, "pyr": 3, "tri": 2, "qua": 2, "edg": 1}
_LOWER_KINDS = ("polyvertex", "polyline", "polygon")
# In a mixed topology, the kind and the number of nodes by code. With 0, the count follows the code.
_MIXED = {
    1: ("polyvertex", 0),
    2: ("polyline", 0),
    3: ("polygon", 0),
    4: ("triangle", 3),
    5: ("quadrilateral", 4),
    6: ("tetrahedron", 4),
    7: ("pyramid", 5),
    8: ("wedge", 6),
    9: ("hexahedron", 8),
    34: ("edge", 3),
    35: ("quadrilateral", 9),
    36: ("triangle", 6),
    37: ("quadrilateral", 8),
    38: ("tetrahedron", 10),
    48: ("hexahedron", 20),
    50: ("hexahedron", 27),
}


def matches(head: bytes) -> bool:
    return b"<Xdmf" in head


def read(path: Path, array: str | None) -> MeshFile:
    grids = list(_leaves(ElementTree.parse(path).getroot()))
    pieces = [grid for grid in grids if _has_own_points(grid)]
    if not pieces:
        raise InputError(f"{path}: holds no grid with both points and cells")
    borrowing = [grid for grid in grids if grid not in pieces]
    for grid in borrowing:
        if grid.find("Topology") is None:
            pieces[0].extend(grid.findall("Attribute"))

    points, blocks = _joined(path, pieces)
    for grid in borrowing:
        if grid.find("Topology") is not None:
            for tagged in _blocks(path, grid):
                blocks = _with_tags(blocks, tagged)
    return from_blocks(path, points, blocks, array)


def _leaves(element: Any) -> Iterator[Any]:
    children = [child for child in element if child.tag in ("Domain", "Grid")]
    if element.get("CollectionType") == "Temporal":
        # Later steps may borrow the mesh of the first, but not its values.
        if children and _has_own_points(children[0]) and not _has_own_points(children[-1]):
            for attribute in children[0].findall("Attribute"):
                children[0].remove(attribute)
            yield children[0]
        children = children[-1:]
    for child in children:
        yield from _leaves(child)
    if element.tag == "Grid" and not children:
        yield element


def _has_own_points(grid: Any) -> bool:
    geometry = grid.find("Geometry")
    has_points = geometry is not None and geometry.find("DataItem") is not None
    return has_points and grid.find("Topology") is not None


def _joined(path: Path, pieces: list[Any]) -> tuple[FloatArray, list[Block]]:
    points = np.empty((0, 3))
    blocks = []
    for piece in pieces:
        blocks += [each._replace(cells=each.cells + len(points)) for each in _blocks(path, piece)]
        geometry = piece.find("Geometry")
        if geometry.get("GeometryType", geometry.get("Type")) in ("XY", "X_Y"):
            raise InputError(f"{path}: is a mesh in two dimensions, and a basin needs three")
        items = [_values(path, item) for item in geometry.findall("DataItem")]
        points = np.vstack([points, np.column_stack(items).reshape(-1, 3)])
    return welded(points, blocks) if len(pieces) > 1 else (points, blocks)


def _blocks(path: Path, grid: Any) -> Iterator[Block]:
    topology = grid.find("Topology")
    kind = (topology.get("TopologyType") or topology.get("Type")).lower()
    if kind != "mixed" and kind not in _LOWER_KINDS and kind[:3] not in _DIMENSIONS:
        raise InputError(f"{path}: its {kind} grid is not read; save it as .vtu with ParaView")
    item = topology.find("DataItem")
    nodes = _values(path, item).astype(np.int64)
    arrays = {
        attribute.get("Name"): _values(path, attribute.find("DataItem"))
        for attribute in grid.findall("Attribute[@Center='Cell']")
    }
    if kind == "mixed":
        kinds, starts = _mixed_cells(path, nodes)
    else:
        count = topology.get("NumberOfElements") or item.get("Dimensions").split()[0]
        starts = np.arange(0, len(nodes), len(nodes) // int(count))
        kinds = {(kind, len(nodes) // int(count)): np.arange(len(starts))}
    for (name, width), which in kinds.items():
        values = {key: each[which] for key, each in arrays.items() if len(each) == len(starts)}
        cells = nodes[starts[which, None] + np.arange(width)]
        yield Block(name, _DIMENSIONS.get(name[:3], 1), cells, values)


def _mixed_cells(path: Path, nodes: IntArray) -> tuple[dict[tuple[str, int], IntArray], IntArray]:
    """Return the cells of each kind and number of nodes, and where each cell's nodes start."""
    kinds: dict[tuple[str, int], list[int]] = {}
    starts: list[int] = []
    entries = nodes.tolist()
    position = 0
    while position < len(entries):
        if entries[position] not in _MIXED:
            raise InputError(f"{path}: has cells of XDMF's type {entries[position]}, not read here")
        kind, width = _MIXED[entries[position]]
        position += 1
        if not width:
            width = max(entries[position], 0)
            position += 1
        kinds.setdefault((kind, width), []).append(len(starts))
        starts.append(position)
        position += width
    return {kind: np.array(which) for kind, which in kinds.items()}, np.array(starts)


def _with_tags(blocks: list[Block], tagged: Block) -> list[Block]:
    """Add facets as a block. Tags of volume cells go to those cells; the others get NaN."""
    if tagged.dimension < 3:
        return [*blocks, tagged]
    updated = []
    for block in blocks:
        arrays = dict(block.arrays)
        if block.dimension == 3 and block.cells.shape[1] == tagged.cells.shape[1]:
            _, numbers = cell_numbers(np.vstack([block.cells, tagged.cells]))
            own, theirs = np.split(numbers, [len(block.cells)])
            for name, values in tagged.arrays.items():
                by_number = np.full(len(numbers), np.nan)
                by_number[theirs] = values
                arrays[name] = by_number[own]
        updated.append(block._replace(arrays=arrays))
    return updated


def _values(path: Path, item: Any) -> FloatArray:
    """Return an item's numbers in one row, from its text or from the file that it names."""
    if item.get("Reference") or item.get("ItemType", "Uniform") != "Uniform":
        raise InputError(f"{path}: derives arrays from others; save it as .vtu with ParaView")
    storage = item.get("Format", "XML")
    if storage == "XML":
        return np.array(item.text.split(), dtype=float)
    name, dataset = item.text.strip().rsplit(":", 1) if storage == "HDF" else (item.text, "")
    file = path.parent / name.strip()
    if not file.is_file():
        raise InputError(f"{path}: its arrays are in {file}, which is missing")
    if storage == "HDF":
        import h5py

        with h5py.File(file) as store:
            return np.asarray(store[dataset][()], dtype=float).ravel()
    letter = item.get("NumberType", item.get("DataType", "Float"))[0].lower()
    order = ">" if item.get("Endian") == "Big" else "<"
    count = np.prod([int(length) for length in item.get("Dimensions").split()])
    number_type = f"{order}{letter}{item.get('Precision', 4)}"
    return np.fromfile(file, number_type, count, offset=int(item.get("Seek", 0))).astype(float)
