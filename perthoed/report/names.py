"""Which files each command writes, and which earlier ones they put out of date."""

from collections.abc import Sequence
from pathlib import Path

from perthoed.criteria import error_criterion
from perthoed.report.fields import BASAL_FLUX, MAP_SUFFIX, SURFACE_FLOW, depth_map, temperature_map
from perthoed.report.folder import OutputFolder
from perthoed.results.kinds import Assessment, Check, Result
from perthoed.results.storage import RESULT_FILE
from perthoed.study.schema import StudyFile

GMSH_MESH = "basin.msh"
VTU_MESH = "basin.vtu"
CUBE = "temperature.nc"
CUBE_OF_ERRORS = "temperature_std.nc"
BOREHOLE_TABLE = "boreholes.csv"
BOREHOLE_POINTS = "boreholes.geojson"
ALTERNATIVE_TABLE = "alternatives.csv"
FLUX_TABLE = "flux.csv"
MISFIT_TABLE = "misfit.csv"
READING_TABLE = "readings.csv"
CHECK_PICTURE = "check.png"
FLUX_PICTURE = "flux.png"
REHEARSAL_PICTURE = "rehearsal.png"
SCENE_PICTURE = "boreholes.png"
REPORT = "report.html"


def folder_of(result: Result, path: Path, plots: bool) -> OutputFolder:
    """Return the folder that receives a result's files."""
    maps = result.maps if isinstance(result, Assessment) else ()
    further = [each.file for each in maps]
    further += [chance.file for each in maps for chance in each.chances]
    if isinstance(result, Check) and result.readings:
        further = [READING_TABLE]
    return output_folder(path, result.command, result.study, bool(result.crs), plots, further)


def cube_of(result: Result) -> str:
    """Return the file of a result's cube. A design's must not be taken for an inference's."""
    return CUBE if result.command == "infer" else CUBE_OF_ERRORS


def output_folder(
    path: Path,
    command: str,
    study: StudyFile,
    has_crs: bool,
    plots: bool,
    further: Sequence[str] | None = None,
) -> OutputFolder:
    """Return the folder that receives a command's files; the `further` ones by default its maps."""
    names = _data_files(command, has_crs)
    names += _stated_maps(command, study) if further is None else further
    if command == "select" and error_criterion(study.selection.criterion):
        names.append(ALTERNATIVE_TABLE)
    if plots:
        names += _pictures(command)
    if study.basin.mesher == "gmsh":
        names.append(GMSH_MESH)
    return OutputFolder(path, names, _outdated_by(command))


def _data_files(command: str, has_crs: bool) -> list[str]:
    if command == "check":
        return []
    if command == "infer":
        return [RESULT_FILE, VTU_MESH, CUBE, FLUX_TABLE, MISFIT_TABLE]
    names = [RESULT_FILE, VTU_MESH, CUBE_OF_ERRORS, BOREHOLE_TABLE]
    if has_crs:
        names.append(BOREHOLE_POINTS)
    return names


def _stated_maps(command: str, study: StudyFile) -> list[str]:
    if command == "check":
        return []
    levels: list[float | str] = [*study.maps.depths, *study.maps.layers]
    temperatures = [temperature_map(level) for level in levels]
    isotherms = study.maps.isotherms or ()
    maps = [*temperatures, *map(depth_map, isotherms), SURFACE_FLOW, BASAL_FLUX]
    if command != "infer":
        return [each.of_errors().file for each in maps]
    maps += [each.chance_map(isotherm) for each in temperatures for isotherm in isotherms]
    return [each.file for each in maps]


def _pictures(command: str) -> list[str]:
    if command == "check":
        return [CHECK_PICTURE]
    if command == "infer":
        return [SCENE_PICTURE, REPORT, FLUX_PICTURE]
    if command == "rehearse":
        return [SCENE_PICTURE, REPORT, REHEARSAL_PICTURE]
    return [SCENE_PICTURE, REPORT]


def _outdated_by(command: str) -> list[str]:
    """Return the files that would show an earlier result if they stayed."""
    if command == "check":
        return [READING_TABLE]
    names = {REHEARSAL_PICTURE, CUBE_OF_ERRORS}
    if command != "infer":
        names.add(ALTERNATIVE_TABLE)
    # A design's list of boreholes stays true after inference, and is kept.
    for earlier in (command, "infer"):
        names.update(_data_files(earlier, has_crs=True))
        names.update(_pictures(earlier))
    return [*sorted(names), f"*{MAP_SUFFIX}"]
