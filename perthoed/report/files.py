"""Write a result's files."""

import csv
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from perthoed.geology.mesh import Mesh
from perthoed.numerics.arrays import FloatArray
from perthoed.readers.projection import transform
from perthoed.report import cube, meshes, names, notebook, pictures, rasters
from perthoed.report.fields import Fields
from perthoed.report.style import layer_names
from perthoed.results import storage
from perthoed.results.kinds import Assessment, Check, Evaluation, Inference, Result, Selection
from perthoed.results.rows import of_boreholes, of_readings
from perthoed.study.schema import StudyFile

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True)
class BasinFiles:
    """What the files of a newly computed result show beyond its figures.

    Attributes:
        mesh: None on every rank but the root.
        fields: None for a check, which solves nothing.
    """

    mesh: Mesh | None
    fields: Fields | None

    def write[R: Result](self, result: R, folder: Path, plots: bool) -> R:
        """Write all files or none, and return the result with the time and notes of writing."""
        if self.mesh is None:
            return result
        output = names.folder_of(result, folder, plots)
        output.check()
        # What an earlier save failed to draw says nothing of this folder.
        result = replace(result, notes=pictures.without_picture_notes(result.notes))
        with output.staging() as staged:
            start = time.perf_counter()
            notes = _write_files(staged, result, self.mesh, self.fields, plots)
            elapsed = time.perf_counter() - start
            seconds = replace(result.seconds, output=result.seconds.output + elapsed)
            written = replace(result, notes=(*result.notes, *notes), seconds=seconds)
            if isinstance(written, Assessment):
                storage.write_result(staged, written)
        return written

    def cube(self, result: Assessment) -> "xarray.Dataset":
        assert self.fields is not None
        return cube.as_dataset(self.fields.cube, result)

    summary = staticmethod(notebook.summary)


def check_folder(folder: Path, command: str, study: StudyFile, has_crs: bool, plots: bool) -> None:
    """Refuse, before any solve, a folder that the command's files could not go to."""
    names.output_folder(folder, command, study, has_crs, plots).check()


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(rows[0].keys())
        for row in rows:
            writer.writerow(map(_without_formula, row.values()))


def _without_formula(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def _write_files(
    folder: Path, result: Result, mesh: Mesh, fields: Fields | None, plots: bool
) -> list[str]:
    """Write the data and then the pictures. Return a note for what could not be drawn."""
    if result.study.basin.mesher == "gmsh":
        meshes.write_gmsh(folder / names.GMSH_MESH, mesh, layer_names(result))
    if isinstance(result, Check):
        if result.readings:
            write_table(folder / names.READING_TABLE, [*map(asdict, result.readings)])
        if plots:
            pictures.draw_check(folder, result, mesh)
        return []

    assert isinstance(result, Assessment)
    assert fields is not None
    meshes.write_vtu(folder / names.VTU_MESH, mesh, fields.nodal)
    write_data = partial(_write_maps_and_tables, folder, result, fields)
    if plots:
        return pictures.draw_assessment(folder, result, mesh, fields, meanwhile=write_data)
    write_data()
    return []


def _write_maps_and_tables(folder: Path, result: Assessment, fields: Fields) -> None:
    for shown in fields.maps:
        for each in (shown, *map(shown.chance_map, shown.chances)):
            rasters.write_geotiff(folder, each, fields.cube.grid, result.crs)
    cube.write_cube(folder / names.cube_of(result), fields.cube, result)
    if isinstance(result, Inference):
        write_table(folder / names.MISFIT_TABLE, of_readings(result))
    if fields.flux_table is not None:
        _write_flux(folder / names.FLUX_TABLE, fields.flux_table)
    if isinstance(result, Evaluation):
        write_table(folder / names.BOREHOLE_TABLE, of_boreholes(result))
        if result.crs:
            _write_geojson(folder / names.BOREHOLE_POINTS, result)
    if isinstance(result, Selection) and result.alternatives:
        write_table(folder / names.ALTERNATIVE_TABLE, [*map(asdict, result.alternatives)])


def _write_flux(path: Path, points: FloatArray) -> None:
    rows = [{"x": x, "y": y, "flux": flux, "std": std} for x, y, flux, std in points.tolist()]
    write_table(path, rows)


def _write_geojson(path: Path, result: Evaluation) -> None:
    x = np.array([borehole.x for borehole in result.boreholes])
    y = np.array([borehole.y for borehole in result.boreholes])
    degrees = np.column_stack(transform(result.crs, "EPSG:4326", x, y))
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": position},
            "properties": asdict(borehole),
        }
        for position, borehole in zip(degrees.tolist(), result.boreholes, strict=True)
    ]
    storage.write_json(path, {"type": "FeatureCollection", "features": features})
