"""VTK's unstructured grids in XML."""

from pathlib import Path

from perthoed.readers.meshes.conversion import from_meshio
from perthoed.readers.meshes.mesh_file import MeshFile


def matches(head: bytes) -> bool:
    return b"<VTKFile" in head


def read(path: Path, array: str | None) -> MeshFile:
    import meshio

    return from_meshio(path, meshio.vtu.read(str(path)), array)
