"""The kinds of value that a study's keys take."""

import os
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from perthoed.readers.files import BUILT_IN_PREFIX
from perthoed.readers.units import Level


def _absolute(name: str, info: ValidationInfo) -> str:
    if "\0" in name:
        raise ValueError("a path cannot hold a NUL character")
    if name.startswith(BUILT_IN_PREFIX) or not info.context:
        return name
    return str((info.context["folder"] / os.path.expanduser(name)).absolute())


def _increasing(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"the lower value must come before the higher, not {list(pair)}")
    return pair


def ordered(pair: tuple[float, float]) -> tuple[float, float]:
    return pair if pair[0] == pair[1] else _increasing(pair)


def listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def form_of(value: Any) -> str:
    """Pick one branch of a union, so that an error speaks of that branch alone."""
    if isinstance(value, list | tuple):
        return "<list>"
    return "<text>" if isinstance(value, str | dict | BaseModel) else "<number>"


Number = Annotated[float, Field(strict=True, ge=-1e15, le=1e15)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Switch = Annotated[bool, Field(strict=True)]
Whole = Annotated[int, Field(strict=True)]
Count = Annotated[Whole, Field(ge=1)]
File = Annotated[str, Field(min_length=1), AfterValidator(_absolute)]
Interval = Annotated[tuple[Number, Number], AfterValidator(_increasing)]
Tags = Annotated[tuple[Whole | str, ...], BeforeValidator(listed), Field(min_length=1)]
LengthUnit = Literal["m", "ft", "km"]
Quantity = Literal[
    "name",
    "x",
    "y",
    "longitude",
    "latitude",
    "z",
    "depth",
    "temperature",
    "std",
    "cost",
    "cores",
    "kb",
    "kb_height",
    "ground",
    "horizon",
    "inclination",
    "dip",
    "azimuth",
    "kind",
    "hours",
    "circulation",
    "heat_flow",
    "heat_flow_std",
]


LONGEST = 10_000


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    # How long a key's list or table may be, where that is not `LONGEST`.
    longest: ClassVar[dict[str, int]] = {}

    @field_validator("*", mode="before")
    @classmethod
    def _not_too_long(cls, value: Any, info: ValidationInfo) -> Any:
        limit = cls.longest.get(info.field_name or "", LONGEST)
        if isinstance(value, list | tuple | dict) and len(value) > limit:
            raise ValueError(f"{len(value):,} is past the limit of {limit:,} entries")
        return value


class SurfaceFile(Section):
    file: File
    unit: LengthUnit | None = None
    positive: Literal["up", "down"] | None = None
    crs: str | None = None
    nodata: float | None = None
    gaps: Literal["nearest", "absent"] = "nearest"
    below: Level | None = None
    horizon: Whole | str | None = None
    sheet: str | None = None
    columns: dict[Quantity, str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class ZoneFile(Section):
    file: File
    layer: str | None = None
    crs: str | None = None


class NamedColumn(Section):
    column: str
    unit: str | None = None
    below: Level | None = None


def is_table(value: Any) -> str:
    return "<table>" if isinstance(value, dict | BaseModel) else "<text>"


Zones = Annotated[
    Annotated[File, Tag("<text>")] | Annotated[ZoneFile, Tag("<table>")], Discriminator(is_table)
]
ColumnKeys = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[NamedColumn, Tag("<table>")], Discriminator(is_table)
]


Elevation = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[SurfaceFile, Tag("<text>")],
    Discriminator(
        form_of,
        custom_error_type="surface",
        custom_error_message="must be an elevation or a surface file",
    ),
]


def _plain_map(surface: SurfaceFile) -> SurfaceFile:
    if surface.unit or surface.positive or surface.below or surface.gaps == "absent":
        raise ValueError("a map of temperatures takes none of unit, positive, below and gaps")
    return surface


Celsius = Annotated[Number, Field(gt=-273.15)]
Temperature = Annotated[
    Annotated[Celsius, Tag("<number>")]
    | Annotated[SurfaceFile, AfterValidator(_plain_map), Tag("<text>")],
    Discriminator(
        form_of,
        custom_error_type="temperature",
        custom_error_message="must be a temperature or a surface file",
    ),
]


NUMBER_OR_RANGE = Discriminator(
    form_of,
    custom_error_type="range",
    custom_error_message="must be a number or a range [low, high]",
)
PositiveRange = Annotated[
    Annotated[Positive, Tag("<number>")]
    | Annotated[tuple[Positive, Positive], AfterValidator(ordered), Tag("<list>")],
    NUMBER_OR_RANGE,
]
NonNegativeRange = Annotated[
    Annotated[NonNegative, Tag("<number>")]
    | Annotated[tuple[NonNegative, NonNegative], AfterValidator(ordered), Tag("<list>")],
    NUMBER_OR_RANGE,
]
Range = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[tuple[Number, Number], AfterValidator(ordered), Tag("<list>")],
    NUMBER_OR_RANGE,
]


def ends(value: float | tuple[float, float]) -> tuple[float, float]:
    """Return a range, or one value as a range."""
    return value if isinstance(value, tuple) else (value, value)
