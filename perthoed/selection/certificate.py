"""A bound on the expected error that no allowed design can beat.

The leading patterns of the correlated noise become further unknowns, and the rest of it is dropped,
which can only flatter a design. The noise is then independent, so the variance is convex in the
weights that a fractional design gives the candidates, and each of its tangents bounds it from
below. Frank-Wolfe steps lead to a good tangent.
"""

from dataclasses import replace

import numpy as np
import scipy.optimize

from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.numerics.factors import whitening_of
from perthoed.processes import progress
from perthoed.selection.campaign import Campaign
from perthoed.selection.candidates import NO_ROW
from perthoed.selection.choose import Choice
from perthoed.selection.expected_error import ExpectedError
from perthoed.selection.library import Library
from perthoed.selection.rules import Rules

NOISE_PATTERNS = 20
PIVOTS = 100
MOST_STEPS = 100
# The steps end once the bound is within this share of the best fractional design's variance.
SETTLED = 2e-3
PRICE_HALVINGS = 40


def certified_bound(
    objective: ExpectedError, campaign: Campaign, choice: Choice, own_variances: FloatArray
) -> float | None:
    """Return an error below which no allowed design goes, if there is one. Collective.

    `own_variances` holds the part of each model row's unscaled noise that no other row shares.
    """
    value = objective.verdict(choice.design).worst
    if choice.proven_optimal:
        return value
    rules = campaign.rules
    goal = campaign.options.stop_at
    if goal is not None and objective.reaches(value, goal):
        rules = replace(rules, count=len(choice.design))
    rows = rules.candidates.rows
    variances = np.where(rows == NO_ROW, np.inf, own_variances[rows])
    if not variances.all():
        return None
    of_means = 1 / (1 / variances).sum(axis=1)
    with progress.stage("Bounding the best design"):
        return min(lower_bound(objective, rules, of_means, choice.design), value)


def lower_bound(
    objective: ExpectedError, rules: Rules, own_variances: FloatArray, start: list[int]
) -> float:
    """Return an error below which no design goes. Collective.

    It respects the sites, the count and the budget, and ignores the spacing.

    Args:
        objective: The criterion.
        rules: The constraints.
        own_variances: The positive part of each candidate's shared noise that is independent of
            all the others'.
        start: A good design.
    """
    relaxed = _Relaxation(objective, own_variances)
    knapsack = _Knapsack(rules)
    weights = np.zeros(len(own_variances))
    weights[start] = 1.0
    precisions = relaxed.precisions(weights)
    bound = 0.0
    for _ in range(MOST_STEPS):
        variance, gains = relaxed.tangent(precisions)
        most, vertex = knapsack.best(gains)
        bound = max(bound, variance + float(gains @ weights) - most)
        if bound >= (1 - SETTLED) * variance:
            break
        change = relaxed.precisions(vertex) - precisions
        step = relaxed.best_step(precisions, change)
        precisions += step * change
        weights += step * (vertex - weights)
    return float(np.sqrt(bound + objective.unavoidable))


