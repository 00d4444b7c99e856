"""Run a reader in a process of its own.

The HDF5 of h5py and netCDF4 clashes with that of DOLFINx, and Gmsh, VTK and GDAL may crash on a
damaged file.
"""

import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path

from perthoed.errors import InputError
from perthoed.processes.children import start_module
from perthoed.readers.files import reading


def isolated[R](reader: Callable[..., R], kind: str, path: Path, *arguments: object) -> R:
    """Return `reader(path, *arguments)`. `kind` names the format in messages."""
    request = pickle.dumps((reader, kind, path, arguments)).hex()
    with start_module("perthoed.readers.isolation", request) as process:
        output, _ = process.communicate()
    if process.returncode:
        raise InputError(f"{path}: the library that reads {kind} failed on it; is it damaged?")
    answer: R | InputError = pickle.loads(output)
    if isinstance(answer, InputError):
        raise answer
    return answer


def _serve(request: str) -> None:
    reader, kind, path, arguments = pickle.loads(bytes.fromhex(request))
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)  # libraries print there
        try:
            with reading(path, kind):
                answer = reader(path, *arguments)
        except InputError as error:
            answer = error
        pickle.dump(answer, output)
    os._exit(0)  # some libraries crash as they unload


if __name__ == "__main__":
    _serve(sys.argv[1])
