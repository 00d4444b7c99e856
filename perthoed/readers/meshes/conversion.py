"""A mesh that meshio has read becomes a `MeshFile`."""

from pathlib import Path
from typing import Any

import numpy as np

from perthoed.arrays import FloatArray, IntArray
from perthoed.readers.meshes.mesh_file import MeshFile, count_corners


def from_meshio(path: Path, mesh: Any, array: str | None) -> MeshFile:
    """Join the blocks of volume cells. The cell array named `array` also tags the surfaces."""
    volumes = [index for index, block in enumerate(mesh.cells) if block.dim == 3]
    corners = count_corners(path, [mesh.cells[index].type for index in volumes])
    scalars = {
        name: [np.ravel(block) for block in blocks]
        for name, blocks in mesh.cell_data.items()
        if all(np.size(blocks[index]) == len(mesh.cells[index]) for index in volumes)
    }
    points = np.asarray(mesh.points, dtype=float)
    cells = np.vstack([mesh.cells[index].data[:, :corners] for index in volumes]).astype(np.int64)
    arrays = {
        name: np.concatenate([blocks[index] for index in volumes])
        for name, blocks in scalars.items()
    }
    tag_array = _gmsh_tag_array(arrays)
    volume_names = _group_names(mesh, dimension=3)
    surface_names = _group_names(mesh, dimension=2)
    surface_array = tag_array or array or next(iter(scalars), "")
    surfaces = _tagged_surfaces(mesh, scalars.get(surface_array, []))
    # A surface may be in several of Gmsh's groups, of which the tags hold just one.
    for name in surface_names.keys() & mesh.cell_sets.keys():
        surfaces[surface_names[name]] = _nodes_of_set(mesh, name)
    return MeshFile(points, cells, arrays, tag_array, volume_names, surfaces, surface_names)


def _gmsh_tag_array(arrays: dict[str, FloatArray]) -> str | None:
    for name in ("gmsh:physical", "gmsh:geometrical"):
        if name in arrays and arrays[name].any():
            return name
    return None


def _group_names(mesh: Any, dimension: int) -> dict[str, int]:
    """Return the tags of the named groups. Gmsh numbers its surfaces and its volumes separately."""
    return {
        name: int(group[0])
        for name, group in mesh.field_data.items()
        if np.shape(group) == (2,) and group[1] == dimension
    }


def _tagged_surfaces(mesh: Any, block_tags: list[FloatArray]) -> dict[int, IntArray]:
    surfaces: dict[int, IntArray] = {}
    for block, tags in zip(mesh.cells, block_tags, strict=False):
        if block.dim != 2:
            continue
        for tag in np.unique(tags).tolist():
            earlier = surfaces.get(int(tag), np.empty(0, dtype=np.int64))
            surfaces[int(tag)] = np.union1d(earlier, block.data[tags == tag])
    return surfaces


def _nodes_of_set(mesh: Any, name: str) -> IntArray:
    parts = zip(mesh.cells, mesh.cell_sets[name], strict=True)
    return np.concatenate([block.data[members].ravel() for block, members in parts])
