"""The paper's criteria for many parameters, where a move is scored by a low-rank update.

The compiled moves factorise a matrix for each candidate, at a cost of the parameters cubed. Here a
candidate costs the parameters times the design's rows, or for the largest variance their square.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from perthoed.numerics.arrays import TIE, BoolArray, FloatArray, IntArray, first_largest
from perthoed.numerics.batched import as_batch
from perthoed.numerics.scores import LARGEST, TRACE, score_batch
from perthoed.numerics.triangles import roots_of
from perthoed.paper.criteria import Criterion
from perthoed.paper.problem import Problem
from perthoed.paper.worst_case import WorstCase
from perthoed.selection.climb import ALL_PAIRS
from perthoed.selection.library import Rows
from perthoed.selection.members import Additions, Members
from perthoed.selection.objective import Standing
from perthoed.selection.rules import Builder, Rules

# Up to these sizes the compiled moves are quicker: for the largest variance, and for the others.
MOST_COMPILED_FOR_LARGEST = 32
MOST_COMPILED = 12
# Stands in for the prior in β, which has none, as a share of the readings' size.
RIDGE = 1e-9
BISECTIONS = 36
MOST_REBUILDS = 4
WORK_FOR_RESTARTS = 5e5


def worst_case(problem: Problem, criterion: Criterion, count: int) -> WorstCase:
    """Return the quicker objective for a criterion, and for up to `count` candidates."""
    if criterion.size <= (
        MOST_COMPILED_FOR_LARGEST if criterion.kind == LARGEST else MOST_COMPILED
    ):
        return WorstCase(problem, criterion)
    readings = len(problem.existing) + count * problem.candidates.rows.shape[1]
    return LowRankWorstCase(problem, criterion.with_floor(readings))


class _Configuration(NamedTuple):
    """The rows at one θ over the prior's weight, turned so that the subject is diagonal."""

    rows: Rows
    weights: FloatArray  # of each unknown's variance in the criterion


