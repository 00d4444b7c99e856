"""A whole study file: its sections, and the rules that hold between them."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    Field,
    model_validator,
)

from perthoed.criteria import CRITERIA, error_criterion
from perthoed.criteria.errors import ErrorCriterion
from perthoed.study.layers import Layer
from perthoed.study.readings import Readings
from perthoed.study.sections import (
    Basin,
    Climate,
    Constraints,
    Flux,
    Maps,
    Noise,
    Prospect,
    Reduction,
    Selection,
    Sites,
    Tables,
    Variation,
)
from perthoed.study.values import (
    Section,
)

DEFAULT_TOLERANCE = 1e-4
MOST_LAYERS_FOR_TOLERANCE = 4
# With [variation], Perth's correlated noise gives way to these defaults.
NOISE_IN_VARYING_ROCK = {"correlated_variance": 0.0, "common_variance": 0.0}
OWN_VARIANCE_IN_VARYING_ROCK = 0.25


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