class _Relaxation:
    """The variance of a fractional design. Each rank takes some of the draws."""

    def __init__(self, objective: ExpectedError, own_variances: FloatArray) -> None:
        self._ranks = objective.ranks
        mine = self._ranks.share(len(objective.rows))
        self._rows = objective.rows[mine]
        self._scales = own_variances[:, None] ** -0.5
        self._patterns = self._scales * _noise_patterns(objective.library, own_variances)
        self._size = objective.subjects.shape[2]
        padding = ((0, 0), (0, self._patterns.shape[1]), (0, 0))
        self._subjects = np.pad(objective.subjects[mine].transpose(0, 2, 1), padding)

    def precisions(self, weights: FloatArray) -> FloatArray:
        """Of the unknowns and the noise's patterns, at each draw."""
        members = np.flatnonzero(weights)
        roots = np.sqrt(weights[members])[:, None]
        precisions = np.tile(np.eye(self._subjects.shape[1]), (len(self._rows), 1, 1))
        for precision, rows in zip(precisions, self._rows, strict=True):
            scaled = self._scales[members] * rows.shared[members]
            shared = roots * np.hstack([scaled, self._patterns[members]])
            own = (roots[:, :, None] * rows.own[members]).reshape(-1, self._size)
            precision += shared.T @ shared
            precision[: self._size, : self._size] += own.T @ own
        return precisions

    def tangent(self, precisions: FloatArray) -> tuple[float, FloatArray]:
        """Return the variance, and how fast it falls with each candidate's weight."""
        solved = np.linalg.solve(precisions, self._subjects)
        gains = np.zeros(len(self._scales))
        for rows, each in zip(self._rows, solved, strict=True):
            by_unknowns, by_patterns = np.split(each, [self._size])
            shared = self._scales * (rows.shared @ by_unknowns) + self._patterns @ by_patterns
            own = (rows.own.reshape(-1, self._size) @ by_unknowns).reshape(len(gains), -1)
            gains += np.einsum("cs,cs->c", shared, shared) + np.einsum("cs,cs->c", own, own)
        return self._total(np.sum(solved * self._subjects)), np.sum(self._ranks.gather(gains), 0)

    def best_step(self, precisions: FloatArray, change: FloatArray) -> float:
        """Return the share of a change that leaves the least variance."""
        whitenings = whitening_of(precisions)
        rates, axes = np.linalg.eigh(whitenings @ change @ whitenings.transpose(0, 2, 1))
        parts = ((axes.transpose(0, 2, 1) @ whitenings @ self._subjects) ** 2).sum(axis=2)
        rates, parts = (np.concatenate(self._ranks.gather(each)) for each in (rates, parts))
        found = scipy.optimize.minimize_scalar(
            lambda step: np.sum(parts / (1 + step * rates)), bounds=(0, 1), method="bounded"
        )
        return self._ranks.broadcast(float(found.x))

    def _total(self, part: float) -> float:
        return float(sum(self._ranks.gather(part)))


def _noise_patterns(library: Library, own_variances: FloatArray) -> FloatArray:
    """Return F, such that F Fᵀ is part of the correlated noise, by pivoted Cholesky."""
    left = library.variances - own_variances
    factor = np.empty((0, len(left)))
    for _ in range(min(PIVOTS, len(left))):
        pivot = int(left.argmax())
        if left[pivot] <= 1e-6 * library.variances[pivot]:
            break
        column = library.column(pivot) - factor[:, pivot] @ factor
        column[pivot] = left[pivot]
        factor = np.vstack([factor, column / np.sqrt(left[pivot])])
        left -= factor[-1] ** 2
    _, leading = np.linalg.eigh(factor @ factor.T)
    return factor.T @ leading[:, -NOISE_PATTERNS:]


class _Knapsack:
    """Finds the fractional design with the largest sum of gains."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._by_site = np.argsort(rules.sites, kind="stable")
        _, self._starts, self._site_of = np.unique(
            rules.sites[self._by_site], return_index=True, return_inverse=True
        )

    def best(self, gains: FloatArray) -> tuple[float, FloatArray]:
        """Return a sum that no allowed design passes, and weights that come close to it."""
        costs = self._rules.costs
        budget = self._rules.money_left([])
        dear = self._chosen(gains)
        if costs @ dear <= budget:
            return float(gains @ dear), dear

        # At any price of money, the best profit and the budget's worth together are such a sum.
        low = 0.0
        high = 2 * float(np.max(gains[costs > 0] / costs[costs > 0]))
        cheap = self._chosen(gains - high * costs)
        for _ in range(PRICE_HALVINGS):
            price = (low + high) / 2
            trial = self._chosen(gains - price * costs)
            if costs @ trial > budget:
                low, dear = price, trial
            else:
                high, cheap = price, trial
        spare = budget - costs @ cheap
        share = spare / (costs @ (dear - cheap))
        return float(gains @ cheap + high * spare), cheap + share * (dear - cheap)

    def _chosen(self, profits: FloatArray) -> FloatArray:
        """Return 1 for the best candidate at each of the best sites, if it makes a profit."""
        ordered = profits[self._by_site]
        tops = np.maximum.reduceat(ordered, self._starts)
        best: IntArray = np.empty(len(tops), dtype=np.int64)
        at_top = np.flatnonzero(ordered == tops[self._site_of])
        best[self._site_of[at_top]] = self._by_site[at_top]
        sites = np.argsort(-tops, kind="stable")[: self._rules.count]
        weights = np.zeros(len(profits))
        weights[best[sites[tops[sites] > 0]]] = 1.0
        return weights
