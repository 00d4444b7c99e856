"""A bound on the expected error that no allowed design can beat.

The leading patterns of the errors that measurements share become further unknowns, and the rest of
those errors is taken as known, which can only flatter a design. The noise is then independent, so
the variance is convex in the weights that a fractional design gives the candidates, and each of its
tangents bounds it from below. Frank-Wolfe steps lead to a good tangent.

Fractions of boreholes see a signal everywhere, so with one a second bound is often closer. Each
borehole reads each of its causes at one place, which removes one eigenvalue at the most.
"""

from dataclasses import replace

import numpy as np
import scipy.optimize
import scipy.sparse

from perthoed.numerics.arrays import FloatArray, IntArray, first_largest
from perthoed.numerics.factors import whitening_of
from perthoed.processes import progress
from perthoed.selection.campaign import Campaign
from perthoed.selection.candidates import NO_ROW
from perthoed.selection.choose import Choice
from perthoed.selection.expected_error import ExpectedError
from perthoed.selection.rules import Rules

NOISE_PATTERNS = 20
PIVOTS = 100
MOST_STEPS = 100
# The steps end once the bound is within this share of the best fractional design's variance.
SETTLED = 2e-3
PRICE_HALVINGS = 40
MOST_SUBJECTS = 600


def certified_bound(
    objective: ExpectedError, campaign: Campaign, choice: Choice, own_variances: FloatArray
) -> float | None:
    """Return an error below which no allowed design goes, if there is one. Collective.

    `own_variances` holds the part of each model row's noise that no other row shares.
    """
    value = objective.verdict(choice.design).worst
    if choice.proven_optimal:
        return value
    rules = campaign.rules
    goal = campaign.options.stop_at
    if goal is not None and objective.reaches(value, goal):
        rules = replace(rules, count=len(choice.design))
    variances = own_parts(objective, own_variances)
    if objective.loss.weights is None or not variances.all():
        return None
    with progress.stage("Bounding the best design"):
        return min(lower_bound(objective, rules, variances, choice.design), value)


def own_parts(objective: ExpectedError, own_variances: FloatArray) -> FloatArray:
    """Return the part of each measurement's noise that no other shares, given each row's."""
    measurements = objective.rows.measurements
    of_readings = own_variances[measurements.rows]
    return np.where(measurements.is_reading, of_readings, measurements.core_variances)


def lower_bound(
    objective: ExpectedError, rules: Rules, own_variances: FloatArray, start: list[int]
) -> float:
    """Return an error below which no design goes. Collective.

    It respects the sites, the count and the budget, and ignores the spacing.

    Args:
        objective: The criterion, whose loss is a weighted sum.
        rules: The constraints.
        own_variances: The positive part of each measurement's noise that is independent of
            all the others'.
        start: A good design.
    """
    relaxed = _Relaxation(objective, own_variances)
    knapsack = _Knapsack(rules)
    weights = np.zeros(len(rules.costs))
    weights[start] = 1.0
    precisions = relaxed.precisions(weights)
    bound = _unseen_signal(objective, rules)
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
    return float(objective.loss.value(np.array(bound)))


def _unseen_signal(objective: ExpectedError, rules: Rules) -> float:
    """Return a loss that is left even if the boreholes read every cause of the signal exactly."""
    field = objective.rows.subject_signal
    weights = objective.loss.weights
    if field is None or weights is None:
        return 0.0
    cheapest = np.sort(rules.costs)[: rules.count]
    affordable = np.count_nonzero(np.cumsum(cheapest) <= rules.money_left([]))
    unseen = slice(affordable + objective.rows.existing_places, None)
    some = slice(None, None, -(-len(field) // MOST_SUBJECTS))
    correlations = field.kernel(field.positions[some], field.positions[some])
    patterns = (np.sqrt(weights)[:, None] * field.patterns)[some].T
    spectra = (np.linalg.eigvalsh(np.outer(each, each) * correlations)[::-1] for each in patterns)
    return objective.ranks.broadcast(max(float(sum(each[unseen].sum() for each in spectra)), 0.0))


class _Relaxation:
    """The variance of a fractional design. Each rank takes some of the draws."""

    def __init__(self, objective: ExpectedError, own_variances: FloatArray) -> None:
        self._ranks = objective.ranks
        rows = objective.rows
        draws = len(rows.derivatives)
        mine = self._ranks.share(draws)
        self._derivatives = rows.derivatives[mine]
        self._precisions = 1 / own_variances
        self._patterns, in_subjects = _shared_patterns(objective, own_variances)
        by_unknowns = objective.subjects[mine].transpose(0, 2, 1)
        by_patterns = np.broadcast_to(in_subjects, (len(by_unknowns), *in_subjects.shape))
        self._subjects = np.hstack([by_unknowns, by_patterns]) / np.sqrt(draws)
        if self._subjects.shape[2] > self._subjects.shape[1]:
            self._subjects = np.linalg.qr(self._subjects.mT, mode="r").mT
        candidates, slots = np.nonzero(rows.places != NO_ROW)
        entries = (np.ones(len(slots)), (candidates, rows.places[candidates, slots]))
        self._makes = scipy.sparse.csr_array(entries, (len(rows.places), len(own_variances)))

    def precisions(self, weights: FloatArray) -> FloatArray:
        """Return the precision of the unknowns and the patterns, at each draw."""
        weighted = self._precisions * (weights @ self._makes)
        made = np.flatnonzero(weighted)
        patterns = self._patterns[made]
        patterns = np.broadcast_to(patterns, (len(self._derivatives), *patterns.shape))
        rows = np.sqrt(weighted[made, None]) * np.dstack([self._derivatives[:, made], patterns])
        precisions: FloatArray = rows.mT @ rows + np.eye(rows.shape[2])
        return precisions

    def tangent(self, precisions: FloatArray) -> tuple[float, FloatArray]:
        """Return the variance, and how fast it falls with each candidate's weight."""
        solved = np.linalg.solve(precisions, self._subjects)
        gains = np.zeros(len(self._precisions))
        for derivatives, each in zip(self._derivatives, solved, strict=True):
            by_unknowns, by_patterns = np.split(each, [derivatives.shape[1]])
            seen = derivatives @ by_unknowns + self._patterns @ by_patterns
            gains += np.einsum("ms,ms->m", seen, seen)
        gains = self._makes @ (self._precisions * np.sum(self._ranks.gather(gains), axis=0))
        return self._total(np.sum(solved * self._subjects)), gains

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


def _shared_patterns(
    objective: ExpectedError, own_variances: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return leading patterns of the shared errors, by pivoted Cholesky.

    They are those in the measurements, as columns, and those in the subjects, as rows.
    """
    rows = objective.rows
    count = len(own_variances)
    variances = rows.covariances(np.arange(count)[:, None]).ravel()
    left = variances - own_variances
    crossed = np.zeros((count, objective.subjects.shape[1]))
    if objective.crossed is not None:
        crossed = objective.crossed
    factor = np.empty((0, count + crossed.shape[1]))
    for _ in range(min(PIVOTS, count)):
        pivot = first_largest(left)
        if left[pivot] <= 1e-6 * variances[pivot]:
            break
        column = np.append(rows.columns(np.array([pivot])), crossed[pivot])
        column -= factor[:, pivot] @ factor
        column[pivot] = left[pivot]
        factor = np.vstack([factor, column / np.sqrt(left[pivot])])
        left -= factor[-1, :count] ** 2
    _, axes = np.linalg.eigh(factor[:, :count] @ factor[:, :count].T)
    leading = axes[:, -NOISE_PATTERNS:].T @ factor
    return leading[:, :count].T, leading[:, count:]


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
