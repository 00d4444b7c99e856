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
TREND = (10.0, 30.0)
TREND_STD = 50.0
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
        terms: Of each reading's trend: 1, its depth in km, and whether it is of each biased kind.
    """

    wells: Wells
    positions: FloatArray
    terms: FloatArray
    temperatures: FloatArray
    ranks: Ranks

    heavy_tails = False

    def errors_by_well(self) -> FloatArray:
        """Return each reading less its prediction from the other wells. Collective."""
        fit = self._fit(np.arange(len(self.terms)))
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
        field = Field(self.terms[:, :2] * stds, self.positions, kernel)
        return WellNoise(self.wells, np.full(len(self.terms), nugget**2), {"field": field})

    def cores(self, settings: FloatArray) -> Cores:
        return Cores()

    def following(
        self, settings: FloatArray, centre: FloatArray, draws: FloatArray
    ) -> "KrigingBaseline":
        return self

    @property
    def _likelihood(self) -> Likelihood:
        size = self.terms.shape[1]
        identity = np.eye(size, size + 1)
        forward = Forward(self.terms, lambda thetas: np.tile(identity, (len(thetas), 1, 1)))
        trend = Gaussian(np.pad(TREND, (0, size - 2)), TREND_STD**2 * np.eye(size))
        unknowns = Unknowns(
            (LinearBlock("trend", (), trend),), UniformBlock("", (), np.empty((0, 2)))
        )
        return Likelihood(forward, self.temperatures, unknowns, self.noise(self.start))

    def _fit(self, readings: IntArray) -> "NoiseFit[KrigingBaseline]":
        return fit_noise(self._likelihood, self, readings, 0, self.ranks, most_components=1)


def straight_line_errors(wells: Wells, terms: FloatArray, values: FloatArray) -> FloatArray:
    """Return each reading less the trend that best fits the other wells. The leading term is 1."""
    table = np.column_stack([terms, values])
    table[:, 1:] -= table[:, 1:].mean(axis=0)
    products = table[:, :, None] * table[:, None]
    others = products.sum(axis=0) - wells.sum(products)
    return _less_trend(table, others, wells.of_reading)


def line_errors_of(held_out: IntArray, terms: FloatArray, values: FloatArray) -> FloatArray:
    """Return some readings less the trend that best fits all the others."""
    table = np.column_stack([terms, values])
    others = np.delete(table, held_out, axis=0)
    return _less_trend(table[held_out], (others.T @ others)[None], 0 * held_out)


def _less_trend(table: FloatArray, products: FloatArray, fits: IntArray) -> FloatArray:
    """Return each row's last column less its regression, given each fit's sums of products."""
    moments = products / products[:, :1, :1]
    means = moments[:, 0, 1:]
    covariances = moments[:, 1:, 1:] - means[:, :, None] * means[:, None]
    # The ridge leaves out a term that is the same in all the others.
    spreads = covariances[:, :-1, :-1] + 1e-10 * np.eye(means.shape[1] - 1)
    slopes = np.linalg.solve(spreads, covariances[:, :-1, -1:])[fits, :, 0]
    centred = table[:, 1:] - means[fits]
    errors: FloatArray = centred[:, -1] - (slopes * centred[:, :-1]).sum(axis=1)
    return errors
