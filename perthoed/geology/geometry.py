"""A study's mesh, from whichever kind of geometry it has."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from perthoed.geology.layer_grid import layer_grid
from perthoed.geology.mesh import Mesh
from perthoed.geology.stack import DEFAULT_CELLS, Stack, read_stack, stack_grid
from perthoed.readers.projection import scale_error
from perthoed.study.schema import StudyFile

# Fills a stack with about so many cells along x, y and z.
Mesher = Callable[[Stack, tuple[int, int, int]], Mesh]
MOST_SCALE_ERROR = 0.01


@dataclass(frozen=True)
class Geometry:
    """A basin's mesh, its coordinate system if that is known, and what was filled or clipped.

    `stack` holds the surfaces, if the mesh was made from any. They cut the cells of a staircase.
    """

    mesh: Mesh
    crs: str | None
    notes: tuple[str, ...]
    stack: Stack | None = None
    is_staircase: bool = False


def read_geometry(study: StudyFile, tetrahedra: Mesher) -> Geometry:
    """Read a study's mesh, voxels or surfaces. Each kind's libraries load only when needed.

    Args:
        study: Its keys.
        tetrahedra: Serves `mesher = "gmsh"`. It is passed in, as only `basin` may import Gmsh.
    """
    basin = study.basin
    stack = None
    if basin.mesh:
        from perthoed.geology.user_mesh import read_mesh

        mesh, crs, notes = read_mesh(basin.mesh, study)
    elif basin.voxels:
        from perthoed.geology.voxels import read_voxels

        mesh, crs, notes = read_voxels(basin.voxels, study)
    else:
        stack = read_stack(study)
        mesh = _mesher(study, tetrahedra)(stack, basin.cells or DEFAULT_CELLS)
        crs = stack.crs
        notes = stack.notes
    notes += _empty_layers(study, mesh) + _distortion(crs, mesh)
    return Geometry(mesh, crs, notes, stack, bool(stack) and basin.mesher in (None, "grid"))


def coarser_mesh(study: StudyFile, geometry: Geometry, tetrahedra: Mesher) -> Mesh | None:
    """Return the mesh with half as many cells along each axis, if we made it and there is one."""
    cells = study.basin.cells or DEFAULT_CELLS
    east, north, down = ((count + 1) // 2 for count in cells)
    if geometry.stack is None or (east, north, down) == cells:
        return None
    return _mesher(study, tetrahedra)(geometry.stack, (east, north, down))


def _mesher(study: StudyFile, tetrahedra: Mesher) -> Mesher:
    meshers: dict[str, Mesher] = {"grid": stack_grid, "layers": layer_grid, "gmsh": tetrahedra}
    return meshers[study.basin.mesher or "grid"]


def _empty_layers(study: StudyFile, mesh: Mesh) -> tuple[str, ...]:
    counts = np.bincount(mesh.layers, minlength=len(study.layers))
    return tuple(
        f"layers[{index}] ({layer.name}) has no cell: it is absent, or too thin for the mesh"
        for index, layer in enumerate(study.layers)
        if not counts[index]
    )


def _distortion(crs: str | None, mesh: Mesh) -> tuple[str, ...]:
    error = scale_error(crs, mesh.extent[:2]) if crs else 0.0
    if error <= MOST_SCALE_ERROR:
        return ()
    return (
        f"Warning: the map's scale is off by up to {error:.1%} in this basin, and so is every "
        "horizontal distance. Set basin.crs to a local projection, such as a UTM zone",
    )
