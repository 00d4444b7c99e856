"""What the readers of all mesh formats return."""

from dataclasses import dataclass
from pathlib import Path

from perthoed.arrays import FloatArray, IntArray
from perthoed.errors import InputError

_CORNERS = {"tet": 4, "hex": 8}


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
    """

    points: FloatArray
    cells: IntArray
    arrays: dict[str, FloatArray]
    tag_array: str | None
    volume_names: dict[str, int]
    surfaces: dict[int, IntArray]
    surface_names: dict[str, int]


def count_corners(path: Path, kinds: list[str]) -> int:
    """Return the number of corners that all the volume cells have, from their kinds' names."""
    counts = {_CORNERS.get(kind[:3].lower(), 0) for kind in kinds}
    if len(counts) != 1 or 0 in counts:
        raise InputError(
            f"{path}: its volume cells must be all tetrahedra or all hexahedra, "
            f"but it has {', '.join(sorted(set(kinds))) or 'none'}"
        )
    return counts.pop()
