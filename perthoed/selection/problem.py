"""A selection problem, and how well a design does on it over all configurations."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perthoed.arrays import FloatArray, IntArray
from perthoed.batched import gram_batch
from perthoed.bayes.criteria import Criterion, CriterionName, make_criterion
from perthoed.bayes.gaussian import Gaussian
from perthoed.bayes.noise import Noise, whitening
from perthoed.reduction.responses import Responses
from perthoed.reduction.sweep import Form, Sweep
from perthoed.selection.library import Library


class Outcome(NamedTuple):
    """A design's criterion over all configurations."""

    configuration: int  # the index of the worst one
    score: float  # there; higher is better
    worst: float  # the value that users read, there
    mean: float  # of that value


def _no_sensors() -> IntArray:
    return np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Problem:
    """What to choose from, and for what. A design is a list of indices into `candidates`.

    Attributes:
        responses: The model.
        sweep: Over the configurations that a design must serve.
        prior: Of the parameters.
        noise: Of all the model's sensors.
        candidates: The model's sensors that may be chosen.
        existing: Those that count in every design.
        targets: Those whose noise-free values the prediction criterion is about.
        existing_sites: How many sites the existing sensors are at. Readings down one well see
            nearly the same, so they count once towards the axes that can be observed.
    """

    responses: Responses
    sweep: Sweep
    prior: Gaussian
    noise: Noise
    candidates: IntArray
    existing: IntArray = field(default_factory=_no_sensors)
    targets: IntArray = field(default_factory=_no_sensors)
    existing_sites: int = 0
    _outcomes: dict[object, Outcome] = field(default_factory=dict, init=False)

    @cached_property
    def library(self) -> Library:
        return Library(self.noise, self.candidates, self.existing)

    def sensors(self, design: Sequence[int]) -> IntArray:
        """Return the model's sensors that read under a design, the existing ones first."""
        return np.concatenate([self.existing, self.candidates[list(design)]])

    def subspace(self, new_sensors: int) -> int:
        """Return how many of the prior's leading axes that many new sensors could observe."""
        return min(len(self.prior.mean), self.existing_sites + new_sensors)

    def criterion(self, name: CriterionName, subspace: int) -> Criterion:
        return make_criterion(name, self.prior, self.noise.scale, subspace)

    def whitened(self, design: Sequence[int], matrix: FloatArray) -> FloatArray:
        """Return C⁻¹ times the design's rows of a matrix over all sensors."""
        sensors = self.sensors(design)
        return whitening(self.noise, sensors) @ matrix[sensors]

    @cached_property
    def target_mixing(self) -> FloatArray:
        """Scales the targets' rows so that the prediction's trace is their mean variance."""
        return np.eye(len(self.targets)) * np.sqrt(self.noise.scale / len(self.targets))

    def forms(self, design: Sequence[int], criterion: Criterion) -> list[Form]:
        """Return the matrices that `criterion.score` takes."""
        responses, columns, sensors = self.responses, criterion.columns, self.sensors(design)

        def seen(rows: IntArray, mixing: FloatArray) -> Form:
            return Form(lambda _, x: gram_batch(responses.observe(x, rows, mixing) @ columns))

        forms = [seen(sensors, whitening(self.noise, sensors))]
        if criterion.name == "state_observability":
            forms.append(self.state_form(columns))
        if criterion.name == "prediction":
            forms.append(seen(self.targets, self.target_mixing))
        return forms

    def state_form(self, columns: FloatArray) -> Form:
        """Return the Gram matrix of the states for the given columns of parameters."""
        return Form(lambda _, x: gram_batch(self.responses.coordinates(x) @ columns))

    def outcome(self, design: Sequence[int], criterion: Criterion) -> Outcome:
        """Score a design at every configuration. Collective."""
        key = (frozenset(design), criterion.name, criterion.size)
        if key not in self._outcomes:
            forms = self.forms(design, criterion)
            scan = self.sweep.scan(forms, lambda _, batches: criterion.score(*batches))
            worst = float(criterion.value(np.array(scan.lowest)))
            mean = self.sweep.mean(criterion.value(scan.local))
            self._outcomes[key] = Outcome(scan.index, scan.lowest, worst, mean)
        return self._outcomes[key]
