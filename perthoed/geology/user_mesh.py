"""A basin from the user's own mesh."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.geology.mesh import VTK_ORDER, Mesh
from perthoed.geology.soundness import finish_mesh
from perthoed.geology.tags import (
    describe,
    layer_tags,
    match_groups,
    match_layers,
    needs_no_tags,
    resolve,
)
from perthoed.numerics.arrays import IntArray
from perthoed.readers import statements
from perthoed.readers.files import locate
from perthoed.readers.meshes import MeshFile, read_mesh_file
from perthoed.study.schema import Layer, StudyFile


def read_mesh(name: str, study: StudyFile) -> tuple[Mesh, str | None, tuple[str, ...]]:
    """Return a checked mesh with each cell's layer, its coordinate system, and notes."""
    path = locate(name)
    basin = study.basin
    file = read_mesh_file(path, basin.layer_array)
    if file.groups and basin.layer_array in (None, file.tag_array):
        layers = match_groups(path, file.groups, len(file.cells), file.volume_names, study.layers)
    else:
        layers = match_layers(path, _cell_tags(path, file, study), file.volume_names, study.layers)
    stated = statements.beside(path)
    x, y = stated.to_map(file.points[:, 0], file.points[:, 1], basin.crs, path)
    z = file.points[:, 2] * stated.metres(path) * (-1 if stated.down else 1)
    mesh, notes = finish_mesh(
        path,
        np.column_stack([x, y, z]),
        file.cells[:, VTK_ORDER[file.cells.shape[1]]],
        layers,
        _surface_nodes(path, file, "top_tags", basin.top_tags),
        _surface_nodes(path, file, "bottom_tags", basin.bottom_tags),
    )
    return mesh, basin.crs or stated.crs, notes


def _cell_tags(path: Path, file: MeshFile, study: StudyFile) -> IntArray:
    """Return the array that the user names, else the format's own, else the one that fits."""
    arrays = {
        name: values.astype(np.int64)
        for name, values in file.arrays.items()
        if (np.abs(values) < 2**53).all() and (values % 1 == 0).all()
    }
    chosen = study.basin.layer_array or file.tag_array
    if chosen is None:
        if needs_no_tags(study.layers):
            return np.zeros(len(file.cells), dtype=np.int64)
        chosen = _fitting_array(arrays, file.volume_names, study.layers)
    if chosen in arrays:
        return arrays[chosen]
    for name, values in file.arrays.items():
        if chosen in (None, name) and np.isnan(values).any() and not arrays:
            raise InputError(
                f"{path}: {np.isnan(values).sum()} of its cells have no tag in {name!r}"
            )
    if chosen:
        problem = f"has no cell array {chosen!r} of whole numbers"
    else:
        problem = "has no one cell array with the layers' tags"
    found = "; ".join(
        f"{name}: {describe(np.unique(values).tolist(), {})}" for name, values in arrays.items()
    )
    raise InputError(f"{path}: {problem}; set basin.layer_array to one of: {found or 'none'}")


def _fitting_array(
    arrays: dict[str, IntArray], names: Mapping[str, int], layers: Sequence[Layer]
) -> str | None:
    """Return the name of the array that holds the layers' tags, if there is no real choice."""
    wanted = {resolve(tag, names) for layer in layers for tag in layer_tags(layer)}
    fitting = [name for name, values in arrays.items() if set(np.unique(values).tolist()) == wanted]
    # If none fits, a sole array is still the one meant, and its wrong tags are named later.
    candidates = fitting or list(arrays)
    if not candidates:
        return None
    first = candidates[0]
    alike = all(np.array_equal(arrays[name], arrays[first]) for name in candidates)
    return first if alike else None


def _surface_nodes(
    path: Path, file: MeshFile, key: str, tags: tuple[int | str, ...] | None
) -> IntArray | None:
    if tags is None:
        return None
    nodes = []
    for tag in tags:
        number = resolve(tag, file.surface_names)
        if number is None or number not in file.surfaces:
            raise InputError(
                f"{path}: no surface has the tag {tag!r} of basin.{key}; "
                f"the surface tags are {describe(sorted(file.surfaces), file.surface_names)}"
            )
        nodes.append(file.surfaces[number])
    return np.concatenate(nodes)
