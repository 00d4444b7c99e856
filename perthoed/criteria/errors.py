"""Criteria that are the error expected to remain, with the conductivities unknown too."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from perthoed.numerics.arrays import FloatArray

type Subject = Literal["flux", "temperature"]


@dataclass(frozen=True, kw_only=True)
class ErrorCriterion:
    """The root of a weighted sum of a subject's variances.

    Attributes:
        name: As a study gives it.
        subject: The flux's orthonormal coordinates, or the temperature at each target.
        title: What it is the error of, in a sentence.
        weights: Takes the number of the subject's values, and returns the weight of each.
    """

    name: str
    subject: Subject
    title: str
    unit: str
    weights: Callable[[int], FloatArray]

    @property
    def needs_targets(self) -> bool:
        return self.subject == "temperature"


FLUX = ErrorCriterion(name="flux", subject="flux", title="the flux", unit="mW/m²", weights=np.ones)
TEMPERATURE = ErrorCriterion(
    name="temperature",
    subject="temperature",
    title="the targets' temperature",
    unit="K",
    weights=lambda count: np.full(count, 1 / count),
)
OF_SUBJECT = {criterion.subject: criterion for criterion in (FLUX, TEMPERATURE)}
