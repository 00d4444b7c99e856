"""The parts of a result that weigh a campaign against others."""

from dataclasses import dataclass
from typing import Literal

from perthoed.results.parts import Point


@dataclass(frozen=True, kw_only=True)
class ValuePoint:
    """The best design that was found for one budget, or without a budget for one count."""

    budget: float | None
    boreholes: int
    cost: float
    error: float


@dataclass(frozen=True, kw_only=True)
class Alternative(Point):
    """A site that could take the place of one borehole, and the criterion's value then."""

    replaces: str
    cost: float
    cores: int
    error: float


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The error that a design would leave if one cause of it were gone."""

    cause: str
    layer: str | None
    error: float


@dataclass(frozen=True, kw_only=True)
class Limits:
    """A subject's error `before` and `after` a design, and its causes, the gravest first."""

    subject: Literal["flux", "temperature"]
    before: float
    after: float
    causes: tuple[Limit, ...]
