"""Criteria of what is expected to remain unknown, with the conductivities unknown too."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from perthoed.criteria.losses import Loss, RootOfSum, Stakes

type Subject = Literal["flux", "temperature"]


@dataclass(frozen=True, kw_only=True)
class ErrorCriterion:
    """A loss from the variances that a design leaves of a subject.

    Attributes:
        name: As a study gives it.
        subject: The flux's orthonormal coordinates, or the temperature at each target.
        title: What its value is, in a sentence.
        unit: Of that value; empty for a share.
        loss: Builds the loss.
        needs_prospect: Whether that takes a study's [prospect].
    """

    name: str
    subject: Subject
    title: str
    unit: str
    loss: Callable[[Stakes], Loss]
    needs_prospect: bool = False

    @property
    def needs_targets(self) -> bool:
        return self.subject == "temperature"


def _root_of_total(stakes: Stakes) -> Loss:
    return RootOfSum(np.ones(len(stakes.unresolved)), stakes)


def _root_of_mean(stakes: Stakes) -> Loss:
    count = len(stakes.unresolved)
    return RootOfSum(np.full(count, 1 / count), stakes)


FLUX = ErrorCriterion(
    name="flux", subject="flux", title="error of the flux", unit="mW/m²", loss=_root_of_total
)
TEMPERATURE = ErrorCriterion(
    name="temperature",
    subject="temperature",
    title="error of the targets' temperature",
    unit="K",
    loss=_root_of_mean,
)
OF_SUBJECT = {criterion.subject: criterion for criterion in (FLUX, TEMPERATURE)}
