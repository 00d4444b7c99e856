"""Tell a mesh's format from its content."""

from pathlib import Path

from perthoed.errors import InputError
from perthoed.readers.formats import head_of, refuse_foreign
from perthoed.readers.isolation import isolated
from perthoed.readers.meshes import exodus, msh, vtu, xdmf
from perthoed.readers.meshes.mesh_file import MeshFile


def read_mesh_file(path: Path, array: str | None = None) -> MeshFile:
    """Read a mesh in any format. The cell array named `array` also tags its surfaces."""
    head = head_of(path)
    if exodus.matches(head):
        return isolated(exodus.read, "an Exodus mesh", path)
    if msh.matches(head):
        return isolated(msh.read, "a Gmsh mesh", path, array)
    if vtu.matches(head):
        return isolated(vtu.read, "a VTU mesh", path, array)
    if xdmf.matches(head):
        return isolated(xdmf.read, "an XDMF mesh", path, array)
    refuse_foreign(path, "a mesh")
    raise InputError(
        f"{path}: is no mesh that perthoed reads: Gmsh, Exodus, VTU or XDMF; meshio or ParaView "
        "may convert it"
    )
