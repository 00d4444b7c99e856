"""Local search from one design: swap sensors, or pairs of them, until no swap helps."""

import itertools
from collections.abc import Iterator

import numpy as np

from perthoed.arrays import FloatArray, IntArray
from perthoed.batched import as_batch
from perthoed.bayes.criteria import score_batch
from perthoed.selection.moves import Additions, State, best_move
from perthoed.selection.objective import Objective
from perthoed.selection.rules import Rules

# Up to this many pairs of candidates, every pair of members is tried against every one of them.
ALL_PAIRS = 2000
NEIGHBOURS = 4


class Climber:
    """Climbs an objective under constraints."""

    def __init__(self, objective: Objective, rules: Rules) -> None:
        self._objective, self._rules, self._library = objective, rules, objective.problem.library
        total = len(rules.sites)
        self._thorough = total * (total - 1) // 2 <= ALL_PAIRS
        self._singles = Additions(np.arange(total)[None], rules.costs, np.empty(0))
        pairs = np.array(np.triu_indices(total, 1)) if self._thorough else self._neighbours()
        pairs = np.ascontiguousarray(pairs[:, ~rules.conflict(*pairs)])
        self._pairs = Additions(
            pairs, rules.costs[pairs].sum(axis=0), self._library.between(*pairs)
        )

    def climb(self, design: list[int]) -> tuple[float, list[int]]:
        """Return a local optimum's score, and its sorted members."""
        kind, rules = self._objective.criterion.kind, self._rules
        columns = {member: self._library.column(member) for member in design}
        score, state = self._state(columns)
        improved = True
        while improved:
            improved = False
            for removed, additions in self._moves(list(columns), state):
                kept = {m: column for m, column in columns.items() if m not in removed}
                room = rules.count - len(kept)
                if len(kept) + len(removed) != len(columns) or room < len(additions.candidates):
                    continue
                places = np.array([list(columns).index(m) for m in removed], dtype=np.int64)
                found = best_move(
                    kind, state, places, additions, rules.money_left(list(kept)), score
                )
                if found < 0:
                    continue
                trial = kept | {
                    int(c): self._library.column(c) for c in additions.candidates[:, found]
                }
                # Judged afresh, so that round-off in the updates cannot lead round in a circle.
                trial_score, trial_state = self._state(trial)
                if trial_score > score:
                    columns, score, state, improved = trial, trial_score, trial_state, True
        return score, sorted(columns)

    def _moves(
        self, design: list[int], state: State
    ) -> Iterator[tuple[tuple[int, ...], Additions]]:
        """Yield one pass of moves: the members to take out, and what may replace them."""
        # Two sensors with like noise work as a difference, which moving either alone destroys.
        couples = list(itertools.combinations(design, 2))
        if couples and not self._thorough:
            scale = np.sqrt(np.diag(state.precision))
            ties = np.abs(state.precision / np.outer(scale, scale)).round(6) - 2 * np.eye(
                len(scale)
            )
            partners = zip(design, np.take(design, ties.argmax(axis=1)).tolist(), strict=True)
            couples = sorted({(min(pair), max(pair)) for pair in partners})
        yield from ((couple, self._pairs) for couple in couples)
        yield from (((member,), self._singles) for member in design)
        if self._rules.has_budget:  # one more, two cheap ones for a dear one, or the reverse
            yield (), self._singles
            yield from (((member,), self._pairs) for member in design)
            yield from ((couple, self._singles) for couple in couples)

    def _state(self, by_member: dict[int, FloatArray]) -> tuple[float, State]:
        objective, library, design = self._objective, self._library, list(by_member)
        columns = np.array(list(by_member.values()))
        whitening = np.linalg.inv(np.linalg.cholesky(columns[:, design]))
        predictors, whitened = whitening @ columns, objective.rows[:, :, design] @ whitening.T
        matrices = objective.offsets + whitened @ whitened.transpose(0, 2, 1)
        zero = np.zeros(matrices.shape[1:])
        scores = score_batch(
            objective.criterion.kind, zero, as_batch(matrices), as_batch(objective.weights)
        )
        conflicts = self._rules.conflict(np.array(design)[:, None])
        predicted = whitened.reshape(-1, len(design)) @ predictors
        state = State(
            matrices=matrices,
            weights=objective.weights,
            order=np.argsort(scores),
            precision=whitening.T @ whitening,
            columns=columns,
            kriging=whitening.T @ predictors,
            pulls=whitened @ whitening,
            residuals=objective.rows - predicted.reshape(objective.rows.shape),
            variances=library.variances - np.einsum("kl,kl->l", predictors, predictors),
            floors=library.floors,
            conflicts=conflicts,
            blockers=conflicts.sum(axis=0),
        )
        # Whatever the order of its members, a design's noise must stay definite.
        degenerate = (np.diag(state.precision) * library.floors[design] >= 1).any()
        return 0.0 if degenerate else float(scores.min()), state

    def _neighbours(self) -> IntArray:
        """Pair each site's strongest candidate with the weakest of the nearest allowed sites."""
        rules, strength = self._rules, np.linalg.norm(self._objective.rows[0], axis=0)
        by_strength = np.lexsort(((strength / strength.max(initial=1e-300)).round(6), rules.sites))
        starts = np.flatnonzero(np.diff(rules.sites[by_strength], prepend=-1))
        weakest, strongest = by_strength[starts], by_strength[np.roll(starts, -1) - 1]
        if rules.positions is None:
            others = [self._most_alike(one, weakest) for one in strongest]
            return np.array([strongest, others])
        from scipy.spatial import KDTree

        # Look just past the spacing, in each direction of the compass.
        positions = rules.positions[:, weakest].T
        tree = KDTree(positions)
        step = np.maximum(tree.query(positions, [min(2, len(positions))])[0], 1.05 * rules.spacing)
        angles = 2 * np.pi * np.arange(NEIGHBOURS) / NEIGHBOURS
        probes = positions + step * np.column_stack([np.cos(angles), np.sin(angles)])[:, None]
        near = weakest[tree.query(probes, [1, min(2, len(positions))])[1]]
        others = np.where(rules.conflict(strongest, near[..., 0]), near[..., 1], near[..., 0])
        return np.unique([np.tile(strongest, NEIGHBOURS), others.ravel()], axis=1)

    def _most_alike(self, candidate: int, others: IntArray) -> int:
        """Return the one of `others`, among those near in index, with the most similar noise."""
        near = others[np.argsort(np.abs(others - candidate), kind="stable")[:ALL_PAIRS]]
        covariances = self._library.between(np.array([candidate]), near)
        likeness = covariances**2 / np.maximum(self._library.variances, self._library.floors)[near]
        return int(near[np.where(self._rules.conflict(candidate, near), -1.0, likeness).argmax()])
