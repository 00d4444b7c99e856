"""The criteria of what is expected to remain unknown, with θ unknown too."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perthoed.bayes.forward import batches
from perthoed.criteria.losses import Loss
from perthoed.errors import InputError
from perthoed.numerics.arrays import TIE, BoolArray, FloatArray, IntArray, first_largest
from perthoed.numerics.factors import whitening_of
from perthoed.processes import progress
from perthoed.processes.ranks import SERIAL, Ranks
from perthoed.selection.gains import add_gains, are_definite, less_products
from perthoed.selection.joint_rows import JointRows
from perthoed.selection.library import Library
from perthoed.selection.members import Additions, Members
from perthoed.selection.objective import Standing, Verdict
from perthoed.selection.options import Options
from perthoed.selection.rules import Builder, Rules
from perthoed.words import count

# About this many multiplications at one draw are allowed for a pass of moves, over all rounds.
# Restarts seldom help with many candidates, as the error changes little from one to the next.
WORK_FOR_RESTARTS = 1e7
MOST_ROUNDS = 8
# Past this many numbers in one draw's rows, a few draws pick the additions that all draws score.
SCREENED_FROM = 20_000
SCREENING_DRAWS = 4
SHORTLISTED_SHARE = 0.02
LEAST_SHORTLISTED = 40


class _Belief(NamedTuple):
    """After a design. Arrays with a leading axis have an entry for each draw."""

    columns: FloatArray  # the covariance of its measurements' errors with all others'
    whitening: FloatArray  # of those errors
    whitened: FloatArray  # the measurements' derivatives
    spreads: FloatArray  # roots of the unknowns' covariance
    subjects: FloatArray  # their errors, by unknowns with a unit covariance
    loadings: FloatArray | None  # of the subjects' further errors on the whitened ones
    variances: FloatArray  # of each subject


class ExpectedError:
    """An `Objective`: a loss from some subjects' variances, which are averaged over the draws.

    Args:
        name: As users know it.
        rows: Of all candidates, with all draws on this rank.
        library: Of their noise, by which the searches pair them up.
        loss: Of the subjects' variances.
        ranks: They share the searches.

    Attributes:
        subjects: Their derivatives at each draw. If the loss is a weighted sum, they are weighted,
            and may be mixed into fewer.
        crossed: Likewise, their further errors' covariance with the measurements'.
    """

    refinements = 0

    def __init__(
        self, name: str, rows: JointRows, library: Library, loss: Loss, ranks: Ranks
    ) -> None:
        self.name = name
        self.rows = rows
        self.library = library
        self.loss = loss
        self.ranks = ranks
        self.subjects = rows.subjects
        self.crossed = rows.crossed
        self._rest = rows.subject_variances
        if loss.weights is not None:
            roots = np.sqrt(loss.weights)
            self.subjects = roots[:, None] * rows.subjects
            self._rest = loss.weights * rows.subject_variances
            if rows.crossed is None:
                self.subjects = np.linalg.qr(self.subjects, mode="r")
                self._rest = np.zeros(self.subjects.shape[1])
            else:
                self.crossed = roots * rows.crossed
        if not (self.subjects.any() or self._rest.any()):
            raise InputError(f'criterion "{name}" has nothing to learn: its values are all known')
        self._prepared: dict[int, tuple[Additions, IntArray, FloatArray]] = {}

    @cached_property
    def strengths(self) -> FloatArray:
        squares = np.append((self.rows.derivatives[0] ** 2).sum(axis=1), 0.0)
        lengths: FloatArray = np.sqrt(squares[self.rows.places].sum(axis=1))
        return lengths

    def alone(self) -> "ExpectedError":
        """Return the objective for searches that this rank runs by itself."""
        other = copy.copy(self)
        other.ranks = SERIAL
        return other

    def values_with(self, rules: Rules, design: list[int], allowed: BoolArray) -> FloatArray:
        """Return the criterion with each allowed candidate added; or infinity, for poor ones."""
        return self.loss.value(self._losses_with(design, Additions.singles(rules), allowed)[1])

    def verdict(self, design: Sequence[int]) -> Verdict:
        loss = self._loss_of(self._belief(design).variances.mean(axis=0))
        value = float(self.loss.value(loss))
        return Verdict(float(1 / loss), value, value, float(np.log(value)))

    def reaches(self, value: float, goal: float) -> bool:
        return value <= goal

    def is_blind(self, design: Sequence[int]) -> bool:
        return False

    def greedy(self, rules: Rules, feasible: list[int], options: Options) -> list[int]:
        """With a budget, take the better of going by the gain and by the gain for the money."""
        prices = _prices(rules)
        with progress.stage("Greedy selection"):
            designs = self.ranks.map(
                lambda each: self._grown(Builder(rules, feasible), each, options.stop_at), prices
            )
        best = designs[first_largest(np.array([self.verdict(each).score for each in designs]))]
        if len(best) < len(feasible) and not self._suffices(best, options.stop_at):
            raise InputError(
                f"the noise covariance is not positive definite: after "
                f"{count(len(best), 'sensor')}, the "
                "noise of every other follows from theirs; add some independent variance"
            )
        return best

    def completed(self, rules: Rules, feasible: list[int], members: list[int]) -> list[int]:
        """Return the better of the greedy's designs that start with some members."""
        designs = [self._grown(Builder(rules, feasible, members), each) for each in _prices(rules)]
        return designs[first_largest(np.array([self.verdict(each).score for each in designs]))]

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
        total, width = self.rows.places.shape
        size = self.subjects.shape[2]
        work = total * size * (size * width + rules.count) * rules.count
        return int(min(WORK_FOR_RESTARTS // work, MOST_ROUNDS))

    def cover(self, design: Sequence[int]) -> bool:
        return False

    def standing(self, members: Members) -> Standing:
        return Standing.of(members, self.verdict(members.design).score)

    def best_move(self, standing: Standing, places: IntArray, additions: Additions) -> int | None:
        kept = standing.members.without(places)
        allowed = kept.admit(additions)
        if not allowed.any():
            return None
        scores = 1 / self._losses_with(kept.design, additions, allowed)[1]
        best = first_largest(scores)
        return best if scores[best] > standing.threshold else None

    def scores(self, batch: IntArray, bar: float) -> FloatArray:
        """Score each design as one addition to the empty design."""
        belief = self._belief([])
        scores = np.full(batch.shape[1], np.nan)
        for part in batches(len(scores), (len(batch) * self.rows.places.shape[1]) ** 2):
            blocks = self.rows.blocks(batch[:, part])
            covariances = self.rows.covariances(blocks)
            losses = self._scored(belief, blocks, covariances, len(self.subjects))
            is_definite = are_definite(covariances, self.rows.floors, blocks)
            scores[part] = np.where(is_definite, 1 / losses, np.nan)
        return scores

    def within_reach(self, batch: IntArray, missing: int, bar: float) -> BoolArray:
        return np.ones(batch.shape[1], dtype=bool)

    def _suffices(self, design: list[int], goal: float | None) -> bool:
        return goal is not None and self.reaches(self.verdict(design).worst, goal)

    def _grown(self, builder: Builder, prices: FloatArray, goal: float | None = None) -> list[int]:
        singles = Additions.singles(builder.rules)

        def add_best(exact: bool) -> int | None:
            before, losses = self._losses_with(builder.design, singles, builder.free, prices, exact)
            return builder.add_best((before - losses) / prices)

        while len(builder.design) < builder.rules.count:
            choice = add_best(exact=False)
            if choice is None and self._is_screened:  # none on the shortlist leaves enough room
                choice = add_best(exact=True)
            if choice is None or self._suffices(builder.design, goal):
                break
        return builder.design

    def _loss_of(self, variances: FloatArray) -> FloatArray:
        """Return the loss, given each subject's variance along the last axis."""
        losses = self.loss.of(variances) if self.loss.weights is None else variances.sum(axis=-1)
        return np.maximum(losses, np.finfo(float).tiny)

    def _belief(self, design: Sequence[int]) -> _Belief:
        read = self.rows.read_by(design)
        columns = self.rows.columns_of(design)
        whitening = whitening_of(columns[:, read])
        whitened = whitening @ self.rows.derivatives[:, read]
        draws, _, size = whitened.shape
        systems = np.hstack([whitened, np.broadcast_to(np.eye(size), (draws, size, size))])
        spreads = np.linalg.inv(np.linalg.qr(systems, mode="r"))
        subjects = self.subjects
        rest = self._rest
        loadings = None
        if self.crossed is not None:
            loadings = whitening @ self.crossed[read]
            subjects = subjects - loadings.T @ whitened
            rest = rest - (loadings**2).sum(axis=0)
        subjects = subjects @ spreads
        variances = (subjects**2).sum(axis=2) + rest
        return _Belief(columns, whitening, whitened, spreads, subjects, loadings, variances)

    def _losses_with(
        self,
        design: Sequence[int],
        additions: Additions,
        allowed: BoolArray,
        prices: FloatArray | None = None,
        exact: bool = False,
    ) -> tuple[float, FloatArray]:
        """Return a design's loss, and its loss with each addition.

        One that is not allowed, whose errors are degenerate, or, unless `exact`, that the
        screening finds poor for its price gets infinity.
        """
        belief = self._belief(design)
        loadings = belief.columns.T @ belief.whitening.T
        usable = np.flatnonzero(allowed)
        blocks, covariances = self._blocks_of(additions)
        blocks = blocks[usable]
        covariances = less_products(covariances[usable], loadings, blocks)
        kept = np.flatnonzero(are_definite(covariances, self.rows.floors, blocks))
        if self._is_screened and not exact:
            losses = self._scored(belief, blocks, covariances, SCREENING_DRAWS, loadings)[kept]
            merits = self._loss_of(belief.variances[:SCREENING_DRAWS].mean(axis=0)) - losses
            kept = kept[_shortlist(merits if prices is None else merits / prices[usable[kept]])]
        losses = np.full(len(allowed), np.inf)
        draws = len(self.subjects)
        losses[usable[kept]] = self._scored(
            belief, blocks[kept], covariances[kept], draws, loadings
        )
        return float(self._loss_of(belief.variances.mean(axis=0))), losses

    def _scored(
        self,
        belief: _Belief,
        blocks: IntArray,
        covariances: FloatArray,
        draws: int,
        loadings: FloatArray | None = None,
    ) -> FloatArray:
        """Return the loss with each block of measurements, over so many of the leading draws.

        `loadings` are those of every measurement's error on the design's whitened ones.
        """
        is_needed = np.zeros(len(self.rows.floors) + 1, dtype=bool)
        is_needed[blocks] = True
        needed = np.flatnonzero(is_needed[:-1])
        blocks = np.where(blocks < 0, blocks, np.cumsum(is_needed)[blocks] - 1)
        loadings = belief.columns.T[needed] if loadings is None else loadings[needed]
        crossed: FloatArray | float = 0.0
        if self.crossed is not None and belief.loadings is not None:
            crossed = self.crossed[needed] - loadings @ belief.loadings
        gains = np.zeros((len(blocks), self.subjects.shape[1]))
        for draw in range(draws):
            derivatives = self.rows.derivatives[draw, needed] - loadings @ belief.whitened[draw]
            derivatives = derivatives @ belief.spreads[draw]
            with_subjects = derivatives @ belief.subjects[draw].T
            with_subjects += crossed
            add_gains(covariances, derivatives, with_subjects, blocks, gains)
        before = belief.variances[:draws].mean(axis=0)
        return self._loss_of(np.maximum(before - gains / draws, np.finfo(float).eps * before))

    def _blocks_of(self, additions: Additions) -> tuple[IntArray, FloatArray]:
        """Return the additions' measurements and their covariance, which searches reuse."""
        width = len(additions.candidates)
        known = self._prepared.get(width)
        if known is None or not np.array_equal(known[0].candidates, additions.candidates):
            blocks = self.rows.blocks(additions.candidates)
            known = self._prepared[width] = (additions, blocks, self.rows.covariances(blocks))
        return known[1:]

    @cached_property
    def _is_screened(self) -> bool:
        is_large = self.rows.places.size * self.subjects.shape[2] > SCREENED_FROM
        return is_large and len(self.subjects) > SCREENING_DRAWS


def _prices(rules: Rules) -> list[FloatArray]:
    """Return what a gain is divided by: 1, and with a budget also the cost."""
    prices = [np.ones(len(rules.costs))]
    if rules.has_budget:
        prices.append(np.maximum(rules.costs, TIE * rules.costs.max(initial=1e-100)))
    return prices


def _shortlist(merits: FloatArray) -> IntArray:
    count = max(LEAST_SHORTLISTED, round(SHORTLISTED_SHARE * len(merits)))
    if len(merits) <= count:
        return np.arange(len(merits))
    # All that tie with the last one stay, so that round-off does not choose among them.
    last = np.partition(merits, -count)[-count]
    return np.flatnonzero(merits >= last - TIE * abs(last))
