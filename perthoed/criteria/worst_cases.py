"""The paper's criteria, in their worst case over known conductivities. `paper` scores them."""

from dataclasses import dataclass

from perthoed.criteria.errors import Subject


@dataclass(frozen=True)
class WorstCaseCriterion:
    """A criterion of the flux polynomials.

    Attributes:
        name: As a study gives it.
        title: What it is, in a sentence.
        subject: The error that a result explains beside it.
        needs_states: Whether it takes the norms of the model's states.
    """

    name: str
    title: str
    subject: Subject = "flux"
    needs_states: bool = False

    @property
    def needs_targets(self) -> bool:
        return self.subject == "temperature"


OF_THE_PAPER = (
    WorstCaseCriterion("observability", "observability β (higher is better)"),
    WorstCaseCriterion(
        "state_observability", "state observability (higher is better)", needs_states=True
    ),
    WorstCaseCriterion("A", "A criterion (lower is better)"),
    WorstCaseCriterion("D", "D criterion (lower is better)"),
    WorstCaseCriterion("E", "E criterion (lower is better)"),
    WorstCaseCriterion(
        "prediction",
        "uncertainty of the targets' temperature, in K (lower is better)",
        subject="temperature",
    ),
)
