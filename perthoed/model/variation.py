"""What the rock's departures from the study's layers add to its temperature.

They add a Gaussian field. Where the departures are wider than they are deep, heat flows straight up
through them, so each cause has a *column response* at a point, to first order:

    ln k of a layer is off by σ:    −σ ΔT, with ΔT the rise across the layer's part above the point
    a base at b is off by σ metres:  σ (gradient above it − gradient below it) Φ((z − b) / σ)
    the ground is off by σ kelvin:   σ

Elsewhere some heat flows round them, which weakens and widens their effect; `refraction.py` has
that. All of it is in Kirchhoff's potential. docs/variation.md has the limits.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.special

from perthoed.basin.assembly import WATTS_PER_MICROWATT, WATTS_PER_MILLIWATT
from perthoed.bayes.fields import SHAPES, Field, Kernel, by_distance
from perthoed.model.compaction import Compaction
from perthoed.model.refraction import TypicalWave, Wave, typical_wave
from perthoed.model.simulation import Simulation
from perthoed.model.strata import MeanColumn, Strata
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.study import schema, sections

# The name of the field, and of each kind of its causes.
VARIATION = "variation"
WITHIN_LAYERS = "variation within layers"
HORIZONS = "horizons"
GROUND = "ground"

# A rise in temperature well below this, in K, says little of the heat that flows there.
SMALL_RISE = 0.1


@dataclass(frozen=True)
class Sizes:
    """How much the rock varies, as in a study's [variation].

    Attributes:
        layers: The std of ln k within each of the study's layers.
    """

    conductivity: float
    layers: FloatArray
    horizons: float
    ground: float
    correlation_length: float
    model: str

    @classmethod
    def of(cls, study: schema.StudyFile) -> "Sizes":
        """Return the study's sizes; the ordinary ones, if it has no [variation]."""
        keys = study.variation or sections.Variation()
        layers = [
            keys.conductivity if layer.variation is None else layer.variation
            for layer in study.layers
        ]
        return cls(layers=np.array(layers), **keys.model_dump(exclude={"fit"}))

    def times(self, factors: FloatArray) -> "Sizes":
        """Return the sizes with the layers', the horizons', the ground's and the length scaled."""
        in_layers, horizons, ground, length = factors.tolist()
        return replace(
            self,
            conductivity=in_layers * self.conductivity,
            layers=in_layers * self.layers,
            horizons=horizons * self.horizons,
            ground=ground * self.ground,
            correlation_length=length * self.correlation_length,
        )


