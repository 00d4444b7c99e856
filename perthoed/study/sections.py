"""The keys of each of a study file's sections. docs/study.md explains each one."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from perthoed.criteria import CriterionName
from perthoed.study.layers import Spread
from perthoed.study.values import (
    Celsius,
    ColumnKeys,
    Count,
    Elevation,
    File,
    Interval,
    NonNegative,
    NonNegativeRange,
    Number,
    Positive,
    Quantity,
    Section,
    Switch,
    Tags,
    Temperature,
    Whole,
    Zones,
    ends,
    form_of,
    listed,
)
from perthoed.words import count

FLUX_TERMS = ("1", "x", "y", "x²", "y²")
DEFAULT_STD = (10.0, 7.0711, 7.0711, 3.1623, 3.1623)


class Basin(Section):
    x: Interval | None = None
    y: Interval | None = None
    top: Elevation | None = None
    bottom: Elevation | None = None
    cells: tuple[Count, Count, Count] | None = None
    mesher: Literal["grid", "layers", "gmsh"] | None = None
    voxels: File | None = None
    air: Annotated[tuple[Whole, ...], BeforeValidator(listed)] | None = None
    mesh: File | None = None
    layer_array: str | None = None
    top_tags: Tags | None = None
    bottom_tags: Tags | None = None
    surface_temperature: Temperature = 0.0
    lapse_rate: Number = 0.0
    temperature_coefficient: Annotated[Number, Field(ge=-0.01, le=0.01)] = 0.0
    crs: str | None = None

    @model_validator(mode="after")
    def _one_geometry(self) -> Self:
        of_mesh = {"mesh", "layer_array", "top_tags", "bottom_tags"}
        of_surfaces = {"x", "y", "top", "bottom", "cells", "mesher"}
        of_voxels = of_surfaces | {"voxels", "air", "layer_array"}
        if self.mesh:
            kind = "mesh"
            allowed = of_mesh
        elif self.voxels:
            kind = "voxels"
            allowed = of_voxels
        else:
            kind = "surfaces"
            allowed = of_surfaces
            for key in ("top", "bottom"):
                if getattr(self, key) is None:
                    raise ValueError(f"{key} is missing; give top and bottom, or a mesh")
        for key in sorted((of_mesh | of_voxels) - allowed):
            if getattr(self, key) is not None:
                raise ValueError(f"{key} does not apply to a basin made from {kind}")
        if self.voxels and self.mesher not in (None, "grid"):
            raise ValueError(f'mesher = "{self.mesher}" needs surfaces; voxels are their own mesh')
        return self


class Flux(Section):
    degree: Annotated[Whole, Field(ge=0, le=2)] = 2
    mean: Number = 60.0
    std: Annotated[tuple[Annotated[Number, Field(ge=1e-12)], ...], BeforeValidator(listed)] = ()
    local_std: NonNegative = 0.0
    correlation_length: Positive | None = None

    @model_validator(mode="after")
    def _field_has_length(self) -> Self:
        if self.local_std and self.correlation_length is None:
            raise ValueError("correlation_length is missing; local_std needs one, in m")
        return self

    @model_validator(mode="after")
    def _one_std_each(self) -> Self:
        terms = 2 * self.degree + 1
        if "std" not in self.model_fields_set:
            object.__setattr__(self, "std", DEFAULT_STD[:terms])
        if len(self.std) != terms:
            raise ValueError(
                f"std has {count(len(self.std), 'value')}, but degree {self.degree} needs {terms}: "
                f"one for each of {', '.join(FLUX_TERMS[:terms])}"
            )
        return self


class Sites(Section):
    longest: ClassVar = {"depths": 1000}

    grid: tuple[Count, Count] | None = None
    margin: Annotated[Number, Field(ge=0, lt=0.5)] = 0.04
    depths: Annotated[tuple[NonNegative, ...], BeforeValidator(listed)] = ()
    file: File | None = None
    log_spacing: Positive | None = None
    cores: Switch = False

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.grid is None) == (self.file is None):
            raise ValueError("give either grid or file")
        if self.grid and not self.depths:
            raise ValueError("depths is missing or empty; a grid of sites needs at least one depth")
        if len(set(self.depths)) < len(self.depths):
            raise ValueError("depths lists a depth twice")
        return self


class Noise(Section):
    model: Literal["spherical", "exponential", "gaussian"] = "spherical"
    range: Positive = 1442474.79
    correlated_variance: NonNegative = 0.52034
    common_variance: NonNegative = 1.68507
    independent_variance: NonNegative = 0.0
    scale: Positive = 1.0
    core_error: Positive = 0.1
    fit: Switch = False
    outliers: Switch = False

    @model_validator(mode="after")
    def _definite(self) -> Self:
        if self.correlated_variance == self.independent_variance == 0:
            raise ValueError(
                "correlated_variance or independent_variance must be above 0, "
                "or the noise covariance is not positive definite"
            )
        return self


class Variation(Section):
    conductivity: Spread = 0.1
    horizons: Annotated[NonNegative, Field(le=0.5)] = 0.03
    ground: Annotated[NonNegative, Field(le=50)] = 1.0
    model: Literal["gaussian", "matern", "exponential"] = "exponential"
    correlation_length: Annotated[Number, Field(ge=1)] = 8000.0
    fit: Switch = False


class Climate(Section):
    cooling: NonNegativeRange
    began: Positive = 110_000.0
    ended: Positive = 11_000.0
    diffusivity: Annotated[Number, Field(ge=1e-8, le=1e-4)] = 1e-6

    @property
    def bounds(self) -> tuple[float, float]:
        return ends(self.cooling)

    @model_validator(mode="after")
    def _began_first(self) -> Self:
        if self.began <= self.ended:
            raise ValueError("began must be more years ago than ended")
        return self


class Reduction(Section):
    tolerance: Annotated[Number, Field(gt=0, lt=1)] | None = None
    reading_error: Positive | None = None
    checks: Count = 10_000


class Selection(Section):
    boreholes: Count = 10
    configurations: Annotated[
        Annotated[Count, Tag("<number>")]
        | Annotated[tuple[Count, ...], Tag("<list>")]
        | Annotated[Literal["reference"], Tag("<text>")],
        Discriminator(form_of),
    ] = 10_000
    method: Literal["exchange", "greedy", "exhaustive"] = "exchange"
    criterion: CriterionName = "observability"
    targets: File | None = None
    stop_at: Positive | None = None
    widen_at: Positive | None = None
    starts: Count | None = None
    seed: Annotated[Whole, Field(ge=0)] = 0


class Maps(Section):
    longest: ClassVar = {"depths": 200, "layers": 100, "isotherms": 50}

    depths: Annotated[tuple[Positive, ...], BeforeValidator(listed)] = ()
    layers: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    isotherms: Annotated[tuple[Celsius, ...], BeforeValidator(listed)] | None = None
    cell_size: Positive | None = None


class Prospect(Section):
    temperature: Celsius
    gain: Positive | None = None
    loss: Positive | None = None

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.gain is None) != (self.loss is None):
            raise ValueError("give both gain and loss, or neither")
        return self


class Constraints(Section):
    existing: File | None = None
    exclude: Zones | None = None
    include: Zones | None = None
    min_spacing: NonNegative = 0.0
    cost_per_borehole: NonNegative = 0.0
    cost_per_metre: NonNegative = 0.0
    cost_per_core: NonNegative = 0.0
    budget: NonNegative | None = None


class Tables(Section):
    outside: Literal["error", "skip"] = "error"
    incomplete: Literal["error", "skip"] = "error"
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: dict[Quantity, ColumnKeys] = Field(default_factory=dict)
    crs: str | None = None
    log_spacing: Positive = 50.0
    wellheads: File | None = None
    survey: File | None = None
