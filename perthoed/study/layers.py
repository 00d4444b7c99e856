"""The keys of one of a study's [[layers]]."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from perthoed.study.rocks import keys_of_rock
from perthoed.study.values import (
    Elevation,
    NonNegative,
    NonNegativeRange,
    Positive,
    PositiveRange,
    Section,
    Tags,
    ends,
    form_of,
    is_table,
    listed,
)

# Past this, the conductivity would vary threefold.
Spread = Annotated[NonNegative, Field(le=1)]


def _known_rock(rock: str | dict[str, float]) -> str | dict[str, float]:
    keys_of_rock(rock)
    return rock


RockName = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[dict[str, NonNegative], Tag("<table>")],
    Discriminator(is_table),
    AfterValidator(_known_rock),
]


class Core(Section):
    conductivity: Positive
    depth: NonNegative


CoreKeys = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[Core, Tag("<text>")],
    Discriminator(
        form_of,
        custom_error_type="core",
        custom_error_message="must be a number, or { conductivity = ..., depth = ... }",
    ),
]


class Layer(Section):
    name: Annotated[str, Field(min_length=1)]
    base: Elevation | None = None
    tags: Tags | None = None
    rock: RockName | None = None
    conductivity: PositiveRange | None = None
    heat_production: NonNegativeRange = 0.0
    porosity: Annotated[NonNegative, Field(lt=1)] = 0.0
    compaction_length: Annotated[Positive, Field(ge=10)] | None = None
    anisotropy: Annotated[Positive, Field(ge=0.01, le=100)] = 1.0
    cores: Annotated[tuple[CoreKeys, ...], BeforeValidator(listed)] = ()
    variation: Spread | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        assert self.conductivity is not None
        return ends(self.conductivity)

    @property
    def heat_bounds(self) -> tuple[float, float]:
        return ends(self.heat_production)

    @property
    def filled_in(self) -> list[str]:
        """The keys that come from its rock."""
        keys = keys_of_rock(self.rock) if self.rock else {}
        return [key for key in keys if key not in self.model_fields_set]

    @model_validator(mode="after")
    def _fill_in(self) -> Self:
        for key in self.filled_in:
            assert self.rock is not None
            object.__setattr__(self, key, keys_of_rock(self.rock)[key])
        if self.porosity and self.compaction_length is None:
            raise ValueError(
                "compaction_length is missing; porosity needs one, in m, such as 2000. A very "
                "large one keeps the porosity as it is"
            )
        if self.compaction_length and not (self.rock or "porosity" in self.model_fields_set):
            raise ValueError("porosity is missing; compaction_length needs one, such as 0.5")
        return self
