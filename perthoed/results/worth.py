"""The parts of a result that weigh a campaign against others."""

from dataclasses import dataclass
from typing import Literal

from perthoed.results.parts import Point, Vector


@dataclass(frozen=True, kw_only=True)
class ValuePoint:
    """The best design that was found for one budget, or without a budget for one count."""

    budget: float | None
    boreholes: int
    cost: float
    error: float
    value_of_information: float | None = None


@dataclass(frozen=True, kw_only=True)
class Prospect:
    """Whether the targets are hot enough.

    Attributes:
        chance: The mean of `chances`.
        chances: Of each target: before a design, or after inference.
        wrong_calls_before: The share of the targets that is called wrongly, by the likelier case.
        wrong_calls_after: Likewise, after the design or the readings.
        value_of_information: Of a design, if the study has a gain and a loss.
        best_point: Of the value curve, whose information is worth most beyond its cost; None if
            none is worth its cost.
    """

    chance: float
    chances: Vector
    wrong_calls_before: float
    wrong_calls_after: float
    value_of_information: float | None = None
    best_point: int | None = None


@dataclass(frozen=True, kw_only=True)
class Rehearsal:
    """How a plan did in basins that were solved in full. Errors are the targets' RMS, in K.

    An attribute that ends in `_std` is the sampling error of the one before it.

    Attributes:
        stated: The error that was foreseen for the plan.
        inferred: That which inference stated after drilling.
        true: That which it made.
        errors: The same in each truth.
        coverage_90: The share of the true temperatures inside their 90 % intervals.
        intervals: The shares that some central intervals should hold.
        coverages: Those that they held.
        wrong_calls_stated: The share of the targets, if the study has a [prospect].
    """

    truths: int
    stated: float
    inferred: float
    true: float
    true_std: float
    errors: Vector
    coverage_90: float
    coverage_90_std: float
    intervals: Vector
    coverages: Vector
    wrong_calls_stated: float | None
    wrong_calls_true: float | None
    wrong_calls_true_std: float | None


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
