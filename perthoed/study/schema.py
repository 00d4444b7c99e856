"""The keys of a study file. docs/study.md explains each one."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from perthoed.criteria import CRITERIA, CriterionName, error_criterion
from perthoed.criteria.errors import ErrorCriterion
from perthoed.study.layers import Layer, Spread
from perthoed.study.readings import Readings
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
DEFAULT_TOLERANCE = 1e-4
MOST_LAYERS_FOR_TOLERANCE = 4
# With [variation], Perth's correlated noise gives way to these defaults.
NOISE_IN_VARYING_ROCK = {"correlated_variance": 0.0, "common_variance": 0.0}
OWN_VARIANCE_IN_VARYING_ROCK = 0.25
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


class StudyFile(Section):
    longest: ClassVar = {"layers": 100}

    basin: Basin
    layers: Annotated[tuple[Layer, ...], Field(min_length=1)]
    flux: Flux = Field(default_factory=Flux)
    sites: Sites | None = None
    noise: Noise = Field(default_factory=Noise)
    variation: Variation | None = None
    climate: Climate | None = None
    readings: Readings | None = None
    reduction: Reduction = Field(default_factory=Reduction)
    selection: Selection = Field(default_factory=Selection)
    constraints: Constraints = Field(default_factory=Constraints)
    tables: Tables = Field(default_factory=Tables)
    maps: Maps = Field(default_factory=Maps)
    prospect: Prospect | None = None

    @property
    def takes_conductivities_as_known(self) -> bool:
        """Whether no layer has a range, or the study asks for one set of conductivities alone."""
        wanted = self.selection.configurations
        is_one = wanted == "reference" or (isinstance(wanted, tuple) and set(wanted) <= {1})
        return is_one or not self.uncertain_layers

    @property
    def uncertain_layers(self) -> int:
        """How many layers have a range of conductivities."""
        return sum(layer.bounds[0] < layer.bounds[1] for layer in self.layers)

    @property
    def layers_of_uncertain_heat(self) -> list[Layer]:
        return [layer for layer in self.layers if layer.heat_bounds[0] < layer.heat_bounds[1]]

    @property
    def aims_at_maps(self) -> bool:
        """Whether the targets are spread over the levels of [maps]."""
        criterion = error_criterion(self.selection.criterion)
        needs_targets = self.prospect or (criterion and criterion.needs_targets)
        return bool(needs_targets) and self.selection.targets is None

    @property
    def trains_for_readings(self) -> bool:
        return self.reduction.tolerance is None or self.reduction.reading_error is not None

    @property
    def rock_varies(self) -> bool:
        """Whether the study has a [variation] in which anything does."""
        keys = self.variation
        if keys is None:
            return False
        in_layers = (
            keys.conductivity if each.variation is None else each.variation for each in self.layers
        )
        return bool(keys.horizons or keys.ground or any(in_layers))

    @model_validator(mode="before")
    @classmethod
    def _noise_in_varying_rock(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or keys.get("variation") is None:
            return keys
        stated = keys.get("noise", {})
        if not isinstance(stated, dict):
            return keys
        noise = NOISE_IN_VARYING_ROCK | stated
        if not noise["correlated_variance"]:
            noise.setdefault("independent_variance", OWN_VARIANCE_IN_VARYING_ROCK)
        return keys | {"noise": noise}

    @model_validator(mode="after")
    def _layers_complete(self) -> Self:
        for index, layer in enumerate(self.layers):
            if layer.conductivity is None:
                raise ValueError(f"layers[{index}].conductivity: is missing; give it, or a rock")
            if layer.variation is not None and self.variation is None:
                raise ValueError(
                    f"layers[{index}].variation: needs a section [variation], be it empty"
                )
        return self

    @model_validator(mode="after")
    def _default_tolerance(self) -> Self:
        """Leave it unset where its training would be too long, or the variation dwarfs it."""
        is_small = self.uncertain_layers <= MOST_LAYERS_FOR_TOLERANCE and not self.flux.local_std
        is_small = is_small and not self.rock_varies
        if is_small and not (self.reduction.tolerance or self.reduction.reading_error):
            reduction = self.reduction.model_copy(update={"tolerance": DEFAULT_TOLERANCE})
            object.__setattr__(self, "reduction", reduction)
        return self

    @model_validator(mode="after")
    def _targets_given(self) -> Self:
        criterion = CRITERIA[self.selection.criterion]
        chosen = f'selection: criterion = "{criterion.name}"'
        if isinstance(criterion, ErrorCriterion) and criterion.needs_prospect and not self.prospect:
            raise ValueError(f"{chosen} needs prospect.temperature, which the targets must reach")
        subject = chosen if criterion.needs_targets else "prospect:"
        needs = f"{subject} needs targets, a table of x, y and depth"
        if self.aims_at_maps:
            if not (self.maps.depths or self.maps.layers):
                raise ValueError(f"{needs}; or else maps.depths or maps.layers")
        elif criterion.needs_targets and self.selection.targets is None:
            raise ValueError(needs)
        return self

    @model_validator(mode="after")
    def _mapped_layers_exist(self) -> Self:
        names = [layer.name for layer in self.layers]
        for name in self.maps.layers:
            if name not in names:
                raise ValueError(f"maps.layers: {name!r} is none of {', '.join(names)}")
        return self

    @model_validator(mode="after")
    def _logs_have_own_error(self) -> Self:
        if self.sites and self.sites.log_spacing and not self.noise.independent_variance:
            raise ValueError("sites.log_spacing: a log needs noise.independent_variance above 0")
        return self

    @model_validator(mode="after")
    def _layers_fit_basin(self) -> Self:
        tagged = bool(self.basin.mesh or self.basin.voxels)
        for index, layer in enumerate(self.layers):
            place = f"layers[{index}]"
            last = index == len(self.layers) - 1
            if any(layer.name == other.name for other in self.layers[:index]):
                raise ValueError(f"{place}.name: {layer.name!r} names two layers")
            if tagged and layer.base is not None:
                raise ValueError(f"{place}.base: with a mesh or voxels, give tags instead")
            if not tagged and layer.tags:
                raise ValueError(f"{place}.tags: tags need a mesh or voxels; give base instead")
            if not tagged and last and layer.base is not None:
                raise ValueError(f"{place}.base: the last layer has none; it ends at basin.bottom")
            if not tagged and not last and layer.base is None:
                raise ValueError(f"{place}.base: is missing; every layer but the last needs one")
        return self

    @model_validator(mode="after")
    def _configurations_fit_layers(self) -> Self:
        grid = self.selection.configurations
        if isinstance(grid, tuple) and len(grid) not in (len(self.layers), self.uncertain_layers):
            raise ValueError(
                f"selection.configurations: a grid needs one count for each of the "
                f"{len(self.layers)} layers, not {len(grid)}"
            )
        return self
