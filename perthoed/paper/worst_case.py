"""The paper's criteria, in their worst case over the configurations.

The worst case over a few *active* configurations stands in for the worst case over all. A search
activates the configuration at which its best design does worst, until that one is active already.
The design's worst case over the few is then its worst case over all, and every other design's is
no higher over all than over the few.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.numerics.batched import as_batch, eigenvalues, relative_to
from perthoed.numerics.scores import LARGEST, score_batch
from perthoed.numerics.triangles import root_of, squares_of
from perthoed.paper.criteria import Criterion
from perthoed.paper.greedy import greedy
from perthoed.paper.moves import SQUARING_ERROR, DesignState, best_move, kept_roots
from perthoed.paper.problem import Problem
from perthoed.reduction.responses import FunctionResponses
from perthoed.selection.design_roots import DesignRoots, by_candidate_last
from perthoed.selection.library import Rows
from perthoed.selection.members import Additions, Members
from perthoed.selection.objective import Standing, Verdict
from perthoed.selection.options import Options
from perthoed.selection.rules import Builder, Rules

_NOBODY = np.empty(0, dtype=np.int64)


class WorstCase:
    """An `Objective`: a criterion at the active configurations, given the existing sensors.

    The numbers come from the full-order model. The reduced one differs a little from one
    number of ranks to another, and a search would follow those differences.
    """

    def __init__(self, problem: Problem, criterion: Criterion) -> None:
        self.problem = problem
        self.criterion = criterion
        self.name = criterion.name
        self.library = problem.library
        self.ranks = problem.sweep.ranks
        self.active: list[bytes] = []
        size = criterion.size
        total, width = problem.candidates.rows.shape
        self._shared_rows = np.empty((0, size, total))
        self._own_rows = np.empty((0, width - 1, size, total))
        self._known_roots = np.empty((size, size, 0))
        self._subjects = np.empty((0, size, size))

    @property
    def refinements(self) -> int:
        return len(self.active)

    def verdict(self, design: Sequence[int]) -> Verdict:
        outcome = self.problem.outcome(design, self.criterion)
        with np.errstate(divide="ignore"):
            logarithm = float(self.criterion.power * np.log(max(outcome.score, 0.0)))
            logarithm = float(np.logaddexp(logarithm, np.log(self.criterion.floor)))
        return Verdict(outcome.score, outcome.worst, outcome.mean, logarithm)

    def reaches(self, value: float, goal: float) -> bool:
        return self.criterion.reaches(value, goal)

    def is_blind(self, design: Sequence[int]) -> bool:
        return self.criterion.is_blind(self.problem.subspace(design))

    def greedy(self, rules: Rules, feasible: list[int], options: Options) -> list[int]:
        return greedy(self.problem, self.criterion, Builder(rules, feasible), options)

    def further_starts(self, rules: Rules, feasible: list[int]) -> list[list[int]]:
        return []

    def default_rounds(self, rules: Rules) -> int:
        return int(np.clip(4e6 // (len(rules.sites) * rules.count**2), 1, 8))

    def cover(self, design: Sequence[int]) -> bool:
        """Activate the design's worst configuration; return whether it was new. Collective."""
        problem = self.problem
        criterion = self.criterion
        theta = problem.outcome(design, criterion).configuration
        if theta.tobytes() in self.active:
            return False
        response = problem.responses.exact(theta)
        rows = problem.library.split(response.matrix @ criterion.axes)
        exact = FunctionResponses(lambda _: response)
        subject = criterion.fixed_subject
        if (subject_rows := criterion.subject(problem.outputs(exact))) is not None:
            subject = root_of(subject_rows(exact.states(theta[None]))[0])

        self.active.append(theta.tobytes())
        self._activate(rows, subject)
        return True

    def _activate(self, rows: Rows, subject: FloatArray) -> None:
        shared, own = by_candidate_last(rows)
        prior = self.criterion.prior_weight * np.eye(self.criterion.size)
        known = root_of(np.vstack([rows.known, prior]))
        self._shared_rows = np.concatenate([self._shared_rows, [shared]])
        self._own_rows = np.concatenate([self._own_rows, [own]])
        self._known_roots = np.ascontiguousarray(np.dstack([self._known_roots, known]))
        self._subjects = np.concatenate([self._subjects, [subject]])

    @property
    def strengths(self) -> FloatArray:
        lengths: FloatArray = np.linalg.norm(self._shared_rows[0], axis=0)
        return lengths

    def standing(self, members: Members) -> Standing:
        library = self.problem.library
        design = members.indices
        whitening = members.whitening
        loadings = members.loadings
        whitened = self._shared_rows[:, :, design] @ whitening.T
        predicted = whitened.reshape(-1, len(design)) @ loadings
        predicted = predicted.reshape(self._shared_rows.shape)
        state = DesignState(
            members=design,
            order=_NOBODY,
            known_roots=self._known_roots,
            subjects=self._subjects,
            own_rows=self._own_rows,
            whitening=whitening,
            whitened=whitened,
            covariances=members.covariances,
            kriging=whitening.T @ loadings,
            residuals=np.subtract(self._shared_rows, predicted, out=predicted),
            variances=library.variances - np.einsum("kl,kl->l", loadings, loadings),
            floors=library.floors,
            conflicts=members.conflicts,
            conflict_counts=members.conflicts.sum(axis=0),
        )
        roots = kept_roots(state, whitened, _NOBODY)
        scores = score_batch(self.criterion.kind, as_batch(roots), 0.0, as_batch(self._subjects))
        order = np.argsort(scores)

        score = float(scores[order[0]])
        negligible = self.criterion.negligible(roots[0], self._subjects[0], self.problem.accuracy)
        return Standing.of(members, score, negligible, state._replace(order=order))

    def best_move(self, standing: Standing, places: IntArray, additions: Additions) -> int | None:
        members = standing.members
        removed = places.tolist()
        kept = [member for place, member in enumerate(members.design) if place not in removed]
        money = members.rules.money_left(kept)
        kind = self.criterion.kind
        found = best_move(kind, standing.state, places, additions, money, standing.threshold)
        return found if found >= 0 else None

    def scores(self, batch: IntArray, bar: float) -> FloatArray:
        scores = np.full(batch.shape[1], np.inf)
        for active, subject in enumerate(self._subjects):
            alive = np.flatnonzero(scores > bar)
            roots = self._roots(np.ascontiguousarray(batch[:, alive]), active)
            here = score_batch(self.criterion.kind, roots, 0.0, subject[:, :, None].copy())
            here = self.criterion.above_floor(here)
            scores[alive] = np.minimum(scores[alive], np.where(np.isnan(roots[0, 0]), np.nan, here))
        return scores

    def within_reach(self, batch: IntArray, missing: int, bar: float) -> BoolArray:
        reachable = np.ones(batch.shape[1], dtype=bool)
        size = self.criterion.size
        rows_to_come = missing * self.problem.candidates.rows.shape[1]
        if self.criterion.kind != LARGEST or rows_to_come >= size:
            return reachable
        # Each further row can lift one more eigenvalue over the bar (Weyl's inequality).
        for active, subject in enumerate(self._subjects):
            wanted = np.repeat((subject @ subject.T)[:, :, None], batch.shape[1], axis=2)
            values = eigenvalues(relative_to(squares_of(self._roots(batch, active)), wanted))
            values += SQUARING_ERROR * size * values.max(axis=0)
            reachable &= (values <= bar).sum(axis=0) <= rows_to_come
        return reachable

    @cached_property
    def _design_roots(self) -> DesignRoots:
        return DesignRoots(self.problem.library)

    def _roots(self, batch: IntArray, active: int) -> FloatArray:
        known = np.ascontiguousarray(self._known_roots[:, :, active])
        return self._design_roots(batch, self._shared_rows[active], self._own_rows[active], known)
