"""What a design may be chosen for. Other code asks a criterion what it needs, not its name."""

from typing import TYPE_CHECKING, Literal

from perthoed.criteria import errors, prospect, worst_cases
from perthoed.criteria.errors import ErrorCriterion
from perthoed.criteria.worst_cases import WorstCaseCriterion

CRITERIA: dict[str, WorstCaseCriterion | ErrorCriterion] = {
    criterion.name: criterion
    for criterion in (
        *worst_cases.OF_THE_PAPER,
        errors.FLUX,
        errors.TEMPERATURE,
        prospect.PROSPECT,
    )
}

if TYPE_CHECKING:
    CriterionName = str
else:  # pydantic checks a study against this
    CriterionName = Literal[*CRITERIA]


def error_criterion(name: str) -> ErrorCriterion | None:
    """Return the criterion of a name if it is an expected error, with θ unknown too."""
    criterion = CRITERIA[name]
    return criterion if isinstance(criterion, ErrorCriterion) else None
