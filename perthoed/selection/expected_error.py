"""The criteria "flux" and "temperature": the error expected to remain, with θ unknown too."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import TIE, BoolArray, FloatArray, IntArray, first_largest
from perthoed.numerics.scores import TRACE, score_batch
from perthoed.numerics.triangles import root_of
from perthoed.processes import progress
from perthoed.processes.ranks import SERIAL, Ranks
from perthoed.selection.design_roots import DesignRoots, by_candidate_last
from perthoed.selection.forecast import Forecast
from perthoed.selection.gains import add_gains
from perthoed.selection.library import GrowingFactor
from perthoed.selection.members import Additions, Members
from perthoed.selection.objective import Standing, Verdict
from perthoed.selection.options import Options
from perthoed.selection.rules import Builder, Rules

# About this many multiplications at one draw are allowed for a pass of moves, over all rounds.
# Restarts seldom help with many candidates, as the error changes little from one to the next.
WORK_FOR_RESTARTS = 1e7
MOST_ROUNDS = 8
# Past this many numbers in one draw's rows, a few draws pick the additions that all draws score.
SCREENED_FROM = 20_000
SCREENING_DRAWS = 4
SHORTLISTED_SHARE = 0.02
LEAST_SHORTLISTED = 40


class ExpectedError:
    """An `Objective`: the root of a total variance, averaged over the forecast's draws.

    Args:
        name: As users know it.
        forecast: Of all candidates, with all draws on this rank.
        subjects: At each draw, the rows whose variances are summed.
        unavoidable: A further variance, which no reading lowers.
        ranks: They share the searches.
    """

    refinements = 0

    def __init__(
        self,
        name: str,
        forecast: Forecast,
        subjects: Sequence[FloatArray],
        unavoidable: float,
        ranks: Ranks,
    ) -> None:
        self.name = name
        self.library = forecast.library
        self.ranks = ranks
        self.rows = [draw.rows for draw in forecast.draws]
        self.subjects = np.linalg.qr(np.array(subjects) / np.sqrt(len(subjects)), mode="r")
        self.unavoidable = unavoidable
        if not self.subjects.any():
            raise InputError(f'criterion "{name}" has nothing to learn: its values are all known')

    @cached_property
    def strengths(self) -> FloatArray:
        lengths: FloatArray = np.linalg.norm(self.rows[0].shared, axis=1)
        return lengths

    def alone(self) -> "ExpectedError":
        """Return the objective for searches that this rank runs by itself."""
        other = copy.copy(self)
        other.ranks = SERIAL
        return other

    def errors_with(self, rules: Rules, design: list[int], allowed: BoolArray) -> FloatArray:
        """Return the error left with each allowed candidate added; or infinity, for poor ones."""
        members = Members.of(self.library, rules, design)
        before, gains = self._gains(members, Additions.singles(rules), allowed)
        return np.sqrt(np.maximum(before - gains, 0.0) + self.unavoidable)

    def verdict(self, design: Sequence[int]) -> Verdict:
        members = np.array(design, dtype=np.int64)
        variance = self._variance(members, self.library.whitening_of(design))
        error = float(np.sqrt(variance + self.unavoidable))
        return Verdict(1 / variance, error, error, float(np.log(error)))

    def reaches(self, value: float, goal: float) -> bool:
        return value <= goal

    def is_blind(self, design: Sequence[int]) -> bool:
        return False

    def greedy(self, rules: Rules, feasible: list[int], options: Options) -> list[int]:
        """With a budget, take the better of going by the gain and by the gain for the money."""
        prices = [np.ones(len(rules.costs))]
        if rules.has_budget:
            prices.append(np.maximum(rules.costs, TIE * rules.costs.max(initial=1e-100)))
        with progress.stage("Greedy selection"):
            designs = self.ranks.map(
                lambda each: self._grown(Builder(rules, feasible), each, options.stop_at), prices
            )
        best = designs[first_largest(np.array([self.verdict(each).score for each in designs]))]
        if len(best) < len(feasible) and not self._suffices(best, options.stop_at):
            raise InputError(
                f"the noise covariance is not positive definite: after {len(best)} sensors, the "
                "noise of every other follows from theirs; add some independent variance"
            )
        return best

    def ordered(self, design: list[int]) -> list[int]:
        """Return a design's members, led by the one whose loss would raise the error most."""
        left = sorted(design)
        losses = [-self.verdict([each for each in left if each != one]).score for one in left]
        order = []
        while left:
            place = first_largest(np.array(losses))
            order.append(left.pop(place))
            del losses[place]
        return order

    def further_starts(self, rules: Rules, feasible: list[int]) -> list[list[int]]:
        return []

    def default_rounds(self, rules: Rules) -> int:
        total, contrasts, size = self.rows[0].own.shape
        work = total * size * (size * (1 + contrasts) + rules.count) * rules.count
        return int(min(WORK_FOR_RESTARTS // work, MOST_ROUNDS))

    def cover(self, design: Sequence[int]) -> bool:
        return False

    def standing(self, members: Members) -> Standing:
        return Standing.of(members, 1 / self._variance(members.indices, members.whitening))

    def best_move(self, standing: Standing, places: IntArray, additions: Additions) -> int | None:
        kept = standing.members.without(places)
        allowed = kept.admit(additions)
        if not allowed.any():
            return None
        before, gains = self._gains(kept, additions, allowed)
        scores = 1 / np.maximum(before - gains, np.finfo(float).eps * before)
        best = first_largest(scores)
        return best if scores[best] > standing.threshold else None

    def scores(self, batch: IntArray, bar: float) -> FloatArray:
        size = self.subjects.shape[2]
        variances = np.zeros(batch.shape[1])
        for shared, own, subject in self._by_candidate_last:
            roots = self._design_roots(np.ascontiguousarray(batch), shared, own, np.eye(size))
            here = 1 / score_batch(TRACE, roots, 0.0, subject[:, :, None].copy())
            variances += np.where(np.isnan(roots[0, 0]), np.nan, here)
        return 1 / variances

    def within_reach(self, batch: IntArray, missing: int, bar: float) -> BoolArray:
        return np.ones(batch.shape[1], dtype=bool)

    @cached_property
    def _design_roots(self) -> DesignRoots:
        return DesignRoots(self.library)

    @cached_property
    def _by_candidate_last(self) -> list[tuple[FloatArray, FloatArray, FloatArray]]:
        pairs = zip(self.rows, self.subjects, strict=True)
        return [(*by_candidate_last(rows), root_of(subject)) for rows, subject in pairs]

    def _suffices(self, design: list[int], goal: float | None) -> bool:
        return goal is not None and self.reaches(self.verdict(design).worst, goal)

    def _grown(self, builder: Builder, prices: FloatArray, goal: float | None) -> list[int]:
        rules = builder.rules
        factor = GrowingFactor(self.library, rules.count)
        singles = Additions.singles(rules)
        members = Members.of(self.library, rules)
        while len(builder.design) < rules.count:
            allowed = factor.usable & builder.free
            _, gains = self._gains(members, singles, allowed, prices)
            choice = builder.add_best(gains / prices)
            if choice is None and self._is_screened:  # none on the shortlist leaves enough room
                _, gains = self._gains(members, singles, allowed, prices, exact=True)
                choice = builder.add_best(gains / prices)
            if choice is None or self._suffices(builder.design, goal):
                break
            factor.add(choice)
            members = members.joined_by([choice])
        return builder.design

    def _variance(self, members: IntArray, whitening: FloatArray) -> float:
        return float(np.sum((self.subjects @ self._spreads(members, whitening)) ** 2))

    def _spreads(self, members: IntArray, whitening: FloatArray) -> FloatArray:
        """Return a root of the unknowns' covariance after a design, at each draw."""
        identity = np.eye(self.subjects.shape[2])
        systems = [np.vstack([rows.whitened(members, whitening), identity]) for rows in self.rows]
        return np.linalg.inv(np.linalg.qr(np.array(systems), mode="r"))

    def _gains(
        self,
        members: Members,
        additions: Additions,
        allowed: BoolArray,
        prices: FloatArray | None = None,
        exact: bool = False,
    ) -> tuple[float, FloatArray]:
        """Return the variance that a design leaves, and how far each addition would lower it.

        One that is not allowed, whose noise is degenerate, or, unless `exact`, that the
        screening finds poor for its price gets -inf.
        """
        usable, whitenings = members.noise_of(additions, allowed)

        # Turned so that the criterion is a weighted sum of the variances.
        spreads = self._spreads(members.indices, members.whitening)
        seen = self.subjects @ spreads
        weights, turns = np.linalg.eigh(seen.transpose(0, 2, 1) @ seen)
        draws = list(zip(self.rows, spreads @ turns, weights, strict=True))

        def summed(count: int, which: IntArray, noise: FloatArray) -> FloatArray:
            """Return the gains of some additions, summed over the leading draws."""
            is_needed = np.zeros(len(self.library), dtype=bool)
            is_needed[additions.candidates[:, which]] = True
            needed = np.flatnonzero(is_needed)
            places = np.ascontiguousarray(np.cumsum(is_needed)[additions.candidates[:, which]] - 1)
            kriging = members.loadings.T[needed]
            found = np.zeros(len(which))
            for rows, spread, weight in draws[:count]:
                whitened = members.whitening @ rows.shared[members.indices]
                shared = rows.shared[needed] - kriging @ whitened
                own = np.tensordot(rows.own[needed], spread, 1)
                add_gains(shared @ spread, own, weight, places, noise, found)
            return found

        if self._is_screened and not exact:
            merits = summed(SCREENING_DRAWS, usable, whitenings)
            kept = _shortlist(merits if prices is None else merits / prices[usable])
            usable, whitenings = usable[kept], whitenings[kept]
        gains = np.full(len(allowed), -np.inf)
        gains[usable] = summed(len(draws), usable, whitenings)
        return float(weights.sum()), gains

    @cached_property
    def _is_screened(self) -> bool:
        rows = self.rows[0]
        is_large = rows.shared.size + rows.own.size > SCREENED_FROM
        return is_large and len(self.rows) > SCREENING_DRAWS


def _shortlist(merits: FloatArray) -> IntArray:
    count = max(LEAST_SHORTLISTED, round(SHORTLISTED_SHARE * len(merits)))
    if len(merits) <= count:
        return np.arange(len(merits))
    # All that tie with the last one stay, so that round-off does not choose among them.
    return np.flatnonzero(merits >= np.partition(merits, -count)[-count] * (1 - TIE))
