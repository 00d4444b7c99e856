"""Gmsh's .msh files, as text or binary."""

import re
from pathlib import Path

from perthoed.errors import InputError
from perthoed.readers.meshes.conversion import from_meshio
from perthoed.readers.meshes.mesh_file import MeshFile


def matches(head: bytes) -> bool:
    return b"$MeshFormat" in head


def read(path: Path, array: str | None) -> MeshFile:
    import meshio

    _check_closed(path)
    try:
        mesh = meshio.gmsh.read(path)
    except ValueError as error:
        if "gmsh:physical" not in str(error):
            raise
        raise InputError(
            f"{path}: some of its elements are in no physical group; save it with Mesh.SaveAll = 0"
        ) from None
    return from_meshio(path, mesh, array)


def _check_closed(path: Path) -> None:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 200, 0))
        tail = file.read()
    if not re.search(rb"\$End(Elements|\w+Data|Periodic|[GP]\w+)\s*$", tail):
        raise InputError(f"{path}: the Gmsh file is truncated: its last section is not closed")
