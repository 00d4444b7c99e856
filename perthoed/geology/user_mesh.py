"""A basin from the user's own mesh."""

import pickle
import sys
from pathlib import Path

import numpy as np

from perthoed.arrays import IntArray
from perthoed.errors import InputError
from perthoed.geology.mesh import VTK_ORDER, Mesh
from perthoed.geology.soundness import finish_mesh
from perthoed.geology.tags import describe, match_layers, resolve
from perthoed.processes import start_module
from perthoed.readers.files import locate
from perthoed.readers.mesh_formats import MeshFile, needs_hdf5, read_mesh_file
from perthoed.study.schema import StudyFile


def read_mesh(name: str, study: StudyFile) -> Mesh:
    """Read and check a mesh, and give each cell its layer."""
    path, basin = locate(name), study.basin
    file = (_read_apart if needs_hdf5(path) else read_mesh_file)(path, basin.layer_array)
    return finish_mesh(
        path,
        file.points,
        file.cells[:, VTK_ORDER[file.cells.shape[1]]],
        match_layers(path, _cell_tags(path, file, study), file.names, study.layers),
        _surface_nodes(path, file, "top_tags", basin.top_tags),
        _surface_nodes(path, file, "bottom_tags", basin.bottom_tags),
    )


def _read_apart(path: Path, array: str | None) -> MeshFile:
    """Read in another process: the HDF5 of h5py and netCDF4 clashes with that of DOLFINx."""
    with start_module(__name__, str(path), array or "") as reader:
        output = reader.communicate()[0]
    if reader.returncode:
        raise InputError(f"{path}: the HDF5 library failed on this file; is it damaged?")
    result: MeshFile | InputError = pickle.loads(output)
    if isinstance(result, InputError):
        raise result
    return result


def _cell_tags(path: Path, file: MeshFile, study: StudyFile) -> IntArray:
    """Return the array that the user names, else the format's own, else the one that fits."""
    arrays = {
        name: values.astype(np.int64)
        for name, values in file.arrays.items()
        if (np.abs(values) < 2**53).all() and (values % 1 == 0).all()
    }
    chosen = study.basin.layer_array or file.default
    if chosen is None and len(study.layers) == 1 and not study.layers[0].tags:
        return np.zeros(len(file.cells), dtype=np.int64)
    if chosen is None:
        wanted = {
            resolve(tag, file.names)
            for layer in study.layers
            for tag in layer.tags or (layer.name,)
        }
        fitting = [
            name for name, values in arrays.items() if set(np.unique(values).tolist()) == wanted
        ]
        fitting = fitting or list(arrays)
        if fitting and all(np.array_equal(arrays[name], arrays[fitting[0]]) for name in fitting):
            chosen = fitting[0]
    if chosen not in arrays:
        found = "; ".join(
            f"{name}: {describe(np.unique(values).tolist(), {})}" for name, values in arrays.items()
        )
        problem = (
            f"has no cell array {chosen!r} of whole numbers"
            if chosen
            else "has no one cell array with the layers' tags"
        )
        raise InputError(f"{path}: {problem}; set basin.layer_array to one of: {found or 'none'}")
    return arrays[str(chosen)]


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


if __name__ == "__main__":
    try:
        answer: object = read_mesh_file(Path(sys.argv[1]), sys.argv[2] or None)
    except InputError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)
