"""The trainer of reduced bases. A rule chooses the snapshots, and says when they suffice."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from perthoed.numerics.arrays import FloatArray
from perthoed.processes import progress
from perthoed.reduction.full_order import FullModel
from perthoed.reduction.projection import Projection

MAX_DIMENSION = 1500


@dataclass
class Training:
    """Everything that a training carries from one step to the next.

    Attributes:
        projection: The basis and the model on it.
        points: The configurations that the rule keeps watch on.
        bounds: The error bound at each, as last evaluated.
        history: A row for each step: the dimension, the rule's error, and any θ that goes with it.
        draws: How many sets of fresh configurations were drawn.
        error: The rule's error, once it is small enough on fresh configurations.
    """

    projection: Projection
    points: FloatArray
    bounds: FloatArray
    history: FloatArray
    draws: int = 0
    error: float | None = None


class Rule(Protocol):
    """Every method is collective."""

    def key(self, model: FullModel, probe: FloatArray) -> str:
        """Tell this rule from any that would train otherwise, given an `irregular` state."""

    def begin(self, model: FullModel) -> Training: ...

    def step(self, training: Training, update: progress.Update) -> None:
        """Extend the basis or the set of configurations, or else set `training.error`."""


def train(
    training: Training, rule: Rule, after_step: Callable[[Training], None] | None = None
) -> None:
    """Enrich the basis until the rule is met. Collective."""
    with progress.stage("Training the reduced model") as update:
        while True:
            rule.step(training, update)
            if training.error is not None:
                return
            if after_step:
                after_step(training)
