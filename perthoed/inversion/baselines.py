"""What a team could predict without a model of the basin: a straight line, or kriging."""

from dataclasses import dataclass

import numpy as np

from perthoed.bayes.fields import SHAPES, Field, by_distance
from perthoed.bayes.forward import Forward
from perthoed.bayes.gaussian import Gaussian
from perthoed.bayes.likelihood import Cores, Likelihood
from perthoed.bayes.noise_fit import NoiseFit, fit_noise
from perthoed.bayes.unknowns import LinearBlock, UniformBlock, Unknowns
from perthoed.bayes.validation import hold_out_wells_linearly, predict_readings
from perthoed.bayes.well_noise import WellNoise, Wells
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks

# Of the trend, in °C and K/km: wide enough to leave it to the readings.
TREND = Gaussian([10, 30], np.diag([50, 50]) ** 2)
# The nugget in K, the field's offset in K, and its gradient in K/km, about which the fit searches.
TYPICAL_STDS = np.array([2.0, 2.0, 2.0])
SPREAD_OF_SETTINGS = 1.5


@dataclass(frozen=True)
class KrigingBaseline:
    """A trend with depth, a Matérn field in its offset and in its gradient, and a nugget.

    Those three sizes and the field's length are fitted by maximum likelihood; it is their
    `NoiseFamily`.

    Attributes:
        positions: The x and y of each reading's well.
        depths: In m.
    """

    wells: Wells
    positions: FloatArray
    depths: FloatArray
    temperatures: FloatArray
    ranks: Ranks

    heavy_tails = False

    def errors_by_well(self) -> FloatArray:
        """Return each reading less its prediction from the other wells. Collective."""
        fit = self._fit(np.arange(len(self.depths)))
        return hold_out_wells_linearly(fit.likelihood.factors[0], fit.model)

    def errors_of(self, held_out: IntArray, kept: IntArray) -> FloatArray:
        """Return some readings less their prediction by a fit to some others. Collective."""
        return predict_readings(self._fit(kept), self._likelihood, held_out).errors

    @property
    def start(self) -> FloatArray:
        return np.zeros(4)

    def noise(self, settings: FloatArray) -> WellNoise:
        factors = np.exp(SPREAD_OF_SETTINGS * settings)
        nugget, *stds = TYPICAL_STDS * factors[:3]
        length = factors[3] * max(np.linalg.norm(np.ptp(self.positions, axis=0)) / 8, 1.0)
        kernel = by_distance(SHAPES["matern"].correlation, length)
        field = Field(self._terms * stds, self.positions, kernel)
        return WellNoise(self.wells, np.full(len(self.depths), nugget**2), {"field": field})

    def cores(self, settings: FloatArray) -> Cores:
        return Cores()

    def following(
        self, settings: FloatArray, centre: FloatArray, draws: FloatArray
    ) -> "KrigingBaseline":
        return self

    @property
    def _terms(self) -> FloatArray:
        return np.column_stack([np.ones(len(self.depths)), self.depths / 1000])

    @property
    def _likelihood(self) -> Likelihood:
        forward = Forward(self._terms, lambda thetas: np.tile(np.eye(2, 3), (len(thetas), 1, 1)))
        unknowns = Unknowns(
            (LinearBlock("trend", (), TREND),), UniformBlock("", (), np.empty((0, 2)))
        )
        return Likelihood(forward, self.temperatures, unknowns, self.noise(self.start))

    def _fit(self, readings: IntArray) -> "NoiseFit[KrigingBaseline]":
        return fit_noise(self._likelihood, self, readings, 0, self.ranks, most_components=1)


def straight_line_errors(wells: Wells, depths: FloatArray, values: FloatArray) -> FloatArray:
    """Return each reading less the straight line with depth that best fits the other wells."""
    depths = depths - depths.mean()
    terms = np.column_stack([np.ones(len(depths)), depths, values, depths**2, depths * values])
    others = terms.sum(axis=0) - wells.sum(terms)
    _, depth, value, square, product = (others / others[:, :1])[wells.of_reading].T
    spread = square - depth**2
    has_slope = spread > 1e-9 * np.mean(depths**2) + 1e-6  # the others may all be equally deep
    slopes = np.divide(product - depth * value, spread, out=np.zeros(len(spread)), where=has_slope)
    return values - value - slopes * (depths - depth)
