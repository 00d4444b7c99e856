"""What the readers of all mesh formats return, and how they build it from blocks of cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray

_CORNERS = {"tet": 4, "hex": 8}
# Meshes that were converted from Gmsh's files keep its tags under these names.
GMSH_ARRAYS = ("gmsh:physical", "gmsh:geometrical")


@dataclass(frozen=True)
class MeshFile:
    """What a mesh file holds. Cells of higher order are cut down to their corners.

    Attributes:
        points: Shape (nodes, 3).
        cells: In VTK's order of corners, shape (cells, 4 or 8).
        arrays: One value per cell, by name.
        tag_array: The array that the format itself sets aside for tags, if it has one.
        volume_names: The numbers of the volume tags that have names.
        surfaces: The nodes of each tagged surface.
        surface_names: The numbers of those that have names.
        groups: The cells of each volume tag, in a format that lets a cell have several.
    """

    points: FloatArray
    cells: IntArray
    arrays: dict[str, FloatArray]
    tag_array: str | None
    volume_names: dict[str, int]
    surfaces: dict[int, IntArray]
    surface_names: dict[str, int]
    groups: dict[int, IntArray] = field(default_factory=dict)


class Block(NamedTuple):
    """Cells of one kind, with all their nodes and their values in each array."""

    kind: str
    dimension: int
    cells: IntArray
    arrays: dict[str, FloatArray]


def count_corners(path: Path, kinds: list[str]) -> int:
    """Return the number of corners that all the volume cells have, from their kinds' names."""
    counts = {_CORNERS.get(kind[:3].lower(), 0) for kind in kinds}
    if len(counts) != 1 or 0 in counts:
        raise InputError(
            f"{path}: its volume cells must be all tetrahedra or all hexahedra, "
            f"but it has {', '.join(sorted(set(kinds))) or 'none'}"
        )
    return counts.pop()


def from_blocks(
    path: Path, points: FloatArray, blocks: Sequence[Block], array: str | None
) -> MeshFile:
    """Join the volume cells. The array named `array`, or else the first, tags the surfaces."""
    volumes = [block for block in blocks if block.dimension == 3]
    corners = count_corners(path, [block.kind for block in volumes])
    cells = np.vstack([block.cells[:, :corners] for block in volumes]).astype(np.int64)
    arrays = {
        name: np.concatenate([block.arrays[name] for block in volumes])
        for name in volumes[0].arrays
        if all(name in block.arrays for block in volumes)
    }
    tag_array = next((name for name in GMSH_ARRAYS if np.any(arrays.get(name, 0))), None)
    surfaces: dict[int, IntArray] = {}
    for block in blocks:
        if block.dimension != 2 or not block.arrays:
            continue
        tags = block.arrays.get(tag_array or array or "", next(iter(block.arrays.values())))
        for tag in np.unique(tags[np.isfinite(tags)]).astype(np.int64).tolist():
            earlier = surfaces.get(tag, np.empty(0, dtype=np.int64))
            surfaces[tag] = np.union1d(earlier, block.cells[tags == tag])
    return MeshFile(np.asarray(points, dtype=float), cells, arrays, tag_array, {}, surfaces, {})


def welded(points: FloatArray, blocks: Sequence[Block]) -> tuple[FloatArray, list[Block]]:
    """Merge the nodes that the pieces of a mesh repeat along their borders."""
    distinct, numbers = np.unique(points, axis=0, return_inverse=True)
    return distinct, [block._replace(cells=numbers.ravel()[block.cells]) for block in blocks]


def cell_numbers(cells: IntArray) -> tuple[IntArray, IntArray]:
    """Return where each distinct cell first stands, in order, and each cell's place among those."""
    _, first, labels = np.unique(np.sort(cells), axis=0, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[labels.ravel()]
