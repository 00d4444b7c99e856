"""What the searches climb: a criterion that scores a design, a move, and a batch of designs."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from perthoed.numerics.arrays import TIE, BoolArray, FloatArray, IntArray
from perthoed.processes.ranks import Ranks
from perthoed.selection.library import Library
from perthoed.selection.members import Additions, Members
from perthoed.selection.options import Options
from perthoed.selection.rules import Rules


class Standing(NamedTuple):
    """How good a design is, and what is needed to score moves from it."""

    score: float
    threshold: float  # the score that another design must pass to count as better
    members: Members
    state: Any = None  # the objective's own

    @classmethod
    def of(
        cls, members: Members, score: float, negligible: float = 0.0, state: Any = None
    ) -> "Standing":
        """Return the standing of a score, which is 0 if it is negligible or owed to round-off."""
        if members.is_degenerate or score <= negligible:
            score = 0.0
        return cls(score, max(score * (1 + TIE), negligible), members, state)


class Verdict(NamedTuple):
    """A design's criterion."""

    score: float  # higher is better
    worst: float  # the value that users read
    mean: float  # of that value over the configurations
    log_worst: float


class Objective(Protocol):
    """A design is a list of indices into the library's candidates.

    Searches may see a stand-in for the criterion, which `cover` refines.
    """

    @property
    def name(self) -> str: ...

    @property
    def library(self) -> Library: ...

    @property
    def ranks(self) -> Ranks: ...

    @property
    def refinements(self) -> int:
        """How often `cover` has changed the stand-in. That can only lower a score."""

    @property
    def strengths(self) -> FloatArray:
        """How much each candidate sees, regardless of its noise."""

    def verdict(self, design: Sequence[int]) -> Verdict:
        """Judge a design by the criterion itself. Collective."""

    def reaches(self, value: float, goal: float) -> bool:
        """Return whether one value that users read is at least as good as another."""

    def is_blind(self, design: Sequence[int]) -> bool:
        """Return whether any design with as few wells scores zero."""

    def greedy(self, rules: Rules, feasible: list[int], options: Options) -> list[int]:
        """Build a design as large as a feasible one, or one that reaches `stop_at`. Collective."""

    def further_starts(self, rules: Rules, feasible: list[int]) -> list[list[int]]:
        """Return good designs to climb from, besides the greedy's. Collective."""

    def default_rounds(self, rules: Rules) -> int:
        """Return how many rounds of restarts keep a large problem to minutes."""

    def cover(self, design: Sequence[int]) -> bool:
        """Make the stand-in right for a design; return whether it changed. Collective."""

    def standing(self, members: Members) -> Standing:
        """Score a design by the stand-in."""

    def best_move(self, standing: Standing, places: IntArray, additions: Additions) -> int | None:
        """Return which addition best replaces the members at some places, if any is better."""

    def scores(self, batch: IntArray, bar: float) -> FloatArray:
        """Return each design's score, or any score of it that is not above the bar.

        `batch` has shape (members, designs). A design with degenerate noise gets NaN.
        """

    def within_reach(self, batch: IntArray, missing: int, bar: float) -> BoolArray:
        """Return which partial designs might pass the bar with `missing` more candidates."""
