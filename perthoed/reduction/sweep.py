"""The search over configurations: batched, split over the ranks, interpolated where that pays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perthoed.numerics.arrays import TIE, BoolArray, FloatArray, IntArray
from perthoed.numerics.triangles import squares_of, take_roots
from perthoed.processes.ranks import Ranks
from perthoed.reduction.chebyshev import Chebyshev
from perthoed.reduction.coefficients import Configurations
from perthoed.reduction.corners import CornerSearch, RecentStates

# Configurations at which an interpolant is held against direct solves, on every scan.
PROBES = 48
# Scores within this many times its largest error there of the lowest are solved again directly.
SAFETY = 10
# An interpolant is used if that error is below this share of a typical score. It is near 1e-12,
# except for designs so close to singular that direct solves lose as many digits.
TRUSTED = 1e-3
# Numbers per chunk of states, and in all the states that one rank keeps between scans.
CHUNK_NUMBERS, KEPT_NUMBERS = 2**18, 2**25
INTERPOLATED_CHUNK = 4096
# The first keeps the interpolant of a singular matrix definite, but swamps the smallest
# eigenvalue of a nearly singular one. Their effect counts in the probes' error.
RIDGES = (1e-11, 1e-15)


class Form(NamedTuple):
    """A symmetric matrix that depends smoothly on the states."""

    batch: Callable[[FloatArray, FloatArray], FloatArray]  # of (configurations, their states)
    degree: int = -2  # the matrix at cθ is c to this power times the matrix at θ
    as_root: bool = False  # the batch holds its triangular roots


# Takes configurations and one batch per form; returns a number for each configuration.
Score = Callable[[FloatArray, list[FloatArray]], FloatArray]


@dataclass(frozen=True)
class Scan:
    """A score at every configuration.

    Attributes:
        configuration: The one with the lowest score; of several that tie, the earliest.
        lowest: That score, always from a direct solve.
        local: The scores of this rank's share of the configurations.
        interpolated: Whether `local` came from an interpolant that passed its check.
    """

    configuration: FloatArray
    lowest: float
    local: FloatArray
    interpolated: bool


class Sweep:
    """Evaluates scores of a model's states at many configurations.

    Args:
        states: Solves at configurations, with no communication; shape (count, rows, parameters).
        configurations: The same on every rank.
        ranks: The processes that share the work.
        grid: Nodes to interpolate from, if the model allows it.
    """

    def __init__(
        self,
        states: Callable[[FloatArray], FloatArray],
        configurations: Configurations,
        ranks: Ranks,
        grid: Chebyshev | None = None,
    ) -> None:
        self.configurations = configurations.points
        self.ranks = ranks
        self._states = states
        self._share = ranks.share(len(self.configurations))
        self._mine = self.configurations[self._share]
        self._state_size = states(self.configurations[:1]).size
        self._chunk = max(1, CHUNK_NUMBERS // self._state_size)
        self._kept: dict[int, FloatArray] = {}
        pays = grid is not None and 4 * (grid.size + PROBES) <= len(self.configurations)
        fits = grid is not None and grid.size * self._state_size <= KEPT_NUMBERS
        self._grid = grid if pays and fits else None
        self._box = configurations.searched_box
        self._search = None if self._box is None else CornerSearch(self._box)
        self._corner_states = RecentStates(states, KEPT_NUMBERS // 8 // self._state_size)

    @property
    def corners_found(self) -> int:
        """How many corners the scans have added. Each may lower what an earlier scan found."""
        return len(self._search.found) if self._search else 0

    def scan(self, forms: Sequence[Form], score: Score, ties_below: float = -np.inf) -> Scan:
        """Return the score of the forms at every configuration. Collective.

        Scores up to `ties_below` are too small to be told apart.
        """

        def direct(thetas: FloatArray, states: FloatArray) -> FloatArray:
            return score(thetas, [form.batch(thetas, states) for form in forms])

        def solved(thetas: FloatArray) -> FloatArray:
            parts = np.array_split(thetas, range(self._chunk, len(thetas), self._chunk))
            return np.concatenate([direct(part, self._states(part)) for part in parts])

        def at_corners(thetas: FloatArray) -> FloatArray:
            return direct(thetas, self._corner_states(thetas))

        estimate = self._interpolate(self._grid, forms, score) if self._grid else None
        if estimate is None:
            local = np.concatenate([np.empty(0), *(direct(*chunk) for chunk in self._chunks())])
        else:
            local, error = estimate
            if len(failed := np.flatnonzero(np.isnan(local))):
                local[failed] = solved(self._mine[failed])
            self._solve_near_lowest(local, SAFETY * error, ties_below, solved)

        lowest = self._lowest(local)
        tied = np.flatnonzero(local <= max(_tie_ceiling(lowest), ties_below))
        first = self._share.start + int(tied[0]) if len(tied) else len(self.configurations)
        configuration = self.configurations[min(self.ranks.gather(first))]
        if self._search and lowest > ties_below:
            scores = np.concatenate(self.ranks.gather(local))
            corner, found = self._search.lowest(
                lambda thetas: self.ranks.split(at_corners, thetas), self.configurations, scores
            )
            if lowest > _tie_ceiling(found):
                configuration = corner
                lowest = found
        return Scan(configuration, lowest, local, interpolated=estimate is not None)

    def on_grid(self, grid: Chebyshev | None) -> "Sweep":
        """Return this sweep with other nodes; one that solves directly keeps its solved states."""
        if self._grid is None:
            return self
        return Sweep(self._states, Configurations(self.configurations, self._box), self.ranks, grid)

    def mean(self, local: FloatArray) -> float:
        """Return the mean over all configurations of one number for each of this rank's."""
        return float(sum(self.ranks.gather(local.sum())) / len(self.configurations))

    def where(self, local: BoolArray, most: int) -> FloatArray:
        """Return the earliest `most` configurations at which `local` is true, on any rank."""
        return np.vstack(self.ranks.gather(self._mine[np.flatnonzero(local)[:most]]))[:most]

    def _chunks(self) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Yield this rank's configurations with their states, in bounded memory."""
        for start in range(0, len(self._mine), self._chunk):
            thetas = self._mine[start : start + self._chunk]
            states = self._kept[start] if start in self._kept else self._states(thetas)
            if start * self._state_size < KEPT_NUMBERS:
                self._kept[start] = states
            yield thetas, states

    def _lowest(self, local: FloatArray) -> float:
        return float(min(self.ranks.gather(local.min(initial=np.inf))))

    def _solve_near_lowest(
        self,
        local: FloatArray,
        margin: float,
        ties_below: float,
        solved: Callable[[FloatArray], FloatArray],
    ) -> None:
        """Replace estimates by direct solves, until none is within a margin of the lowest."""
        done: IntArray = np.empty(0, dtype=np.int64)
        while True:
            ceiling = max(_tie_ceiling(self._lowest(local)), ties_below) + margin
            near = np.setdiff1d(np.flatnonzero(local <= ceiling), done, assume_unique=True)
            if not any(self.ranks.gather(len(near))):
                return
            if len(near):
                local[near] = solved(self._mine[near])
                done = np.concatenate([done, near])

    @cached_property
    def _solved(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The nodes followed by the probes, this rank's states of them, and its located points."""
        assert self._grid is not None
        # The corners close a random set, and the error of an interpolant peaks near them.
        spread = np.linspace(0, len(self.configurations) - 9, PROBES - 8).astype(int)
        probes = self.configurations[np.concatenate([spread, np.arange(-8, 0)])]
        thetas = np.vstack([self._grid.nodes(), probes])
        mine = thetas[self.ranks.share(len(thetas))]
        states = self._states(mine) if len(mine) else np.empty(0)
        return thetas, states, self._grid.locate(self._mine)

    def _interpolate(
        self, grid: Chebyshev, forms: Sequence[Form], score: Score
    ) -> tuple[FloatArray, float] | None:
        """Return this rank's interpolated scores and their error, or None if that is too large."""
        solved, states, points = self._solved
        batches = [
            self.ranks.split(lambda mine, form=form: form.batch(mine, states).T, solved).T  # type: ignore[misc]
            for form in forms
        ]
        # A root has a kink where its matrix turns singular, so the matrix is interpolated.
        at_nodes = [batch[:, :, : grid.size] for batch in batches]
        fitted = [
            grid.fit(squares_of(batch) if form.as_root else batch)
            for form, batch in zip(forms, at_nodes, strict=True)
        ]

        def estimate(thetas: FloatArray, located: FloatArray, ridge: float) -> FloatArray:
            """NaN stands where an interpolated matrix has no root."""
            scales = thetas[:, grid.pivot]
            estimates = []
            has_roots = np.ones(len(thetas), dtype=bool)
            for form, fit in zip(forms, fitted, strict=True):
                estimates.append(grid.evaluate(fit, located, 1 / scales**-form.degree))
                if form.as_root:
                    take_roots(estimates[-1], ridge)
                    has_roots &= estimates[-1][-1, -1] > 0
            return np.where(has_roots, score(thetas, estimates), np.nan)

        probes = solved[grid.size :]
        exact = score(probes, [np.ascontiguousarray(batch[:, :, grid.size :]) for batch in batches])
        for ridge in RIDGES:
            with np.errstate(invalid="ignore"):
                error = float(np.abs(estimate(probes, grid.locate(probes), ridge) - exact).max())
            if all(self.ranks.gather(error < TRUSTED * np.median(np.abs(exact)))):
                break
        else:
            return None
        local = np.empty(len(points))
        for start in range(0, len(points), INTERPOLATED_CHUNK):
            part = slice(start, start + INTERPOLATED_CHUNK)
            local[part] = estimate(self._mine[part], points[part], ridge)
        return local, error


def _tie_ceiling(lowest: float) -> float:
    """Return the highest score that ties with the lowest."""
    return lowest + TIE * abs(lowest) if np.isfinite(lowest) else lowest
