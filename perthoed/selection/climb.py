"""Local search from one design: swap members, or pairs of them, until no swap helps."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray, first_largest
from perthoed.selection.members import Additions, Members
from perthoed.selection.objective import Objective, Standing
from perthoed.selection.rules import Rules

# Up to this many pairs of candidates, every pair of members is tried against every one of them.
ALL_PAIRS = 2000


class Climber:
    """Climbs an objective under constraints."""

    def __init__(self, objective: Objective, rules: Rules) -> None:
        self._objective = objective
        self._rules = rules
        self._library = objective.library
        total = len(rules.sites)
        self._thorough = total * (total - 1) // 2 <= ALL_PAIRS
        self._singles = Additions.singles(rules)

    @cached_property
    def _pairs(self) -> Additions:
        total = len(self._rules.sites)
        pairs = np.array(np.triu_indices(total, 1)) if self._thorough else self._neighbours()
        pairs = np.ascontiguousarray(pairs[:, ~self._rules.conflict(*pairs)])
        costs = self._rules.costs[pairs].sum(axis=0)
        return Additions(pairs, costs, self._library.between(*pairs))

    def climb(self, design: list[int]) -> tuple[float, list[int]]:
        """Return a local optimum's score, and its sorted members."""
        standing = self._objective.standing(Members.of(self._library, self._rules, design))
        improved = True
        while improved:
            improved = False
            for removed, additions in self._moves(standing.members):
                moved = self._moved(standing, removed, additions)
                # Judged afresh, so that round-off in the updates cannot lead round in a circle.
                if moved and (trial := self._objective.standing(moved)).score > standing.score:
                    standing = trial
                    improved = True
        return standing.score, sorted(standing.members.design)

    def _moved(
        self, standing: Standing, removed: tuple[int, ...], additions: Additions
    ) -> Members | None:
        """Return the members after the best move of one kind, if there is one that helps."""
        design = standing.members.design
        size = len(design) - len(removed) + len(additions.candidates)
        if not set(removed) <= set(design) or size > self._rules.count:
            return None
        places = [design.index(member) for member in removed]
        found = self._objective.best_move(standing, np.array(places, dtype=np.int64), additions)
        if found is None:
            return None
        return standing.members.joined_by(additions.candidates[:, found].tolist(), places)

    def _moves(self, members: Members) -> Iterator[tuple[tuple[int, ...], Additions]]:
        """Yield one pass of moves: the members to take out, and what may replace them."""
        design = members.design
        # Two sensors with like noise work as a difference, which moving either alone destroys.
        couples = list(itertools.combinations(design, 2))
        if couples and not self._thorough:
            couples = _closest_couples(design, members.whitening.T @ members.whitening)
        yield from ((couple, self._pairs) for couple in couples)
        yield from (((member,), self._singles) for member in design)
        if self._rules.has_budget:  # one more, two cheap ones for a dear one, or the reverse
            yield (), self._singles
            yield from (((member,), self._pairs) for member in design)
            yield from ((couple, self._singles) for couple in couples)

    def _neighbours(self) -> IntArray:
        """Pair each site's strongest candidate with the weakest of the nearest allowed sites."""
        rules = self._rules
        strengths = self._objective.strengths
        shares = (strengths / strengths.max(initial=1e-300)).round(6)
        by_strength = np.lexsort((shares, rules.sites))
        starts = np.flatnonzero(np.diff(rules.sites[by_strength], prepend=-1))
        weakest = by_strength[starts]
        strongest = by_strength[np.roll(starts, -1) - 1]
        if rules.positions is None:
            others = [self._most_alike(one, weakest) for one in strongest]
            return np.array([strongest, others])
        from scipy.spatial import KDTree

        # Look just past the spacing, both ways along each axis.
        positions = rules.positions[:, weakest].T
        tree = KDTree(positions)
        second = min(2, len(positions))
        step = np.maximum(tree.query(positions, [second])[0], 1.05 * rules.spacing)
        axes = np.eye(positions.shape[1])
        probes = positions + step * np.vstack([axes, -axes])[:, None]
        near = weakest[tree.query(probes, [1, second])[1]]
        others = np.where(rules.conflict(strongest, near[..., 0]), near[..., 1], near[..., 0])
        return np.unique([np.tile(strongest, len(probes)), others.ravel()], axis=1)

    def _most_alike(self, candidate: int, others: IntArray) -> int:
        """Return the one of `others`, among those near in index, with the most similar noise."""
        near = others[np.argsort(np.abs(others - candidate), kind="stable")[:ALL_PAIRS]]
        covariances = self._library.between(np.array([candidate]), near)
        likeness = covariances**2 / np.maximum(self._library.variances, self._library.floors)[near]
        return int(
            near[first_largest(np.where(self._rules.conflict(candidate, near), -1, likeness))]
        )


def _closest_couples(design: list[int], precision: FloatArray) -> list[tuple[int, int]]:
    """Pair each member with the one whose noise, given the rest, is most like its own, if any."""
    scale = np.sqrt(np.diag(precision))
    correlations = np.abs(precision / np.outer(scale, scale)).round(6)
    np.fill_diagonal(correlations, -1.0)
    partners = np.take(design, correlations.argmax(axis=1)).tolist()
    pairs = itertools.compress(zip(design, partners, strict=True), correlations.max(axis=1) > 0)
    return sorted({(min(pair), max(pair)) for pair in pairs})
