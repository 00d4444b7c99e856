"""How to search for a design."""

from dataclasses import dataclass
from typing import Literal

from perthoed.criteria import CriterionName

Method = Literal["exchange", "greedy", "exhaustive"]


@dataclass(frozen=True)
class Options:
    """The fields are the keys of a study's [selection]."""

    method: Method = "exchange"
    criterion: CriterionName = "observability"
    stop_at: float | None = None
    widen_at: float | None = None
    starts: int | None = None
    seed: int = 0
