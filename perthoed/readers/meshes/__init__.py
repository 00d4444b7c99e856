"""Mesh files, one format a module: Gmsh, Exodus, VTU and XDMF."""

from perthoed.readers.meshes.detection import read_mesh_file
from perthoed.readers.meshes.mesh_file import MeshFile

__all__ = ["MeshFile", "read_mesh_file"]
