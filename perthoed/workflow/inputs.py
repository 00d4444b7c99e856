"""Read everything that a study names. This runs on the root alone."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.arrays import fingerprint
from perthoed.errors import InputError, StudyError
from perthoed.geology.mesh import Mesh
from perthoed.geology.plausibility import doubts
from perthoed.geology.points import Points, grid_sites, place
from perthoed.geology.stack import DEFAULT_CELLS, read_stack, stack_grid
from perthoed.readers.files import file_hash
from perthoed.readers.projection import is_in_metres, parse_crs
from perthoed.readers.tables import read_table
from perthoed.study.loading import LoadedStudy
from perthoed.study.schema import StudyFile


@dataclass
class Inputs:
    """What all ranks need to know of the files; the mesh itself stays on the root.

    Attributes:
        tables: "main" holds the candidates, the given boreholes or the readings; "existing" and
            "targets" are there if the study has them.
        zones: The excluded polygons.
        notes: What was filled, clipped, skipped or looks wrong.
    """

    crs: str | None
    mesh_hash: str
    nodes: int
    on_grid: bool
    layer_cells: list[int]
    hashes: dict[str, str]
    notes: list[str]
    tables: dict[str, Points] = field(default_factory=dict)
    zones: list[Any] = field(default_factory=list)


def read_inputs(loaded: LoadedStudy, command: str, table: Path | None) -> tuple[Mesh, Inputs]:
    """Read the geometry, and the tables that a command uses."""
    study, notes = loaded.study, list[str]()
    if study.basin.crs and not is_in_metres(
        parse_crs(study.basin.crs, f"{loaded.label}: basin.crs")
    ):
        raise InputError(
            f"{loaded.label}: basin.crs: must be a map projection in metres, such as a UTM zone"
        )
    try:
        mesh, crs = read_geometry(study, notes)
    except StudyError as error:
        raise InputError(f"{loaded.label}: {error}") from None
    counts = np.bincount(mesh.layers, minlength=len(study.layers)).tolist()
    notes += [
        f"layers[{index}] ({layer.name}) has no cell: it is absent, or too thin for the mesh"
        for index, layer in enumerate(study.layers)
        if not counts[index]
    ]
    content = fingerprint(mesh.points, mesh.cells, mesh.layers, mesh.top, mesh.bottom)
    inputs = Inputs(
        crs, content, len(mesh.points), bool(mesh.grid), counts, dict(loaded.hashes), notes
    )

    def points(name: str | Path, *required: str, optional: tuple[str, ...] = ()) -> Points:
        depths = study.sites.depths if study.sites and not required else ()
        return place(read_table(name, study.tables, crs, notes, required, optional), mesh, depths)

    if table is not None:
        inputs.hashes[str(table.absolute())] = file_hash(table)
        wanted = ("depth", "temperature") if command == "infer" else ("depth",)
        inputs.tables["main"] = points(table, *wanted, optional=("cost",) * (command != "infer"))
    elif study.sites is None:
        raise InputError(f"{loaded.label}: sites: is missing; it says where boreholes may go")
    elif study.sites.file:
        inputs.tables["main"] = points(study.sites.file, optional=("depth", "cost"))
    else:
        inputs.tables["main"] = grid_sites(study.sites, mesh)
    # The readings given to infer are all its data; the same wells would count twice.
    if study.constraints.existing and command != "infer":
        inputs.tables["existing"] = points(study.constraints.existing, "depth")
    if study.selection.targets:
        inputs.tables["targets"] = points(study.selection.targets, "depth")
    extent = mesh.extent
    if study.constraints.exclude:
        from perthoed.readers.zones import read_zones

        inputs.zones = read_zones(study.constraints.exclude, crs, extent[:2], notes)
    main, rates = inputs.tables["main"], study.constraints
    if (rates.cost_per_borehole or rates.cost_per_metre) and not np.isnan(main.costs).all():
        notes.append(f"{main.source}: the costs that it lists replace those from the study's rates")
    notes += doubts(study, extent, list(inputs.tables.values()))
    return mesh, inputs


def read_geometry(study: StudyFile, notes: list[str]) -> tuple[Mesh, str | None]:
    """Return the mesh and its coordinate system. Each kind's libraries load only when needed."""
    basin = study.basin
    if basin.mesh:
        from perthoed.geology.user_mesh import read_mesh

        return read_mesh(basin.mesh, study), basin.crs
    if basin.voxels:
        from perthoed.geology.voxels import read_voxels

        return read_voxels(basin.voxels, study, notes), basin.crs
    stack, cells = read_stack(study, notes), basin.cells or DEFAULT_CELLS
    if basin.mesher == "gmsh":
        from perthoed.basin.meshing import layered_mesh

        return layered_mesh(stack, cells, notes), stack.crs
    return stack_grid(stack, cells, notes), stack.crs
