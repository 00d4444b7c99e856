"""How probable measured readings are at a configuration, with the linear unknowns integrated out.

A *point* holds shares, from 0 to 1, of the ranges of the varying entries of θ. The prior of points
is uniform. Where the noise is uncertain, each point goes with one *component* of its mixture.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perthoed.bayes.conditional import Conditional, condition
from perthoed.bayes.forward import Forward, batches
from perthoed.bayes.noise_factor import NoiseFactor
from perthoed.bayes.unknowns import Unknowns
from perthoed.bayes.well_noise import WellNoise
from perthoed.numerics.arrays import FloatArray, IntArray

# In place of a component: the typical noise.
TYPICAL = -1


@dataclass(frozen=True)
class Cores:
    """Direct measurements of entries of θ, whose logarithms have the stds `errors`."""

    entries: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    values: FloatArray = field(default_factory=lambda: np.empty(0))
    errors: FloatArray = field(default_factory=lambda: np.empty(0))

    def misfits(self, thetas: FloatArray) -> FloatArray:
        """Return each core's misfit in its own stds, for each row of θ."""
        return np.log(self.values / thetas[:, self.entries]) / self.errors

    def chi_square(self, thetas: FloatArray) -> FloatArray:
        total: FloatArray = (self.misfits(thetas) ** 2).sum(axis=1)
        return total


class Batch(NamedTuple):
    """The model at some of the points that were asked for."""

    part: slice
    thetas: FloatArray
    states: FloatArray
    posterior: Conditional


@dataclass(frozen=True)
class Likelihood:
    """Readings and cores, with the model of both.

    Attributes:
        forward: Has one row for each reading.
        values: What was read.
        noise: Of the readings; if it is uncertain, a typical one.
        mixture: Equally likely noises, given the readings; none if the noise is known.
    """

    forward: Forward
    values: FloatArray
    unknowns: Unknowns
    noise: WellNoise
    cores: Cores = field(default_factory=Cores)
    mixture: tuple[WellNoise, ...] = ()

    @property
    def dimensions(self) -> int:
        return len(self.unknowns.configuration.varying)

    @property
    def components(self) -> int:
        return max(len(self.mixture), 1)

    @property
    def numbers_per_point(self) -> int:
        """About how many numbers the work at one point holds."""
        columns = len(self.unknowns.prior.mean) + 1
        return (self.forward.sensors.shape[1] + columns) * columns

    @cached_property
    def factors(self) -> list[NoiseFactor]:
        """The factor of each component's noise, and last that of the typical one."""
        return [NoiseFactor(noise) for noise in (*self.mixture, self.noise)]

    @cached_property
    def table(self) -> FloatArray:
        """The sensors, and the values in a last column."""
        return np.column_stack([self.forward.sensors, self.values])

    def take(self, readings: IntArray) -> "Likelihood":
        """Return the likelihood of some of the readings, with the typical noise."""
        return replace(
            self,
            forward=self.forward.take(readings),
            values=self.values[readings],
            noise=self.noise.take(readings),
            mixture=(),
        )

    def thetas(self, points: FloatArray) -> FloatArray:
        return self.unknowns.configuration.at(points)

    def given(self, states: FloatArray, components: IntArray) -> Conditional:
        """Return the posterior of the parameters at some states, each with its component."""
        tables = self._whitened_tables
        whitened = np.zeros((len(states), max(map(len, tables)), states.shape[2]))
        for component in np.unique(components):
            mine = components == component
            table = tables[component]
            whitened[mine, : len(table)] = _apply(table, states if mine.all() else states[mine])
        unknowns = self.unknowns
        return condition(unknowns.prior.mean, unknowns.axes, whitened[..., :-1], whitened[..., -1])

    def at(self, points: FloatArray, components: IntArray) -> Iterator[Batch]:
        """Yield the posterior of the parameters at each point, in batches."""
        for part in batches(len(points), self.numbers_per_point):
            thetas = self.thetas(points[part])
            states = self.forward.states(thetas)
            yield Batch(part, thetas, states, self.given(states, components[part]))

    def solved_system(self, states: FloatArray, component: int) -> FloatArray:
        """Return Σ⁻¹ times G, and times the readings less their part that no parameter moves."""
        return _apply(self._solved_tables[component], states)

    def log_density(self, points: FloatArray, components: IntArray) -> FloatArray:
        """Return the logarithm of the likelihood, up to a constant for each component."""
        values = -self.cores.chi_square(self.thetas(points)) / 2
        for batch in self.at(points, components) if len(self.values) else ():
            values[batch.part] += batch.posterior.log_evidence
        return values

    @cached_property
    def _whitened_tables(self) -> list[FloatArray]:
        """Each is cut to a size that does not grow with the number of readings."""
        tables = (factor.whiten(self.table) for factor in self.factors)
        return [
            np.linalg.qr(each, mode="r") if len(each) > each.shape[1] else each for each in tables
        ]

    @cached_property
    def _solved_tables(self) -> list[FloatArray]:
        return [factor.solve(self.table) for factor in self.factors[: self.components]]


def _apply(table: FloatArray, states: FloatArray) -> FloatArray:
    """Turn [sensors, values] into [G, values less their fixed part], by the same mixing of rows."""
    system = table[:, :-1] @ states
    system[..., -1] = table[:, -1] - system[..., -1]
    return system
