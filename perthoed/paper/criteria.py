"""The paper's criteria. Each knows its own special cases, so that the searches need not.

A criterion sees the whitened readings of some axes of the prior, each one standard deviation
long. `numerics.scores` turns their triangular root into a score, of which more is always better.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from perthoed.criteria import CriterionName
from perthoed.numerics.arrays import TIE, FloatArray
from perthoed.numerics.scores import LARGEST, TRACE, VOLUME, score_batch
from perthoed.numerics.triangles import root_of

# Takes a model's states at some configurations, and returns (configurations, rows, parameters).
Output = Callable[[FloatArray], FloatArray]


class Outputs(NamedTuple):
    """What a criterion may ask of a model, besides its readings."""

    state: Output  # in a basis that is orthonormal in the states' inner product
    targets: Output  # over the root of their number


@dataclass(frozen=True)
class Criterion:
    """One way to score a design.

    Attributes:
        name: As users know it.
        kind: LARGEST, TRACE or VOLUME.
        axes: Of the prior, shape (parameters, size).
        prior_weight: What the prior adds to the information, beside the unscaled noise.
        power: The value that users read is the score to this power.
        floor: A part of the trace that no design can remove, and that the score leaves out.
    """

    name: CriterionName
    kind: int
    axes: FloatArray
    prior_weight: float
    power: float
    floor: float = 0.0

    # The coefficient whose weakest direction the paper's greedy follows.
    coefficient: ClassVar[CriterionName] = "observability"

    @property
    def size(self) -> int:
        return int(self.axes.shape[1])

    def subject(self, outputs: Outputs) -> Output | None:
        """Return the rows that the criterion wants to know, if they change with θ."""
        return None

    @cached_property
    def fixed_subject(self) -> FloatArray:
        """The root of those rows if they do not: here, of the parameters themselves."""
        return root_of(self.prior_weight * self.axes)

    def score(self, roots: FloatArray, subjects: FloatArray | None = None) -> FloatArray:
        """Score a batch of roots of whitened readings, given those of `subject` if there is one."""
        if subjects is None:
            subjects = self.fixed_subject[:, :, None].copy()
        return self.above_floor(score_batch(self.kind, roots, self.prior_weight, subjects))

    def with_floor(self, readings: int) -> "Criterion":
        """Return the criterion for designs of so many readings at most.

        With far more parameters than those, A is mostly the prior's variance along the axes that
        they miss. Designs that differ much in the rest would otherwise count as ties.
        """
        missed = float(np.sum(self.axes[:, readings:] ** 2)) if self.name == "A" else 0.0
        return replace(self, floor=(1 - TIE) * missed)

    def above_floor(self, scores: FloatArray) -> FloatArray:
        """Return the scores, given those that count the floor in."""
        if not self.floor:
            return scores
        with np.errstate(divide="ignore"):
            return 1 / np.maximum(1 / scores - self.floor, 0.0)

    def value(self, score: FloatArray) -> FloatArray:
        """Return what users read."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.maximum(score, 0.0) ** self.power + self.floor

    def reaches(self, value: float, goal: float) -> bool:
        """Return whether one value that users read is at least as good as another."""
        return value >= goal if self.power > 0 else value <= goal

    def is_blind(self, observable_axes: int) -> bool:
        """Return whether the score is zero for any readings that can see so many axes."""
        return False

    def negligible(self, root: FloatArray, subject: FloatArray, accuracy: float) -> float:
        """Return the score below which all tie, for readings of this relative accuracy."""
        return 0.0


class Prediction(Criterion):
    """The posterior standard deviation at the targets, as a root mean square."""

    def subject(self, outputs: Outputs) -> Output:
        return lambda states: outputs.targets(states) @ (self.prior_weight * self.axes)


class ParameterObservability(Criterion):
    """β_G. No prior holds it up, so it can be zero."""

    @cached_property
    def fixed_subject(self) -> FloatArray:
        return np.eye(self.size)

    def is_blind(self, observable_axes: int) -> bool:
        return observable_axes < self.size

    def negligible(self, root: FloatArray, subject: FloatArray, accuracy: float) -> float:
        # The error of a small singular value is set by the size of the whole matrix.
        whole = np.sum(root**2) * self.size / max(np.sum(subject**2), np.finfo(float).tiny)
        return float(accuracy**2 * whole)


class StateObservability(ParameterObservability):
    """β_LW."""

    coefficient = "state_observability"

    def subject(self, outputs: Outputs) -> Output:
        return lambda states: outputs.state(states) @ self.axes


def make_criterion(name: CriterionName, axes: FloatArray, scale: float, subspace: int) -> Criterion:
    """Build a criterion.

    Args:
        name: Which one.
        axes: The prior's, from `principal_root`.
        scale: σ² of the noise.
        subspace: How many of the leading axes the two β look at.
    """
    leading = np.ascontiguousarray(axes[:, :subspace])
    weight = float(np.sqrt(scale))
    match name:
        case "observability":
            return ParameterObservability(name, LARGEST, leading, 0.0, 0.5)
        case "state_observability":
            return StateObservability(name, LARGEST, leading, 0.0, 0.5)
        case "A":
            return Criterion(name, TRACE, axes, weight, -1.0)
        case "D":
            return Criterion(name, VOLUME, axes, weight, -float(axes.shape[1]))
        case "E":
            return Criterion(name, LARGEST, axes, weight, -1.0)
        case "prediction":
            return Prediction(name, TRACE, axes, weight, -0.5)
    raise ValueError(f"{name} is no criterion for known configurations")