@dataclass(frozen=True)
class Variation:
    """The column responses of a basin, frozen at what is believed of its unknowns.

    The causes are the layers from the top down, their bases but the last, and the ground; less
    those that do not vary. Arrays by layer go from the top down too.

    Attributes:
        sizes: How much the rock varies.
        column: The basin's layers.
        compaction: Of the study's layers.
        centre: The coordinates of the state that is expected.
        gradients: In each layer's grains in that state, typically.
        squares: Their mean squares over what is believed.
        products: Likewise, of their products across each base.
    """

    sizes: Sizes
    column: MeanColumn
    compaction: Compaction
    centre: FloatArray
    gradients: FloatArray
    squares: FloatArray
    products: FloatArray

    @property
    def order(self) -> IntArray:
        """The study's layers, from the top down."""
        return self.column.order

    @cached_property
    def wave(self) -> TypicalWave:
        """What stands for all the waves of each cause."""
        return self._wave_of(self.sizes)

    @property
    def kernel(self) -> Kernel:
        """The correlation of each cause's response from place to place."""
        return self._kernel_of(self.sizes)

    @cached_property
    def causes(self) -> IntArray:
        """Those that vary, as indices among all."""
        return np.flatnonzero(self._stds(self.sizes))

    @property
    def kinds(self) -> np.ndarray:
        """The kind of each cause, by name."""
        layers = len(self.order)
        return np.repeat([WITHIN_LAYERS, HORIZONS, GROUND], [layers, layers - 1, 1])[self.causes]

    @property
    def core_patterns(self) -> FloatArray:
        """The response of each of the study's layers' ln k to the causes."""
        stds = np.eye(len(self.order), 2 * len(self.order)) * self._stds(self.sizes)
        return stds[np.ix_(np.argsort(self.order), self.causes)]

    def scales(self, sizes: Sizes) -> FloatArray:
        """Return the factor on each cause's response if the rock varies by other sizes."""
        by_length = self._wave_of(sizes).strength / self.wave.strength
        return by_length * self._stds(sizes)[self.causes] / self._stds(self.sizes)[self.causes]

    def resized(self, field: Field, sizes: Sizes) -> Field:
        """Return a field that this variation gave, for other sizes."""
        return Field(field.patterns * self.scales(sizes), field.positions, self._kernel_of(sizes))

    def at_rows(self, simulation: Simulation, rows: IntArray) -> Field:
        """Return what the variation adds to some of a survey's linear readings."""
        survey = simulation.survey
        slopes = simulation.slopes[rows]
        potentials = simulation.forward.sensors[rows] @ self.centre / slopes
        responses = self.responses(simulation.strata.take(rows), survey.depths[rows], potentials)
        if (is_flow := survey.is_flow[rows]).any():
            flows = potentials[is_flow]
            responses[is_flow] = self.flow_responses(simulation.strata.take(rows[is_flow]), flows)
        return Field(slopes[:, None] * responses, survey.anchors[rows], self.kernel)

    def responses(self, strata: Strata, depths: FloatArray, potentials: FloatArray) -> FloatArray:
        """Return each cause's response at one depth in each column; shape (columns, causes).

        `potentials` are those of the state `centre` there, which tell how much heat flows.
        """
        depths = np.nan_to_num(depths)[:, None]
        tops = strata.tops
        crossed = np.clip(depths - tops, 0.0, strata.bases - tops)
        loose = 1 / self.compaction.mean_factors(self.order, tops, tops + crossed)
        rises = np.abs(potentials - strata.ground)
        flows = ((rises + SMALL_RISE) / (loose * crossed @ self.gradients + SMALL_RISE))[:, None]
        wave = Wave(self.wave.wavenumber, strata.bases[:, -1:])
        acting = wave.through_layers(depths, strata.bases)
        by_layers = -self.sizes.layers[self.order] * np.sqrt(self.squares) * loose * acting

        bases = strata.bases[:, :-1]
        # Where a base crops out, or lies on the bottom, it is no horizon.
        is_buried = (bases > 1e-3) & (bases < strata.bases[:, -1:] - 1e-3)
        shifts = np.hypot(self.sizes.horizons * bases, self.column.staircase[:-1]) * is_buried
        widths = np.maximum(shifts, 1e-9)
        below = scipy.special.ndtr((depths - bases) / widths)
        felt = below * wave.downward(depths, bases) - (1 - below) * wave.upward(depths, bases)
        felt -= scipy.special.ndtr(-bases / widths) * wave.downward(depths, 0.0)
        by_bases = shifts * self._contrasts(bases) * felt
        by_ground = self.sizes.ground * wave.downward(depths, 0.0)
        return np.hstack([flows * by_layers, flows * by_bases, by_ground])[:, self.causes]

    def flow_responses(self, strata: Strata, flows: FloatArray) -> FloatArray:
        """Return each cause's response in some columns' surface heat flow, given that flow.

        In a plain column it would be 0, but each layer's waves draw some heat aside.
        """
        ends = np.pad(strata.bases, ((0, 0), (1, 0)))
        drawn = -np.diff(Wave(self.wave.wavenumber, ends[:, -1:]).downward(ends, 0.0))
        by_layers = flows[:, None] * drawn * self.sizes.layers[self.order]
        return np.pad(by_layers, ((0, 0), (0, len(self.order))))[:, self.causes]

    def believing(
        self, simulation: Simulation, sizes: Sizes, thetas: FloatArray, parameters: FloatArray
    ) -> "Variation":
        """Return the variation for rows of unknowns: the expected ones, and then some draws."""
        problem = simulation.problem
        production = problem.heat_production(parameters)[:, self.order] * self.column.thicknesses
        flows = WATTS_PER_MILLIWATT * parameters @ problem.flux.mean
        flows = flows + WATTS_PER_MICROWATT * production.sum(axis=1)
        gradients = flows[:, None] / problem.conductivities.of_layers(thetas)[:, self.order]
        solved = parameters[:1].copy()
        solved[:, problem.adders] = 0.0  # what they add is no heat that flows
        return replace(
            self,
            sizes=sizes,
            centre=simulation.forward.state_at(thetas[:1], solved)[0],
            gradients=np.abs(gradients[0]),
            squares=np.mean(gradients[1:] ** 2, axis=0),
            products=np.mean(gradients[1:, :-1] * gradients[1:, 1:], axis=0),
        )

    @cached_property
    def _flattening(self) -> float:
        """Rock that conducts better sideways acts as if it were this many times as thick."""
        anisotropy = self.compaction.anisotropy[self.order]
        return float(np.sqrt(np.average(anisotropy, weights=self.column.thicknesses)))

    def _contrasts(self, bases: FloatArray) -> FloatArray:
        """Return the gradient's fall across some bases, as a root mean square with its sign."""
        above = 1 / self.compaction.factors(self.order[:-1], bases)
        below = 1 / self.compaction.factors(self.order[1:], bases)
        squares = above**2 * self.squares[:-1] + below**2 * self.squares[1:]
        sizes = np.sqrt(np.maximum(squares - 2 * above * below * self.products, 0.0))
        return np.copysign(sizes, above * self.gradients[:-1] - below * self.gradients[1:])

    def _wave_of(self, sizes: Sizes) -> TypicalWave:
        bases = np.cumsum(self.column.thicknesses)
        return typical_wave(sizes.model, sizes.correlation_length, bases, self._flattening)

    def _kernel_of(self, sizes: Sizes) -> Kernel:
        return by_distance(SHAPES[sizes.model].correlation, self._wave_of(sizes).length)

    def _stds(self, sizes: Sizes) -> FloatArray:
        """Return the typical std of every cause, be it 0."""
        shifts = np.hypot(
            sizes.horizons * np.cumsum(self.column.thicknesses), self.column.staircase
        )
        return np.concatenate([sizes.layers[self.order], shifts[:-1], [sizes.ground]])


def basin_variation(
    simulation: Simulation, thetas: FloatArray, parameters: FloatArray
) -> Variation:
    """Return the study's variation, or else the ordinary one; see `believing`."""
    sizes = Sizes.of(simulation.study)
    unset = np.empty(0)
    shapes = Variation(
        sizes, simulation.mean_column, simulation.problem.compaction, unset, unset, unset, unset
    )
    return shapes.believing(simulation, sizes, thetas, parameters)