class LowRankWorstCase(WorstCase):
    """A `WorstCase` that scores its moves with LAPACK."""

    def __init__(self, problem: Problem, criterion: Criterion) -> None:
        super().__init__(problem, criterion)
        self._configurations: list[_Configuration] = []

    def _activate(self, rows: Rows, subject: FloatArray) -> None:
        super()._activate(rows, subject)
        weight = self.criterion.prior_weight or RIDGE * np.linalg.norm(rows.shared, axis=1).max()
        turn, lengths, _ = np.linalg.svd(subject)
        turned = Rows(*(np.tensordot(part, turn / weight, 1) for part in rows))
        self._configurations.append(_Configuration(turned, (lengths / weight) ** 2))

    def default_rounds(self, rules: Rules) -> int:
        total = len(rules.sites)
        additions = max(total, min(total**2 // 2, ALL_PAIRS))
        return int(min(WORK_FOR_RESTARTS // (additions * rules.count**2), 8))

    def further_starts(self, rules: Rules, feasible: list[int]) -> list[list[int]]:
        """Return the design of a greedy that goes by the criterion itself."""
        if self.criterion.kind == LARGEST:  # no single sensor raises it while several are missing
            return []
        for _ in range(MOST_REBUILDS):
            design = self._grown(Builder(rules, feasible))
            if len(design) < len(feasible):
                return []
            if not self.cover(design):
                break
        return [design]

    def standing(self, members: Members) -> Standing:
        """Return the standing, whose state is the active configurations, the worst first."""
        if self.criterion.kind == LARGEST:
            scores, negligible = self._largest_scores(members.indices, members.whitening)
        else:
            beliefs = (_Belief(each, members) for each in self._configurations)
            scores = np.array([belief.score(self.criterion.kind) for belief in beliefs])
            scores = self.criterion.above_floor(scores)
            negligible = 0.0
        return Standing.of(members, float(scores.min()), negligible, np.argsort(scores))

    def best_move(self, standing: Standing, places: IntArray, additions: Additions) -> int | None:
        kept = standing.members.without(places)
        allowed = kept.admit(additions)
        scores = self._scores(kept, additions, allowed, standing.state, standing.threshold)
        best = first_largest(scores) if len(scores) else None
        return best if best is not None and scores[best] > standing.threshold else None

    def _largest_scores(self, members: IntArray, whitening: FloatArray) -> tuple[FloatArray, float]:
        shared = whitening @ self._shared_rows[:, :, members].transpose(0, 2, 1)
        own = self._own_rows[..., members].transpose(0, 1, 3, 2)
        known = self._known_roots.transpose(2, 1, 0)
        roots = roots_of(np.hstack([known, shared, own.reshape(len(own), -1, shared.shape[2])]))
        scores = score_batch(LARGEST, roots, 0.0, as_batch(self._subjects))
        accuracy = self.problem.accuracy
        return scores, self.criterion.negligible(roots[:, :, 0], self._subjects[0], accuracy)

    def _grown(self, builder: Builder) -> list[int]:
        rules = builder.rules
        singles = Additions.singles(rules)
        members = Members.of(self.library, rules)
        everywhere = range(len(self._configurations))
        while len(builder.design) < rules.count:
            choice = builder.add_best(self._scores(members, singles, builder.free, everywhere, 0.0))
            if choice is None:
                break
            members = members.joined_by([choice])
        return builder.design

    def _scores(
        self,
        members: Members,
        additions: Additions,
        allowed: BoolArray,
        order: Sequence[int],
        bar: float,
    ) -> FloatArray:
        """Return each addition's lowest score, or -inf once that is not above the bar."""
        alive, noise = members.noise_of(additions, allowed)
        lowest = np.full(len(alive), np.inf)
        for active in order:
            if not len(alive):
                break
            belief = _Belief(self._configurations[active], members)
            rows = belief.rows_of(additions.candidates[:, alive], members.loadings, noise)
            here = belief.scores_with(self.criterion.kind, rows, bar)
            lowest = np.minimum(lowest, self.criterion.above_floor(here))
            kept = lowest > bar
            alive, noise, lowest = alive[kept], noise[kept], lowest[kept]
        scores = np.full(len(allowed), -np.inf)
        scores[alive] = lowest
        return scores


class _Belief:
    """After a design, the covariance is the identity but along a few axes, where it has shrunk."""

    def __init__(self, at: _Configuration, members: Members) -> None:
        self._rows = at.rows
        self._weights = at.weights
        whitened = at.rows.whitened(members.indices, members.whitening)
        self._whitened = whitened[: len(members.indices)]
        read = np.vstack([at.rows.known, whitened])
        _, strengths, self._axes = np.linalg.svd(read, full_matrices=False)
        self._shrinks = 1 / np.hypot(1, strengths)

    def score(self, kind: int) -> float:
        """Return the design's own score, by the trace or by the volume."""
        if kind != TRACE:
            logarithm = np.log(self._weights).sum() + 2 * np.log(self._shrinks).sum()
            return float(np.exp(-logarithm / len(self._weights)))
        along = self._axes**2
        across = np.maximum(1 - along.sum(axis=0), 0.0) * (len(along) < len(self._weights))
        return float(1 / (self._weights @ (across + self._shrinks**2 @ along)))

    def rows_of(self, candidates: IntArray, loadings: FloatArray, noise: FloatArray) -> FloatArray:
        """Return each addition's whitened rows, shape (additions, rows, unknowns)."""
        shared = self._rows.shared[candidates.T]
        predicted = loadings.T[candidates.T.ravel()] @ self._whitened
        shared -= predicted.reshape(shared.shape)
        shared = noise * shared if len(candidates) == 1 else noise @ shared
        if not self._rows.own.shape[1]:
            return shared
        own = self._rows.own[candidates.T].reshape(len(shared), -1, shared.shape[2])
        return np.hstack([shared, own])

    def scores_with(self, kind: int, rows: FloatArray, bar: float) -> FloatArray:
        """Return the score after each block of rows. Below the bar it may be any that is."""
        seen = self._spread(rows)
        if kind == LARGEST:
            root = self._spread(np.diag(np.sqrt(self._weights))[None])[0]
            _, lengths, turn = np.linalg.svd(root)
            return _by_largest_variance(lengths**2, np.tensordot(seen, turn.T, 1), bar)
        surprises = np.einsum("nip,njp->nij", seen, seen) + np.eye(rows.shape[1])
        if kind != TRACE:
            return self.score(kind) * np.exp(np.linalg.slogdet(surprises)[1] / rows.shape[2])
        moved = self._spread(seen)
        effects = np.einsum("nip,njp->nij", moved * self._weights, moved)
        if rows.shape[1] == 1:
            gains = (effects / surprises).ravel()
        else:
            gains = np.einsum("nii->n", np.linalg.pinv(surprises, hermitian=True) @ effects)
        before = 1 / self.score(kind)
        return 1 / np.maximum(before - gains, np.finfo(float).eps * before)

    def _spread(self, rows: FloatArray) -> FloatArray:
        """Return rows times the covariance's symmetric root."""
        flat = rows.reshape(-1, rows.shape[2])
        lost = (flat @ self._axes.T * (1 - self._shrinks)) @ self._axes
        return np.subtract(flat, lost, out=lost).reshape(rows.shape)


def _by_largest_variance(variances: FloatArray, rows: FloatArray, bar: float) -> FloatArray:
    """Return one over the largest of some falling variances, once each block of rows is read.

    A score s is passed if I − s · variances + rowsᵀ rows is definite. By Sylvester's law of
    inertia, that shows in a matrix with just as many rows as the block.
    """

    def passes(scores: FloatArray, blocks: FloatArray) -> BoolArray:
        pivots = 1 - scores[:, None] * variances
        pivots[pivots == 0] = -np.finfo(float).eps
        small = np.einsum("nip,njp->nij", blocks / pivots[:, None], blocks) + np.eye(rows.shape[1])
        values = small[:, 0] if rows.shape[1] == 1 else np.linalg.eigvalsh(small)
        is_definite: BoolArray = (values < 0).sum(axis=1) == (pivots < 0).sum(axis=1)
        return is_definite

    scores = np.zeros(len(rows))
    least = max(bar, (1 - TIE) / variances[0])
    alive = np.flatnonzero(passes(np.full(len(rows), least), rows))
    blocks = rows[alive]
    low = np.full(len(alive), least)
    high = (1 + (blocks[:, :, 0] ** 2).sum(axis=1)) / variances[0]
    for _ in range(BISECTIONS if len(alive) else 0):
        middle = np.sqrt(low * high)
        is_passed = passes(middle, blocks)
        low = np.where(is_passed, middle, low)
        high = np.where(is_passed, high, middle)
    scores[alive] = low
    return scores
