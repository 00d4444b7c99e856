"""A selection problem, and how well a design does on it over all configurations."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from perthoed.bayes.gaussian import Gaussian, principal_root
from perthoed.bayes.noise import Noise, Whitening, whitening
from perthoed.criteria import CriterionName
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.numerics.triangles import roots_of
from perthoed.paper.criteria import Criterion, Output, Outputs, make_criterion
from perthoed.paper.observability import observable_axes
from perthoed.reduction.responses import Responses
from perthoed.reduction.sweep import Form, Sweep
from perthoed.selection.candidates import NO_CANDIDATES, Candidates
from perthoed.selection.library import Library

# The relative accuracy of whitened readings that were not found by an iteration.
ROUND_OFF = 1e-12


class Outcome(NamedTuple):
    """A design's criterion over all configurations."""

    configuration: FloatArray  # the worst one
    score: float  # there; higher is better
    worst: float  # the value that users read, there
    mean: float  # of that value


@dataclass(frozen=True)
class Problem:
    """What to choose from, and for what. A design is a list of indices into `candidates`.

    Attributes:
        responses: The model.
        sweep: Over the configurations that a design must serve.
        prior: Of the parameters.
        noise: Of all the model's sensors.
        candidates: What may be chosen.
        existing: What counts in every design. Its sites are labelled as the candidates' are.
        targets: The model's rows whose noise-free values matter.
        accuracy: Of the model's best readings, against the size of their matrix.
        whiten: A quicker way to whiten that noise than its dense factor, if there is one.
    """

    responses: Responses
    sweep: Sweep
    prior: Gaussian
    noise: Noise
    candidates: Candidates
    existing: Candidates = NO_CANDIDATES
    targets: IntArray = field(default_factory=NO_CANDIDATES.rows_of)
    accuracy: float = ROUND_OFF
    whiten: Whitening | None = None
    _outcomes: dict[object, Outcome] = field(default_factory=dict, init=False)

    @cached_property
    def library(self) -> Library:
        return Library(self.noise, self.candidates, self.existing.rows_of())

    @cached_property
    def axes(self) -> FloatArray:
        """The prior's, the longest first."""
        return principal_root(self.prior)

    def sensors(self, design: Sequence[int]) -> IntArray:
        """Return the model's rows that are read under a design, the existing ones first."""
        return np.concatenate([self.existing.rows_of(), self.candidates.rows_of(design)])

    def sites(self, design: Sequence[int]) -> IntArray:
        return np.concatenate([self.existing.sites, self.candidates.sites[list(design)]])

    def subspace(self, design: Sequence[int]) -> int:
        """Return how many of the prior's leading axes a design could observe."""
        return observable_axes(self.axes.shape[1], self.sites(design))

    def criterion(self, name: CriterionName, subspace: int | None = None) -> Criterion:
        """Return a criterion. The two β look at `subspace` axes of the prior; by default at all."""
        size = self.axes.shape[1] if subspace is None else subspace
        return make_criterion(name, self.axes, self.noise.scale, size)

    def whitened(self, design: Sequence[int], matrix: FloatArray) -> FloatArray:
        """Return C⁻¹ times the design's rows of a matrix over all sensors."""
        return np.asarray(self.mixing(design) @ matrix[self.sensors(design)])

    def mixing(self, design: Sequence[int]) -> Any:
        """Return C⁻¹ for the design's sensors, as a matrix or an operator."""
        sensors = self.sensors(design)
        return self.whiten(sensors) if self.whiten else whitening(self.noise, sensors)

    def outputs(self, responses: Responses) -> Outputs:
        """Return what a criterion may ask of this model's states, or of its stand-in's."""

        def targets(states: FloatArray) -> FloatArray:
            averaging = scipy.sparse.eye_array(len(self.targets)) / np.sqrt(len(self.targets))
            return responses.observer(self.targets, averaging)(states)

        return Outputs(responses.coordinates, targets)

    def forms(self, design: Sequence[int], criterion: Criterion) -> list[Form]:
        """Return the roots that `criterion.score` takes."""
        observe = self.responses.observer(self.sensors(design), self.mixing(design))

        def readings(states: FloatArray) -> FloatArray:
            return observe(states) @ criterion.axes

        subject = criterion.subject(self.outputs(self.responses))
        return [_root_form(rows) for rows in (readings, subject) if rows is not None]

    def roots_at(
        self, design: Sequence[int], criterion: Criterion, theta: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the root of the design's whitened readings at θ, and that of the subject."""
        return self._roots_at(self.forms(design, criterion), criterion, theta)

    def outcome(
        self, design: Sequence[int], criterion: Criterion, accuracy: float | None = None
    ) -> Outcome:
        """Score a design at every configuration. Collective.

        A coarser `accuracy` than the model's lets more configurations tie for the worst.
        """
        accuracy = self.accuracy if accuracy is None else accuracy
        question = (frozenset(design), criterion.name, criterion.size, criterion.floor, accuracy)
        if (question, self.sweep.corners_found) not in self._outcomes:
            outcome = self._scan(design, criterion, accuracy)
            self._outcomes[question, self.sweep.corners_found] = outcome
        return self._outcomes[question, self.sweep.corners_found]

    def _scan(self, design: Sequence[int], criterion: Criterion, accuracy: float) -> Outcome:
        forms = self.forms(design, criterion)
        root, subject = self._roots_at(forms, criterion, self.sweep.configurations[0])
        scan = self.sweep.scan(
            forms,
            lambda _, roots: criterion.score(*roots),
            ties_below=criterion.negligible(root, subject, accuracy),
        )
        return Outcome(
            configuration=scan.configuration,
            score=scan.lowest,
            worst=float(criterion.value(np.array(scan.lowest))),
            mean=self.sweep.mean(criterion.value(scan.local)),
        )

    def _roots_at(
        self, forms: list[Form], criterion: Criterion, theta: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        states = self.responses.states(theta[None])
        root, *subject = (form.batch(theta[None], states)[:, :, 0] for form in forms)
        return root, subject[0] if subject else criterion.fixed_subject


def _root_form(rows: Output) -> Form:
    return Form(lambda _, states: roots_of(rows(states)), as_root=True)
