"""Between temperatures and the model's readings, where conductivity falls with temperature.

The model is linear in the potential Φ. Each of its rows reads Φ times dT/dΦ near that row's own
temperature, so that errors and noise stay in K.
"""

from dataclasses import dataclass

import numpy as np

from perthoed.basin.hot_rock import Kirchhoff
from perthoed.bayes.marginals import Marginals
from perthoed.bayes.unknowns import Unknowns
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.workflow.models import BasinModel
from perthoed.workflow.survey import Survey


@dataclass(frozen=True)
class Thermometers:
    """`slopes` holds dT/dΦ for each of a survey's rows."""

    transform: Kirchhoff
    slopes: FloatArray

    def readings(self, temperatures: FloatArray, rows: IntArray) -> FloatArray:
        return self.slopes[rows] * self.transform.potential(temperatures)

    def temperatures(self, readings: FloatArray, rows: IntArray) -> FloatArray:
        return self.transform.temperature(readings / self.slopes[rows])

    def marginals(self, readings: Marginals, rows: IntArray) -> Marginals:
        """Return the temperatures' marginals, given those of the readings."""
        slopes = self.slopes[rows]
        mean, std = self.transform.moments(readings.mean / slopes, readings.std / slopes)
        quantiles = (readings.q05, readings.q10, readings.q50, readings.q90, readings.q95)
        return Marginals(mean, std, *(self.temperatures(each, rows) for each in quantiles))


def thermometers_of(model: BasinModel, survey: Survey, unknowns: Unknowns) -> Thermometers:
    """Take the slopes at the measured temperatures, or else at the prior's. Collective."""
    transform = model.transform
    if not transform.coefficient:
        return Thermometers(transform, np.ones(len(survey.positions)))
    state = model.state(unknowns.configuration.reference, unknowns.prior.mean)
    expected = model.read(survey.probes, state)
    measured = transform.potential(survey.temperatures)
    return Thermometers(
        transform, transform.slope(np.where(np.isnan(measured), expected, measured))
    )
