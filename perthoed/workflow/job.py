"""One run on one study: its inputs, its distributed model, and the time that each part takes."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from perthoed import progress
from perthoed.arrays import FloatArray, IntArray, fingerprint
from perthoed.basin.domain import Domain
from perthoed.basin.heat import HeatModel, assemble
from perthoed.bayes.gaussian import Gaussian
from perthoed.bayes.noise import Noise, spatial_covariance
from perthoed.errors import InputError
from perthoed.geology.mesh import Mesh
from perthoed.geology.points import Points, check_inside, check_separate
from perthoed.parallel import Ranks
from perthoed.reduction.cache import cached_training
from perthoed.reduction.coefficients import grid_configurations, random_configurations
from perthoed.reduction.full_order import FullOrder
from perthoed.reduction.responses import FunctionResponses, Responses, reduced_responses
from perthoed.reduction.training import Settings, Training
from perthoed.selection.problem import Problem
from perthoed.study.loading import LoadedStudy, load_study
from perthoed.study.schema import StudyFile
from perthoed.workflow import limits
from perthoed.workflow.inputs import Inputs, read_inputs


def default_cache() -> Path:
    base = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("PERTHOED_CACHE") or base / "perthoed")


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    command: str
    study: str | Path
    table: Path | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    out: Path = Path("results")
    cache: Path = field(default_factory=default_cache)
    plots: bool = True


class Job:
    """A study with its mesh distributed and its points located. Every method is collective.

    The model is assembled and reduced when it is asked for, so that bad input is refused first.

    Attributes:
        mesh: The whole mesh. It exists on the root alone.
        sensors: One row for each point of the tables "main", "existing" and "targets", in turn.
        reduction: What the result records of the reduced basis.
    """

    mesh: Mesh

    def __init__(self, request: Request, ranks: Ranks) -> None:
        self.request, self.ranks = request, ranks
        self.seconds = dict.fromkeys(("model", "reduction", "selection", "output"), 0.0)
        self.reduction: dict[str, Any] = {"dimension": 0, "error_bound": 0.0, "cached": False}
        with self.timed("model"):
            self.loaded: LoadedStudy = ranks.on_root(
                lambda: load_study(request.study, request.overrides)
            )
            self.study: StudyFile = self.loaded.study
            with self.blaming_study():
                self.sizes = limits.planned_sizes(self.study)
                self._check_room()
            with progress.stage("Reading the basin") as update:
                self.inputs = ranks.on_root(self._read)
                self.notes, tables = self.inputs.notes, self.inputs.tables
                candidates = len(tables["main"]) if request.table is None else 0
                readings = sum(map(len, tables.values())) - candidates
                self.sizes = limits.Sizes(
                    self.study, self.inputs.nodes, candidates, readings, self.inputs.on_grid
                )
                with self.blaming_study():
                    self._check_room()
                self.domain = Domain(self.mesh if ranks.is_root else None, ranks)
                self.sensors = self._locate()
                update(1, f"{self.inputs.nodes:,} nodes, {self.sensors.shape[0]:,} points")
        self.conductivities = np.array([layer.bounds for layer in self.study.layers])
        self.reference = self.conductivities.mean(axis=1)
        self.heat_production = np.array([layer.heat_production for layer in self.study.layers])
        self.settings = Settings(self.study.reduction.tolerance, self.study.reduction.checks)
        flux = self.study.flux
        self.prior = Gaussian(np.eye(len(flux.std))[0] * flux.mean, np.diag(np.square(flux.std)))

    @contextmanager
    def timed(self, part: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[part] += time.perf_counter() - start

    @contextmanager
    def blaming_study(self) -> Iterator[None]:
        """Put the study's name before errors from code that knows of no files."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.loaded.label}: {error}") from None

    def points(self, table: str) -> Points:
        """Return a table's points inside the basin; none if the study has no such table."""
        return self.inputs.tables.get(table, self.inputs.tables["main"].take([]))

    def rows(self, table: str) -> IntArray:
        """Return a table's rows of `sensors`."""
        tables = self.inputs.tables
        owners = np.repeat(list(tables), [len(points) for points in tables.values()])
        return np.flatnonzero(owners == table)

    @property
    def existing_sites(self) -> int:
        return len(np.unique(self.points("existing").sites()))

    def noise_at(self, positions: FloatArray) -> Noise:
        """Return the study's noise for sensors at the given x and y."""
        noise = self.study.noise
        covariance = spatial_covariance(
            positions,
            noise.model,
            noise.range,
            correlated=noise.correlated_variance,
            common=noise.common_variance,
            independent=noise.independent_variance,
        )
        return Noise(covariance, noise.scale)

    @cached_property
    def model(self) -> HeatModel:
        with self.timed("model"), self.blaming_study(), progress.stage("Assembling"):
            return assemble(self.domain, self.conductivities, len(self.prior.mean))

    @cached_property
    def radiogenic_model(self) -> HeatModel | None:
        if not self.heat_production.any():
            return None
        model = self.model.radiogenic(self.heat_production)
        return model if any(self.ranks.gather(bool(model.loads.any()))) else None

    @cached_property
    def configurations(self) -> FloatArray:
        """The conductivities for which a design must work."""
        box, selection = self.conductivities, self.study.selection
        if selection.configurations == "reference":
            return self.reference[None]
        if isinstance(selection.configurations, int):
            return random_configurations(box, selection.configurations, selection.seed)
        counts = np.ones(len(box), dtype=int)  # known layers may have been left out
        counts[(box[:, 0] < box[:, 1]) | (len(selection.configurations) == len(box))] = (
            selection.configurations
        )
        return grid_configurations(box, counts.tolist())

    def train(self, model: HeatModel) -> Training:
        """Return the reduced basis of the flux model or the radiogenic one, through the cache."""
        is_flux = model is self.model
        loads = len(self.prior.mean) if is_flux else self.heat_production
        content = fingerprint(self.inputs.mesh_hash, self.conductivities, loads)
        with self.timed("reduction"), self.blaming_study():
            training, cached = cached_training(
                model, self.settings, self.request.cache, content, self.domain.nodes, self.notes
            )
        if is_flux:
            dimension = training.projection.basis.dimension
            self.reduction = {
                "dimension": dimension,
                "error_bound": training.error_bound,
                "cached": cached,
            }
        return training

    def responses_of(self, model: HeatModel) -> tuple[FullOrder, Responses]:
        """Return a model's readings. One configuration needs no reduced basis."""
        if len(self.configurations) > 1:
            reduced = reduced_responses(self.train(model).projection, self.sensors)
            assert reduced.full is not None
            return reduced.full, reduced
        full = FullOrder(model, self.sensors)
        with self.timed("selection"):
            response = full.response(self.reference)
        return full, FunctionResponses(lambda _: response)

    def problem(self, responses: Responses, candidates: IntArray) -> Problem:
        """Return the problem of choosing among some rows of the main table."""
        positions = np.vstack([points.xyz[:, :2] for points in self.inputs.tables.values()])
        sweep, noise = responses.sweep(self.configurations, self.ranks), self.noise_at(positions)
        return Problem(
            responses,
            sweep,
            self.prior,
            noise,
            candidates,
            self.rows("existing"),
            self.rows("targets"),
            self.existing_sites,
        )

    def _read(self) -> Inputs:
        self.mesh, inputs = read_inputs(self.loaded, self.request.command, self.request.table)
        return inputs

    def _check_room(self) -> None:
        host = os.uname().nodename
        here = self.ranks.gather(host).count(host)
        self.ranks.together(lambda: limits.check_room(self.sizes, self.ranks.size, here))

    def _locate(self) -> scipy.sparse.csr_array:
        """Return the sensor matrix, leaving in the tables the points that lie in the basin."""
        tables = self.inputs.tables
        matrix, inside = self.domain.sensors(np.vstack([points.xyz for points in tables.values()]))
        parts = np.split(inside, np.cumsum([len(points) for points in tables.values()]))
        for (name, points), part in zip(list(tables.items()), parts, strict=False):
            check_inside(
                points, part, self.domain.extent, self.study.tables.outside == "skip", self.notes
            )
            tables[name] = points.take(part)
        if not self.study.noise.independent_variance:
            check_separate(
                [self.points("existing"), *[tables["main"]] * (self.request.table is not None)]
            )
        return matrix[np.flatnonzero(inside)]
