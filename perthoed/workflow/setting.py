"""The first stage of every command: read the files, and spread the mesh over the ranks."""

import platform
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from perthoed import __version__
from perthoed.basin.domain import Domain
from perthoed.basin.versions import DOLFINX_VERSION
from perthoed.errors import blaming
from perthoed.geology.points import Points, check_separate
from perthoed.maps.grid import map_grid
from perthoed.model.heat_problem import HeatProblem, assemble_problem
from perthoed.model.meshed_basin import MeshedBasin
from perthoed.model.sources import HeatSource, Site, study_sources
from perthoed.model.sources.flux_field import FLUX_FIELD
from perthoed.numerics.arrays import BoolArray, IntArray
from perthoed.observations.kinds import plan_readings
from perthoed.observations.noise import own_variances
from perthoed.observations.survey import Survey, listed, locate
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks
from perthoed.results import parts
from perthoed.results.kinds import Result
from perthoed.study.loading import LoadedStudy
from perthoed.study.schema import StudyFile
from perthoed.study.sections import Noise
from perthoed.words import count
from perthoed.workflow import limits
from perthoed.workflow.inputs import Inputs, read_inputs
from perthoed.workflow.sizes import Sizes


@dataclass(frozen=True)
class Setting:
    """A study with all its files read, before anything is assembled.

    Attributes:
        label: What messages call the study.
        sources: The sources of heat that it leaves unknown.
    """

    study: StudyFile
    label: str
    is_built_in: bool
    inputs: Inputs
    sizes: Sizes
    basin: MeshedBasin
    sources: tuple[HeatSource, ...]
    survey: Survey

    def assemble(self) -> HeatProblem:
        """Return the full-order heat problem. Collective."""
        with progress.stage("Assembling"):
            return assemble_problem(self.study, self.basin, self.sources)

    def lacks_own_errors(self, rows: IntArray) -> bool:
        """Return whether a user's study gives some of these readings no error of their own."""
        noise = self.study.noise
        own = own_variances(noise, self.survey.stds[rows])
        is_fitted = noise.fit and not np.isnan(self.survey.temperatures).all()
        return not (self.is_built_in or is_fitted or own.all())


def prepare(
    loaded: LoadedStudy,
    ranks: Ranks,
    boreholes: Path | None = None,
    readings: Path | None = None,
    needs_targets: bool = False,
) -> Setting:
    """Read a study's files, and refuse what is wrong or too large. Collective."""
    study = loaded.study
    with blaming(loaded.label):
        limits.check_room(limits.planned_sizes(study), ranks)
    with progress.stage("Reading the basin") as update:
        read = ranks.together(
            lambda: (
                read_inputs(loaded, boreholes, readings, needs_targets) if ranks.is_root else None
            )
        )
        meshes = read[0] if read else None
        inputs = ranks.broadcast(read[1] if read else None)

        main_is_given = (boreholes or readings) is not None
        sources = study_sources(Site(study, inputs.footprint, (inputs.main, inputs.existing)))
        sizes = _sizes(study, inputs, sources, main_is_given, is_measured=readings is not None)
        with blaming(loaded.label):
            limits.check_room(sizes, ranks)
            map_grid(study.maps, inputs.footprint)  # refuses a cell_size before any solve

        domain = Domain(meshes.geometry.mesh if meshes else None, ranks)
        skip_outside = study.tables.outside == "skip"
        survey = locate(domain, inputs.main, inputs.existing, inputs.targets, skip_outside)
        given = [survey.existing]
        if main_is_given:
            given.append(survey.main)
        check_separate(given, [_has_own_error(study.noise, points) for points in given])
        if readings is None:
            with blaming(loaded.label):
                survey = plan_readings(survey, study, domain, main_is_given)
        update(1, f"{inputs.nodes:,} nodes, {count(len(survey.positions), 'point')}")
    basin = MeshedBasin(domain, inputs.ground_temperatures, *meshes or ())
    return Setting(study, loaded.label, loaded.is_built_in, inputs, sizes, basin, sources, survey)


def _sizes(
    study: StudyFile,
    inputs: Inputs,
    sources: tuple[HeatSource, ...],
    main_is_given: bool,
    is_measured: bool,
) -> Sizes:
    candidates = 0 if main_is_given else len(inputs.main)
    readings = len(inputs.main) - candidates + len(inputs.existing)
    # Inference factorises the noise well by well.
    correlated = len(np.unique(inputs.main.heads, axis=0)) if is_measured else readings
    points = readings + len(inputs.targets)
    return Sizes(
        study=study,
        nodes=inputs.nodes,
        on_grid=inputs.on_grid,
        candidates=candidates,
        readings=points,
        correlated=correlated,
        deepest=float(np.fmax.reduce(inputs.main.depths, initial=0.0)),
        modes=sum(len(each.block.labels) for each in sources if each.block.name == FLUX_FIELD),
        stds=np.append(inputs.main.stds, inputs.existing.stds),
    )


def _has_own_error(noise: Noise, points: Points) -> BoolArray:
    will_be_fitted = noise.fit & np.isnan(points.stds) & ~np.isnan(points.temperatures)
    return (own_variances(noise, points.stds) > 0) | will_be_fitted


def describe_setting(command: str, setting: Setting) -> Result:
    """Return what every result says of its inputs."""
    inputs = setting.inputs
    return Result(
        command=command,
        title=setting.label,
        study=setting.study,
        input_hashes=inputs.hashes,
        versions=parts.Versions(
            perthoed=__version__,
            python=platform.python_version(),
            dolfinx=DOLFINX_VERSION,
            numpy=np.__version__,
            scipy=scipy.__version__,
        ),
        ranks=setting.basin.domain.ranks.size,
        dofs=inputs.nodes,
        layer_cells=inputs.layer_cells,
        extent=parts.as_matrix(setting.basin.domain.extent),
        crs=inputs.crs,
        existing=listed(setting.survey.existing, "W"),
        targets=listed(setting.survey.targets, "T"),
        excluded=_rings(inputs.zones.excluded),
        included=_rings(inputs.zones.included),
        notes=(*inputs.notes, *setting.survey.notes),
    )


def _rings(polygons: tuple[Any, ...]) -> tuple[tuple[parts.Matrix, ...], ...]:
    outlines = [polygon.__geo_interface__["coordinates"] for polygon in polygons]
    return tuple(tuple(parts.as_matrix(np.array(ring)) for ring in rings) for rings in outlines)
