"""The pieces that results are made of."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator

from perthoed.numerics.arrays import FloatArray
from perthoed.results.coefficients import Brackets, Observability
from perthoed.study.readings import HEAT_FLOW

type Vector = tuple[float, ...]
type Matrix = tuple[Vector, ...]


def as_vector(array: FloatArray) -> Vector:
    return tuple(array.tolist())


def as_matrix(array: FloatArray) -> Matrix:
    return tuple(map(tuple, array.tolist()))


def _restore_infinity(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _restore_infinity(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_restore_infinity(item) for item in value]
    return math.inf if value is None else value


# JSON has no infinity, so an open-ended bound is stored as null.
MAY_BE_INFINITE = BeforeValidator(_restore_infinity)
type Unbounded = Annotated[float, MAY_BE_INFINITE]


@dataclass(frozen=True, kw_only=True)
class Versions:
    perthoed: str
    python: str
    dolfinx: str
    numpy: str
    scipy: str


@dataclass(frozen=True, kw_only=True)
class Seconds:
    model: float = 0.0
    reduction: float = 0.0
    selection: float = 0.0
    output: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Point:
    """A place in the basin, in metres. `z` is its elevation, and `depth` is below the ground."""

    name: str
    x: float
    y: float
    z: float
    depth: float


@dataclass(frozen=True, kw_only=True)
class Borehole(Point):
    """A borehole's bottom, its cost, and what the design would achieve without it."""

    cost: float
    flux_std_without: float
    criterion_without: Unbounded
    joint_flux_std_without: float | None = None
    cores: int = 0


@dataclass(frozen=True, kw_only=True)
class Reading(Point):
    """A measured temperature beside the model's. `standardised` is the misfit over the noise.

    If it has a `kind`, its `temperature` is the `raw` value and the `correction`, and what is
    `predicted` has that kind's bias. The kind "heat_flow" is in mW/m².
    """

    temperature: float
    predicted: float
    misfit: float
    standardised: float
    kind: str | None = None
    raw: float | None = None
    correction: float | None = None

    @property
    def is_flow(self) -> bool:
        return self.kind == HEAT_FLOW


@dataclass(frozen=True, kw_only=True)
class ReducedBasis:
    dimension: int
    error_bound: Unbounded
    cached: bool
    reading_error: float | None = None  # in K, if it was trained for that and not for the bound


@dataclass(frozen=True, kw_only=True)
class MeshError:
    """How far the readings move, in K, on a mesh of half the resolution."""

    rms: float
    max: float


@dataclass(frozen=True, kw_only=True)
class ObservabilityRange:
    """β_G over the configurations and at the reference, on `subspace` flux coefficients."""

    min: float
    mean: float
    reference: float
    subspace: int


@dataclass(frozen=True, kw_only=True)
class CertifiedObservability(ObservabilityRange):
    """The same, with an interval that holds the full-order minimum."""

    bracket: tuple[float, Unbounded]
    worst_configuration: Vector
    full_order: float


@dataclass(frozen=True, kw_only=True)
class Analysis:
    reference: Observability
    worst: Observability
    brackets: Annotated[Brackets, MAY_BE_INFINITE]


@dataclass(frozen=True, kw_only=True)
class FluxBasis:
    terms: tuple[str, ...]
    polynomials: Matrix


@dataclass(frozen=True, kw_only=True)
class Belief:
    """The flux's uncertainty if the conductivities are known to be the reference ones."""

    covariance: Matrix
    flux_std: float
    target_std: Vector


@dataclass(frozen=True, kw_only=True)
class Prior(Belief):
    mean: Vector


@dataclass(frozen=True, kw_only=True)
class Before(Belief):
    """The belief that the existing wells leave."""

    flux_std_worst: float


@dataclass(frozen=True, kw_only=True)
class Posterior(Before):
    """The belief that all readings leave. It has no mean until they are measured."""

    mean: Vector | None = None


@dataclass(frozen=True, kw_only=True)
class Spread:
    """How each flux coefficient's posterior moves over the configurations."""

    mean_min: Vector
    mean_max: Vector
    std_min: Vector
    std_max: Vector
    total_std: Vector


@dataclass(frozen=True, kw_only=True)
class MeasuredPosterior(Posterior):
    mean: Vector
    spread: Spread


@dataclass(frozen=True, kw_only=True)
class Fit:
    """How well the model explains the readings."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float
    rms_misfit: float
    best_conductivities: Vector
    best_p_value: float
    contradicts: bool


@dataclass(frozen=True, kw_only=True)
class CriterionValue:
    """A design's criterion; for an expected error, also that `before` any new borehole."""

    name: str
    worst: Unbounded
    mean: Unbounded
    before: float | None = None


@dataclass(frozen=True, kw_only=True)
class Step(ObservabilityRange):
    """What the leading `boreholes` of a design achieve."""

    boreholes: int
    cost: float
    flux_std: float
    flux_std_worst: float
    joint_flux_std: float | None = None


@dataclass(frozen=True, kw_only=True)
class Optimality:
    """The criterion's `value`, a `bound` that no allowed design beats, and value / bound − 1."""

    value: float
    bound: float
    gap: Unbounded

    @property
    def is_wide(self) -> bool:
        """Whether the bound is too far below the value to say much of the design."""
        return self.gap > 0.25


@dataclass(frozen=True, kw_only=True)
class GreedyDesign:
    """What the greedy method achieves, for comparison."""

    boreholes: int
    criterion: Unbounded
    observability: ObservabilityRange


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What `select` will need."""

    seconds: float
    bytes_per_rank: float


@dataclass(frozen=True, kw_only=True)
class Profile:
    """The prior down one column, at the top and the base of each of some slabs.

    Attributes:
        layers: The layer at each depth.
        conductivity: The vertical one: a row for each of the 5, 50 and 95 % quantiles.
        temperature: Likewise.
    """

    x: float
    y: float
    depths: Vector
    layers: tuple[int, ...]
    conductivity: Matrix
    temperature: Matrix


@dataclass(frozen=True, kw_only=True)
class Well:
    """One well's readings at a glance.

    Attributes:
        depths: The least and the greatest.
        temperatures: Likewise.
        ground: The study's temperature there.
        gradient: In K/km: that of a log, or else the one from the ground.
    """

    name: str
    x: float
    y: float
    readings: int
    depths: tuple[float, float]
    temperatures: tuple[float, float]
    ground: float
    gradient: float


@dataclass(frozen=True, kw_only=True)
class Measured(Point):
    """A reading as it was understood, from some `row` of its file. The rest is as in `Reading`."""

    temperature: float
    std: float | None
    kind: str | None
    raw: float | None
    row: int
