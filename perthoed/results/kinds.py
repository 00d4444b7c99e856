"""One class of result for each command.

An attribute that defaults to None is so in the results of releases that did not have it.
"""

import html
import os
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol, Self

from pydantic import Field, GetPydanticSchema, PlainSerializer

from perthoed.errors import InputError
from perthoed.results import parts, rows
from perthoed.results.parts import Matrix
from perthoed.results.uncertainty import (
    ErrorBudget,
    Inferred,
    MapSummary,
    OrdinaryVariation,
    Uncertainty,
    Validation,
)
from perthoed.results.worth import Alternative, Limits, Prospect, Rehearsal, ValuePoint
from perthoed.study.schema import StudyFile

if TYPE_CHECKING:
    import pandas
    import xarray

RESULT_FORMAT = 1

_NOT_STORED = GetPydanticSchema(lambda _, schema_of: schema_of(None))


def study_keys(study: StudyFile) -> dict[str, Any]:
    """Return a study as its file would state it, with the defaults filled in."""
    return study.model_dump(mode="json", exclude_none=True)


def attributes(part: Any) -> dict[str, Any]:
    """Return the attributes of a result or of a part, from which to build one that extends it."""
    return {entry.name: getattr(part, entry.name) for entry in fields(part)}


class FileSource(Protocol):
    """Holds what a result's files show beyond its figures, such as the mesh."""

    def write[R: Result](self, result: R, folder: Path, plots: bool) -> R:
        """Write the result's files, and return it as it was written."""

    def cube(self, result: "Assessment") -> "xarray.Dataset":
        """Return the temperature below each cell of the maps."""

    def summary(self, result: "Result") -> list[str]:
        """Return a heading and a few sentences."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """What every command reports of its inputs."""

    format: int = RESULT_FORMAT
    command: str
    title: str
    study: Annotated[StudyFile, PlainSerializer(study_keys)]
    input_hashes: dict[str, str]
    versions: parts.Versions
    ranks: int
    dofs: int
    layer_cells: tuple[int, ...]
    extent: Matrix
    crs: str | None
    existing: tuple[parts.Point, ...]
    targets: tuple[parts.Point, ...]
    excluded: tuple[tuple[Matrix, ...], ...]  # polygons, as rings of points
    included: tuple[tuple[Matrix, ...], ...] = ()
    notes: tuple[str, ...]
    seconds: parts.Seconds = field(default=parts.Seconds(), compare=False)
    _source: Annotated[FileSource | None, _NOT_STORED, Field(exclude=True)] = field(
        default=None, compare=False, repr=False
    )

    def save(self, folder: str | os.PathLike[str], *, plots: bool = True) -> Self:
        """Write the files that the command line writes, and return the result as written.

        Under MPI the root writes. On the other ranks this returns at once, and need not be called.

        Args:
            folder: It is made if need be. No file of anyone else's is replaced.
            plots: Whether to draw the pictures and the report.
        """
        return self._files.write(self, Path(folder), plots)

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return the boreholes of a design, or the readings, with the columns of their CSV file."""
        import pandas

        return pandas.DataFrame(self._rows())

    def _rows(self) -> rows.Rows:
        raise NotImplementedError

    @property
    def _files(self) -> FileSource:
        if self._source is None:
            raise InputError("this result came from neither a Study nor load_result")
        return self._source

    def _repr_html_(self) -> str:
        heading, *sentences = map(html.escape, self._files.summary(self))
        return "".join([f"<h4>{heading}</h4>", *(f"<p>{each}</p>" for each in sentences)])

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        # Without it, a notebook would store the whole repr beside the HTML.
        return {"text/plain": "\n".join(self._files.summary(self))}


def noted[R: Result](result: R, *notes: str) -> R:
    """Return a result with further notes."""
    return replace(result, notes=result.notes + notes)


def with_source[R: Result](result: R, source: FileSource) -> R:
    """Return a result that can be saved."""
    return replace(result, _source=source)


@dataclass(frozen=True, kw_only=True)
class Check(Result):
    """The result of `check`."""

    candidates: int
    sites: Matrix
    kept_volumes: parts.Vector
    estimate: parts.Estimate
    profile: parts.Profile | None = None
    wells: tuple[parts.Well, ...] = ()
    readings: tuple[parts.Measured, ...] = ()
    prospect: Prospect | None = None

    def _rows(self) -> rows.Rows:
        return [attributes(reading) for reading in self.readings]


@dataclass(frozen=True, kw_only=True)
class Assessment(Result):
    """What some readings, planned or measured, tell."""

    configurations: int
    reduced_basis: parts.ReducedBasis
    observability: parts.CertifiedObservability
    analysis: parts.Analysis
    flux_basis: parts.FluxBasis
    prior: parts.Prior
    posterior: parts.Posterior
    unobserved: Matrix
    uncertainty: Uncertainty | None = None
    mesh_error: parts.MeshError | None = None
    maps: tuple[MapSummary, ...] = ()
    error_budget: ErrorBudget | None = None
    ordinary_variation: OrdinaryVariation | None = None
    prospect: Prospect | None = None

    def to_xarray(self) -> "xarray.Dataset":
        """Return the temperature over `depth`, `y` and `x`, as the result's netCDF file has it."""
        return self._files.cube(self)


@dataclass(frozen=True, kw_only=True)
class Evaluation(Assessment):
    """The result of `evaluate`."""

    boreholes: tuple[parts.Borehole, ...]
    cost: float
    criterion: parts.CriterionValue
    history: tuple[parts.Step, ...]
    before: parts.Before
    limits: Limits | None = None

    def _rows(self) -> rows.Rows:
        return rows.of_boreholes(self)


@dataclass(frozen=True, kw_only=True)
class RehearsedEvaluation(Evaluation):
    """The result of `rehearse`."""

    rehearsal: Rehearsal


@dataclass(frozen=True, kw_only=True)
class Selection(Evaluation):
    """The result of `select`."""

    candidates: int
    method: str
    proven_optimal: bool
    greedy: parts.GreedyDesign
    optimality: parts.Optimality | None = None
    independent_starts: parts.Vector = ()
    value_curve: tuple[ValuePoint, ...] = ()
    alternatives: tuple[Alternative, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Inference(Assessment):
    """The result of `infer`."""

    posterior: parts.MeasuredPosterior
    readings: tuple[parts.Reading, ...]
    fit: parts.Fit
    history: tuple[()] = ()
    inferred: Inferred | None = None
    validation: Validation | None = None

    def _rows(self) -> rows.Rows:
        return rows.of_readings(self)
