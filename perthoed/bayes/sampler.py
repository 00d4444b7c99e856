"""Sample the posterior of θ, by tempered chains.

The chains start from the prior. The likelihood is raised from the power 0 to the power 1, in steps
small enough that reweighting the chains' recent points keeps many of them (waste-free sequential
Monte Carlo: Dau and Chopin, 2022). They then run until enough of their points are independent.
If the noise is a mixture, they are tempered with the typical one, and then each takes a component.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.optimize

from perthoed.bayes.likelihood import TYPICAL, Likelihood
from perthoed.bayes.proposals import JUMPS, Proposal, fit_proposal
from perthoed.errors import ConvergenceError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks, Task

CHAINS = 128
SNAPSHOTS = 16
# A step in the power leaves this share of the points' effective number.
KEPT_SHARE = 0.3
MOST_STAGES = 300
# Chains that never moved would show one effective point each.
LEAST_EFFECTIVE = 3 * CHAINS
MOST_MOVES_PER_SNAPSHOT = 64
WANTED_ACCEPTANCE = 0.3


@dataclass(frozen=True)
class Samples:
    """Points from the posterior. Any leading part of them is a fair sample too.

    Attributes:
        points: Shape (samples, dimensions), as `Likelihood` takes them.
        components: Of the noise's mixture, one for each point.
        effective: How many independent points they are worth; infinite if nothing is sampled.
    """

    points: FloatArray
    components: IntArray
    effective: float


@dataclass(frozen=True)
class _Chains:
    """The state of each chain; or, with one more leading axis, snapshots of that."""

    points: FloatArray
    components: IntArray
    log_likelihoods: FloatArray


def sample(likelihood: Likelihood, seed: int, ranks: Ranks) -> Samples:
    """Collective.

    Raises:
        ConvergenceError: If the chains do not forget where they started.
    """
    if not likelihood.dimensions:
        count = likelihood.components
        return Samples(np.empty((count, 0)), np.arange(count), np.inf)

    def log_density(rows: FloatArray) -> FloatArray:
        return likelihood.log_density(rows[:, :-1], rows[:, -1].astype(np.int64))

    with progress.stage("Sampling the conductivities") as update:

        def run(log_density: Task) -> Samples:
            return _Sampler(likelihood, log_density, seed, update).run()

        return ranks.directed(run, log_density)


def wanted_effective(likelihood: Likelihood) -> int:
    """Return the effective number of points to aim at: fewer where each point is dear."""
    if likelihood.dimensions > 12 or likelihood.mixture:
        return 500
    return 1000 if likelihood.dimensions > 4 else 2000


def effective_size(snapshots: FloatArray, components: int = 1) -> float:
    """Return the least effective size of any column, given shape (snapshots, chains, columns).

    The chains are independent, so the scatter of their means measures it directly. They take the
    components in turn, and just those of one component have the same mean.
    """
    count, chains, columns = snapshots.shape
    overall = snapshots.var(axis=(0, 1))
    means = snapshots.mean(axis=0).reshape(-1, components, columns)
    between = np.maximum(means.var(axis=0, ddof=1).mean(axis=0), overall / count)
    varies = overall > 1e-20 * np.abs(snapshots).max(axis=(0, 1)) ** 2
    return float(chains * (overall[varies] / between[varies]).min(initial=count))


class _Sampler:
    def __init__(
        self,
        likelihood: Likelihood,
        log_density: Task,
        seed: int,
        update: progress.Update,
    ) -> None:
        self._likelihood = likelihood
        self._log_density = log_density
        self._update = update
        self._generator = np.random.default_rng([seed, 3])
        self._step = 1.0
        self._moves_per_snapshot = 1
        block = likelihood.unknowns.configuration
        low, high = block.box[block.varying].T
        self._offsets = np.where(low > 0, low / (high - low), 1e6)

    def run(self) -> Samples:
        wanted = wanted_effective(self._likelihood)
        snapshots = max(SNAPSHOTS, round(3 * wanted / CHAINS))
        history = self._tempered()
        if self._likelihood.mixture:
            points = history.points[-1]
            components = np.arange(CHAINS) % self._likelihood.components
            chains = _Chains(points, components, self._densities(points, components))
            history = self._run(chains, self._proposal(history), SNAPSHOTS, 1.0)  # to settle
        while True:
            history = self._continued(history, snapshots, 1.0)
            effective = self._effective(history)
            self._update(1.0, f"worth {effective:,.0f} independent samples")
            if effective >= wanted or not self._slow_down(wanted / effective):
                break
        if effective < LEAST_EFFECTIVE:
            raise _not_converged(
                f"its points are worth {effective:.0f} independent ones, and {LEAST_EFFECTIVE} "
                "are needed"
            )
        count = snapshots * CHAINS
        points = history.points[::-1].reshape(count, self._likelihood.dimensions)
        return Samples(points, np.maximum(history.components[::-1].ravel(), 0), effective)

    def _tempered(self) -> _Chains:
        """Return snapshots of chains that have reached the power 1."""
        points = self._generator.random((SNAPSHOTS * CHAINS, self._likelihood.dimensions))
        components = np.full(len(points), TYPICAL)
        values = self._densities(points, components)
        shape = (SNAPSHOTS, CHAINS)
        history = _Chains(
            points.reshape(*shape, -1), components.reshape(shape), values.reshape(shape)
        )
        power = 0.0
        for stage in range(MOST_STAGES):
            rise = _power_step(history.log_likelihoods, 1 - power)
            power = 1.0 if rise == 1 - power else power + rise
            self._update(power, f"stage {stage + 1}")
            weights = np.exp(rise * (history.log_likelihoods - history.log_likelihoods.max()))
            chosen = np.unravel_index(self._resampled(weights.ravel()), weights.shape)
            chains = _Chains(*(array[chosen] for array in vars(history).values()))
            history = self._run(chains, self._proposal(history, weights), SNAPSHOTS, power)
            while (effective := self._effective(history)) < 2 * CHAINS:
                if not self._slow_down(2):
                    raise _not_converged(f"its chains stopped moving at the power {power:.2g}")
                history = self._continued(history, SNAPSHOTS, power)
            if effective > 6 * CHAINS:
                self._moves_per_snapshot = max(1, self._moves_per_snapshot // 2)
            if power == 1:
                return history
        raise _not_converged(f"it reached the power {power:.2g} in {MOST_STAGES} stages")

    def _densities(self, points: FloatArray, components: IntArray) -> FloatArray:
        return self._log_density(np.column_stack([points, components]))

    def _continued(self, history: _Chains, count: int, power: float) -> _Chains:
        """Run the chains on from their last snapshot, with moves fitted to all the snapshots."""
        chains = _Chains(*(array[-1] for array in vars(history).values()))
        return self._run(chains, self._proposal(history), count, power)

    def _proposal(self, history: _Chains, weights: FloatArray | None = None) -> Proposal:
        even = np.ones(history.log_likelihoods.shape)
        return fit_proposal(history.points, even if weights is None else weights, self._offsets)

    def _run(self, chains: _Chains, proposal: Proposal, count: int, power: float) -> _Chains:
        """Return `count` snapshots. The moves stay as they are until the last is taken."""
        snapshots = []
        acceptances = []
        for _ in range(count):
            for _ in range(self._moves_per_snapshot):
                chains, acceptance = self._moved(chains, proposal, power)
                acceptances.append(acceptance)
            snapshots.append(vars(chains).values())
        change = np.clip(np.mean(acceptances) / WANTED_ACCEPTANCE, 0.3, 2)
        self._step = min(self._step * change, 1.5)
        return _Chains(*map(np.array, zip(*snapshots, strict=True)))

    def _moved(self, chains: _Chains, proposal: Proposal, power: float) -> tuple[_Chains, float]:
        """Take one Metropolis step. Return the chains, and the share of local moves accepted."""
        generator = self._generator
        jumps = generator.random(CHAINS) < JUMPS
        steps = np.where(jumps, np.inf, self._step * generator.lognormal(0, 0.5, CHAINS))
        trials = proposal.move(chains.points, steps, generator)
        thresholds = -generator.exponential(size=CHAINS)
        inside = np.flatnonzero(((trials > 0) & (trials < 1)).all(axis=1))
        if not len(inside):
            return chains, 0.0

        values = self._densities(trials[inside], chains.components[inside])
        gains = power * (values - chains.log_likelihoods[inside])
        gains -= proposal.log_density(trials[inside]) - proposal.log_density(chains.points[inside])
        passed = gains > thresholds[inside]
        accepted = inside[passed]
        points = chains.points.copy()
        points[accepted] = trials[accepted]
        log_likelihoods = chains.log_likelihoods.copy()
        log_likelihoods[accepted] = values[passed]
        acceptance = np.count_nonzero(~jumps[accepted]) / np.count_nonzero(~jumps)
        return replace(chains, points=points, log_likelihoods=log_likelihoods), float(acceptance)

    def _resampled(self, weights: FloatArray) -> IntArray:
        """Choose a start for each chain, systematically, in a random order."""
        marks = (np.arange(CHAINS) + self._generator.random()) / CHAINS
        chosen = np.searchsorted(np.cumsum(weights), marks * weights.sum())
        return self._generator.permutation(np.minimum(chosen, len(weights) - 1))

    def _effective(self, history: _Chains) -> float:
        columns = np.concatenate([history.points, history.log_likelihoods[..., None]], axis=2)
        return effective_size(columns, len(np.unique(history.components)))

    def _slow_down(self, factor: float) -> bool:
        """Put more moves between snapshots; return whether that was possible."""
        moves = self._moves_per_snapshot
        wanted = int(np.ceil(moves * min(1.3 * factor, 4)))
        self._moves_per_snapshot = min(wanted, MOST_MOVES_PER_SNAPSHOT)
        return self._moves_per_snapshot > moves


def _power_step(log_likelihoods: FloatArray, most: float) -> float:
    """Return the rise in the power that leaves `KEPT_SHARE` of the effective points."""
    below = log_likelihoods.ravel() - log_likelihoods.max()

    def excess(logarithm: float) -> float:
        weights = np.exp(np.exp(logarithm) * below)
        return float(weights.mean() ** 2 / (weights**2).mean() - KEPT_SHARE)

    if not np.isfinite(below).all():
        raise _not_converged("the readings' likelihood is not finite")
    if excess(np.log(most)) >= 0:
        return most
    return float(np.exp(scipy.optimize.brentq(excess, -700, np.log(most), xtol=1e-3)))


def _not_converged(cause: str) -> ConvergenceError:
    return ConvergenceError(
        f"the sampler did not converge: {cause}. The readings may allow several separate "
        "explanations, or be stated as far more precise than they are; give them an error of "
        "their own, or narrow the ranges"
    )
