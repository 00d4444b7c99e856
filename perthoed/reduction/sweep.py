"""The search over configurations: batched, split over the ranks, interpolated where that pays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perthoed.arrays import TIE, BoolArray, FloatArray, IntArray
from perthoed.parallel import Ranks
from perthoed.reduction.chebyshev import Chebyshev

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


class Form(NamedTuple):
    """A symmetric matrix that depends smoothly on the states."""

    batch: Callable[[FloatArray, FloatArray], FloatArray]  # of (configurations, their states)
    degree: int = -2  # the matrix at cθ is c to this power times the matrix at θ


# Takes configurations and one batch per form; returns a number for each configuration.
Score = Callable[[FloatArray, list[FloatArray]], FloatArray]


@dataclass(frozen=True)
class Scan:
    """A score at every configuration.

    Attributes:
        index: The configuration with the lowest score.
        lowest: That score, always from a direct solve.
        local: The scores of this rank's share of the configurations.
        interpolated: Whether `local` came from an interpolant that passed its check.
    """

    index: int
    lowest: float
    local: FloatArray
    interpolated: bool


class Sweep:
    """Evaluates scores of a model's states at many configurations.

    Args:
        states: Solves at configurations, with no communication; shape (count, rows, parameters).
        configurations: The same on every rank, shape (count, dimensions).
        ranks: The processes that share the work.
        grid: Nodes to interpolate from, if the model allows it.
    """

    def __init__(
        self,
        states: Callable[[FloatArray], FloatArray],
        configurations: FloatArray,
        ranks: Ranks,
        grid: Chebyshev | None = None,
    ) -> None:
        self.configurations, self.ranks = configurations, ranks
        self._states = states
        self._share = ranks.share(len(configurations))
        self._mine = configurations[self._share]
        self._state_size = states(configurations[:1]).size
        self._chunk = max(1, CHUNK_NUMBERS // self._state_size)
        self._kept: dict[int, FloatArray] = {}
        pays = grid is not None and 4 * (grid.size + PROBES) <= len(configurations)
        fits = grid is not None and grid.size * self._state_size <= KEPT_NUMBERS
        self._grid = grid if pays and fits else None

    def scan(self, forms: Sequence[Form], score: Score) -> Scan:
        """Return the score of the forms at every configuration. Collective."""

        def direct(thetas: FloatArray, states: FloatArray) -> FloatArray:
            return score(thetas, [form.batch(thetas, states) for form in forms])

        estimate = self._interpolate(self._grid, forms, score) if self._grid else None
        if estimate is None:
            local = np.concatenate([np.empty(0), *(direct(*chunk) for chunk in self._chunks())])
            near = self._near_lowest(local)
        else:
            local, error = estimate
            near = self._near_lowest(local, SAFETY * error)
            for start in range(0, len(near), self._chunk):
                part = near[start : start + self._chunk]
                local[part] = direct(self._mine[part], self._states(self._mine[part]))
            near = near[self._near_lowest(local[near])]
        first = self._share.start + int(near[0]) if len(near) else len(self.configurations)
        firsts, lows = zip(
            *self.ranks.gather((first, local[near].min(initial=np.inf))), strict=True
        )
        return Scan(min(firsts), float(min(lows)), local, interpolated=estimate is not None)

    def on_grid(self, grid: Chebyshev | None) -> "Sweep":
        """Return this sweep with other nodes; one that solves directly keeps its solved states."""
        return Sweep(self._states, self.configurations, self.ranks, grid) if self._grid else self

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

    def _near_lowest(self, values: FloatArray, margin: float = 0.0) -> IntArray:
        """Return which values tie with the lowest on any rank, or come within a margin of that."""
        lowest = min(self.ranks.gather(values.min(initial=np.inf)))
        return np.flatnonzero(values <= lowest + margin + TIE * abs(np.nan_to_num(lowest)))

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
        fitted = [grid.fit(batch[:, :, : grid.size]) for batch in batches]

        def estimate(thetas: FloatArray, located: FloatArray) -> FloatArray:
            scales = thetas[:, grid.pivot]
            pairs = zip(forms, fitted, strict=True)
            return score(
                thetas,
                [grid.evaluate(fit, located, 1 / scales**-form.degree) for form, fit in pairs],
            )

        probes = solved[grid.size :]
        exact = score(probes, [np.ascontiguousarray(batch[:, :, grid.size :]) for batch in batches])
        with np.errstate(invalid="ignore"):
            error = float(np.abs(estimate(probes, grid.locate(probes)) - exact).max())
        if not all(self.ranks.gather(error < TRUSTED * np.median(np.abs(exact)))):
            return None
        local = np.empty(len(points))
        for start in range(0, len(points), INTERPOLATED_CHUNK):
            part = slice(start, start + INTERPOLATED_CHUNK)
            local[part] = estimate(self._mine[part], points[part])
        return local, error
