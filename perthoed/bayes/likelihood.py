"""How probable measured readings are at a configuration, with the linear unknowns integrated out.

A *point* holds shares, from 0 to 1, of the ranges of the varying entries of θ and then of the
noise's settings. The prior of points is uniform.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perthoed.bayes.conditional import Conditional, condition
from perthoed.bayes.forward import Forward, batches
from perthoed.bayes.unknowns import Unknowns
from perthoed.bayes.well_noise import DEGREES_OF_FREEDOM, NoiseFactor, WellNoise
from perthoed.numerics.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Cores:
    """Direct measurements of entries of θ, whose logarithms have the standard deviation `error`."""

    entries: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    values: FloatArray = field(default_factory=lambda: np.empty(0))
    error: float = 1.0

    def chi_square(self, thetas: FloatArray) -> FloatArray:
        misfits = np.log(self.values / thetas[:, self.entries]) / self.error
        total: FloatArray = (misfits**2).sum(axis=1)
        return total


class Batch(NamedTuple):
    """The model at some of the points that were asked for. They share one noise covariance."""

    part: slice
    thetas: FloatArray
    states: FloatArray
    factor: NoiseFactor
    posterior: Conditional


@dataclass(frozen=True)
class Likelihood:
    """Readings and cores, with the model of both.

    Attributes:
        forward: Has one row for each reading.
        values: What was read.
    """

    forward: Forward
    values: FloatArray
    unknowns: Unknowns
    noise: WellNoise
    cores: Cores = field(default_factory=Cores)

    @property
    def dimensions(self) -> int:
        return len(self.unknowns.configuration.varying) + len(self.noise.box)

    @property
    def numbers_per_point(self) -> int:
        """About how many numbers the work at one point holds."""
        columns = len(self.unknowns.prior.mean) + 1
        return (self.forward.sensors.shape[1] + columns) * columns

    @cached_property
    def factor(self) -> NoiseFactor:
        """Of a noise that is known."""
        return self.noise.factor(np.empty(0), np.empty(0))

    def given(self, states: FloatArray) -> Conditional:
        """Return the posterior of the parameters at some states, for a noise that is known."""
        return self._condition(_apply(self._whitened_table, states))

    def thetas(self, points: FloatArray) -> FloatArray:
        block = self.unknowns.configuration
        return block.at(points[:, : len(block.varying)])

    def settings(self, points: FloatArray) -> FloatArray:
        low, high = self.noise.box.T
        return low + points[:, self.dimensions - len(low) :] * (high - low)

    def at(self, points: FloatArray, inflations: FloatArray) -> Iterator[Batch]:
        """Yield the posterior of the parameters at each point, in batches."""
        for part in batches(len(points), self.numbers_per_point):
            thetas = self.thetas(points[part])
            states = self.forward.states(thetas)
            if self.noise.is_known:
                yield Batch(part, thetas, states, self.factor, self.given(states))
                continue
            for index, settings in enumerate(self.settings(points[part])):
                at = part.start + index
                one = slice(index, index + 1)
                factor = self.noise.factor(settings, inflations[at])
                whitened = factor.whiten(self.system(states[index]))
                posterior = self._condition(whitened[None])
                yield Batch(slice(at, at + 1), thetas[one], states[one], factor, posterior)

    def system(self, states: FloatArray) -> FloatArray:
        """Return G, and beside it the readings less their part that no parameter moves."""
        return _apply(self._table, states)

    def solved_system(self, batch: Batch) -> FloatArray:
        """Return Σ⁻¹ times `system`, for each point of a batch."""
        if self.noise.is_known:
            return _apply(self._solved_table, batch.states)
        return batch.factor.solve(self.system(batch.states[0]))[None]

    def log_density(self, points: FloatArray, inflations: FloatArray) -> FloatArray:
        """Return the logarithm of the likelihood, up to a constant."""
        values = -self.cores.chi_square(self.thetas(points)) / 2
        for batch in self.at(points, inflations) if len(self.values) else ():
            values[batch.part] += batch.posterior.log_evidence - batch.factor.log_determinant / 2
        return values

    def draw_inflations(
        self, point: FloatArray, inflations: FloatArray, generator: np.random.Generator
    ) -> FloatArray:
        """Take one Gibbs step: draw the parameters, the readings' own errors, new inflations."""
        (batch,) = self.at(point[None], inflations[None])
        root = batch.posterior.root[0]
        parameters = batch.posterior.mean[0] + root @ generator.normal(size=root.shape[1])
        errors = self.values - self.forward.sensors @ (batch.states[0] @ np.append(parameters, 1))
        settings = self.settings(point[None])[0]
        own = batch.factor.draw_own_errors(errors, self.noise.shared(settings), generator)
        variances = self.noise.own(settings)
        squares = np.divide(own**2, variances, out=np.ones(len(own)), where=variances > 0)
        return (DEGREES_OF_FREEDOM + squares) / generator.chisquare(
            DEGREES_OF_FREEDOM + 1, len(own)
        )

    @cached_property
    def _table(self) -> FloatArray:
        return np.column_stack([self.forward.sensors, self.values])

    @cached_property
    def _whitened_table(self) -> FloatArray:
        """Cut to a size that does not grow with the number of readings."""
        table = self.factor.whiten(self._table)
        return np.linalg.qr(table, mode="r") if len(table) > table.shape[1] else table

    @cached_property
    def _solved_table(self) -> FloatArray:
        return self.factor.solve(self._table)

    def _condition(self, whitened: FloatArray) -> Conditional:
        unknowns = self.unknowns
        return condition(unknowns.prior.mean, unknowns.axes, whitened[..., :-1], whitened[..., -1])


def _apply(table: FloatArray, states: FloatArray) -> FloatArray:
    """Turn [sensors, values] into [G, values less their fixed part], by the same mixing of rows."""
    system = table[:, :-1] @ states
    system[..., -1] = table[:, -1] - system[..., -1]
    return system
