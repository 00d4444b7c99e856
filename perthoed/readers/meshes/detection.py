"""Tell a mesh's format from its content."""

import contextlib
import io
from pathlib import Path

from perthoed.errors import InputError
from perthoed.readers.files import reading
from perthoed.readers.meshes import exodus, msh, vtu, xdmf
from perthoed.readers.meshes.mesh_file import MeshFile


def needs_hdf5(path: Path) -> bool:
    head = _head(path)
    return head.startswith(exodus.HDF5_MAGIC) or xdmf.matches(head)


def read_by_content(path: Path, array: str | None) -> MeshFile:
    """Read a mesh in this process. The cell array named `array` also tags its surfaces."""
    head = _head(path)
    # meshio prints its doubts and goes on; what matters of them is checked here and later.
    with reading(path, "a mesh"), contextlib.redirect_stderr(io.StringIO()):
        if exodus.matches(head):
            return exodus.read(path)
        if msh.matches(head):
            return msh.read(path, array)
        if vtu.matches(head):
            return vtu.read(path, array)
        if xdmf.matches(head):
            return xdmf.read(path, array)
    raise InputError(f"{path}: is no mesh that perthoed reads: Gmsh, Exodus, VTU or XDMF")


def _head(path: Path) -> bytes:
    with reading(path, "a mesh"), path.open("rb") as file:
        return file.read(2000)
