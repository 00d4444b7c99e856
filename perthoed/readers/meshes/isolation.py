"""Keep HDF5 out of this process: that of h5py and netCDF4 clashes with that of DOLFINx."""

import pickle
from pathlib import Path

from perthoed.errors import InputError
from perthoed.processes import start_module
from perthoed.readers.meshes.detection import needs_hdf5, read_by_content
from perthoed.readers.meshes.mesh_file import MeshFile


def read_mesh_file(path: Path, array: str | None = None) -> MeshFile:
    """Read a mesh in any format. The cell array named `array` also tags its surfaces."""
    if needs_hdf5(path):
        return _read_in_own_process(path, array)
    return read_by_content(path, array)


def _read_in_own_process(path: Path, array: str | None) -> MeshFile:
    with start_module("perthoed.readers.meshes", str(path), array or "") as reader:
        output, _ = reader.communicate()
    if reader.returncode:
        raise InputError(f"{path}: the HDF5 library failed on this file; is it damaged?")
    answer: MeshFile | InputError = pickle.loads(output)
    if isinstance(answer, InputError):
        raise answer
    return answer
