"""Read everything that a study names. This runs on the root alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from perthoed.basin.meshing import layered_mesh
from perthoed.errors import InputError, StudyError, blaming
from perthoed.geology.geometry import Geometry, coarser_mesh, read_geometry
from perthoed.geology.ground import read_ground_temperature
from perthoed.geology.land import Land, read_land
from perthoed.geology.levels import mapped_targets
from perthoed.geology.plausibility import doubts
from perthoed.geology.points import Points, grid_sites, no_points, read_points
from perthoed.model.meshed_basin import CoarseMesh
from perthoed.numerics.arrays import FloatArray
from perthoed.observations.corrections import corrected
from perthoed.observations.screening import implausible
from perthoed.readers.companions import file_hash
from perthoed.readers.projection import is_in_metres, parse_crs
from perthoed.results.storage import read_recorded_study
from perthoed.study.loading import LoadedStudy, load_study, validate_study
from perthoed.study.schema import StudyFile


@dataclass(frozen=True)
class Inputs:
    """What all ranks need to know of the files; the mesh itself stays on the root.

    Attributes:
        ground_temperatures: At the mesh's ground nodes, in °C.
        main: The candidates, the given boreholes or the readings.
        existing: The readings that count in every design.
        targets: The points whose temperature matters.
        zones: Where boreholes may go.
        notes: What was filled, clipped, skipped or looks wrong.
    """

    crs: str | None
    footprint: FloatArray
    nodes: int
    on_grid: bool
    layer_cells: tuple[int, ...]
    ground_temperatures: FloatArray
    hashes: dict[str, str]
    main: Points
    existing: Points
    targets: Points
    zones: Land
    notes: tuple[str, ...]


class Meshes(NamedTuple):
    """What stays on the root."""

    geometry: Geometry
    coarse: CoarseMesh | None


def open_study(source: str, overrides: Mapping[str, Any] | None) -> LoadedStudy:
    """Read a study file, a built-in study, or the study that a result.json records."""
    path = Path(source)
    if path.suffix.lower() == ".json" and path.is_file():
        keys, hashes = read_recorded_study(path)
        return validate_study(keys, source, path.parent, overrides, hashes)
    return load_study(source, overrides)


def read_inputs(
    loaded: LoadedStudy,
    boreholes: Path | None = None,
    readings: Path | None = None,
    needs_targets: bool = False,
) -> tuple[Meshes, Inputs]:
    """Read the geometry and the tables. Given boreholes or readings take the sites' place."""
    study = loaded.study
    geometry = _read_geometry(loaded)
    mesh = geometry.mesh
    hashes = dict(loaded.hashes)
    notes = list(loaded.notes)
    if table := boreholes or readings:
        name = str(table.absolute())
        hashes[name] = file_hash(table)
        if loaded.recorded.get(name, hashes[name]) != hashes[name]:
            notes.append(f"Warning: {table} has changed since {loaded.label} was made")

    main, main_notes = _read_main(loaded, geometry, boreholes, readings)
    at_ground = read_ground_temperature(study)
    notes += [*geometry.notes, *at_ground.notes(mesh.extent[:2], geometry.crs), *main_notes]
    ground = at_ground.on(mesh, geometry.crs)
    existing = targets = main.take([])
    # The readings given to infer are all its data; the same wells would count twice.
    if study.constraints.existing and readings is None:
        existing, more = _read_existing(study.constraints.existing, study, geometry)
        notes += more
    if study.selection.targets:
        targets, more = read_points(study.selection.targets, study, geometry, ["depth"])
        notes += more
    elif needs_targets or (study.aims_at_maps and (readings is None or study.prospect)):
        with blaming(loaded.label, StudyError):
            targets = mapped_targets(study, geometry)
    zones = read_land(study.constraints, geometry.crs, mesh.extent[:2])
    notes += zones.notes
    if _has_rates(study) and not np.isnan(main.costs).all():
        notes.append(f"{main.source}: the costs that it lists replace those from the study's rates")
    tables = [
        each.take(~each.is_flow) for each in (main, existing, targets) if not each.is_flow.all()
    ]
    notes += doubts(study, mesh.extent, tables, ground)
    for points in (main, existing):
        if not np.isnan(points.temperatures).all():
            inside = points.take(~np.isnan(points.xyz[:, 2]))
            notes += implausible(inside, ground[mesh.nearest_ground_nodes(inside.heads)])

    coarse = None
    if coarser := coarser_mesh(study, geometry, layered_mesh):
        coarse = CoarseMesh(coarser, at_ground.on(coarser, geometry.crs))
    return Meshes(geometry, coarse), Inputs(
        crs=geometry.crs,
        footprint=mesh.extent[:2],
        nodes=len(mesh.points),
        on_grid=bool(mesh.grid),
        layer_cells=tuple(np.bincount(mesh.layers, minlength=len(study.layers)).tolist()),
        ground_temperatures=ground,
        hashes=hashes,
        main=main,
        existing=existing,
        targets=targets,
        zones=zones,
        notes=tuple(dict.fromkeys(notes)),
    )


def _read_geometry(loaded: LoadedStudy) -> Geometry:
    crs = loaded.study.basin.crs
    place = f"{loaded.label}: basin.crs"
    if crs and not is_in_metres(parse_crs(crs, place)):
        raise InputError(f"{place}: must be a map projection in metres, such as a UTM zone")
    with blaming(loaded.label, StudyError):
        return read_geometry(loaded.study, layered_mesh)


def _read_main(
    loaded: LoadedStudy, geometry: Geometry, boreholes: Path | None, readings: Path | None
) -> tuple[Points, tuple[str, ...]]:
    study = loaded.study
    if readings is not None:
        required = ["depth", "temperature"]
        points, notes = read_points(readings, study, geometry, required, ["std"], is_drilled=True)
        points, more = corrected(points, study)
        return points, notes + more
    if boreholes is not None:
        optional = (
            ["cost", "std", "cores"] if study.sites and study.sites.cores else ["cost", "std"]
        )
        return read_points(boreholes, study, geometry, ["depth"], optional)
    if study.sites is None:
        return no_points(geometry.mesh), ()
    if study.sites.file:
        return read_points(study.sites.file, study, geometry, optional=["depth", "cost", "std"])
    return grid_sites(study.sites, geometry.mesh), ()


def _read_existing(
    name: str, study: StudyFile, geometry: Geometry
) -> tuple[Points, tuple[str, ...]]:
    try:
        points, notes = read_points(
            name, study, geometry, ["depth"], ["std", "temperature"], is_drilled=True
        )
    except InputError as error:
        # A design can still be chosen from where the wells are.
        points, notes = read_points(name, study, geometry, ["depth"], ["std"], is_drilled=True)
        warning = f"Warning: the existing wells count without their temperatures: {error}"
        notes = (*notes, warning)
    points, more = corrected(points, study)
    return points, notes + more


def _has_rates(study: StudyFile) -> bool:
    return bool(study.constraints.cost_per_borehole or study.constraints.cost_per_metre)
