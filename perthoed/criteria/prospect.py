"""The call whether each target is hot enough, and the criterion of getting it right.

A target has the std s₀ today, and a design leaves s₁. So its readings will move the mean by a
Gaussian step with the std s = √(s₀² − s₁²), after which the call is made.
"""

from functools import cached_property

import numpy as np

from perthoed.criteria.errors import ErrorCriterion
from perthoed.criteria.losses import Decision, Stakes
from perthoed.numerics.arrays import FloatArray

TABLE_STEPS = 1024
# Where every call is sure, this share of the variance that is left still ranks the designs.
TIE_BREAK = 1e-9
TINY = 1e-12


def chances(decision: Decision) -> FloatArray:
    """Return the chance, today, that each target is hot enough."""
    return _normal(_scores(decision))


def wrong_calls(decision: Decision, variances: FloatArray) -> FloatArray:
    """Return each target's chance of a wrong call for the likelier case, once these are left."""
    return 2 * regrets(decision._replace(gain=0.5, loss=0.5), variances)


def regrets(decision: Decision, variances: FloatArray) -> FloatArray:
    """Return the money that wrong calls are expected to cost at each target, once these are left.

    The call is to build if that is expected to gain more than it loses.
    """
    import scipy.special

    _, before, gain, loss = decision
    left = np.sqrt(np.clip(variances / np.maximum(before, TINY), TINY, 1 - TINY))
    step = np.sqrt(1 - left**2)
    score = _scores(decision)
    caution = scipy.special.ndtri(np.clip(loss / (gain + loss), TINY, 1 - TINY))
    building = (score - left * caution) / step
    succeeds = _bivariate_normal(score, building, step, left)
    missed = _normal(score) - succeeds
    failed = _normal(building) - succeeds
    return np.maximum(gain * missed + loss * failed, 0.0)


class WrongCalls:
    """The mean of `regrets`, over the mean of the gain and the loss.

    If those are equal, it is the share of the targets that will be called wrongly.
    """

    weights = None

    def __init__(self, stakes: Stakes) -> None:
        assert stakes.decision is not None
        self._decision = stakes.decision
        self._unresolved = stakes.unresolved

    def of(self, variances: FloatArray) -> FloatArray:
        before = np.maximum(self._decision.variances, TINY)
        shares = np.clip((variances + self._unresolved) / before, 0.0, 1.0)
        # The regret is smooth in this angle, so a table serves the searches' millions of values.
        places = np.arcsin(np.sqrt(shares)) * (TABLE_STEPS / (np.pi / 2))
        lower = np.minimum(places.astype(np.int64), TABLE_STEPS - 1)
        first = lower + (TABLE_STEPS + 1) * np.arange(len(before))
        values = self._table[first]
        values += (places - lower) * (self._table[first + 1] - values)
        losses: FloatArray = (values + TIE_BREAK * shares).mean(axis=-1)
        return losses

    def value(self, losses: FloatArray) -> FloatArray:
        return losses

    @cached_property
    def _table(self) -> FloatArray:
        """The values of each target in turn."""
        decision = self._decision
        shares = np.sin(np.linspace(0, np.pi / 2, TABLE_STEPS + 1))[:, None] ** 2
        values = regrets(decision, shares * decision.variances)
        return values.T.ravel() / ((decision.gain + decision.loss) / 2)


def _scores(decision: Decision) -> FloatArray:
    return decision.margins / np.sqrt(np.maximum(decision.variances, TINY))


def _normal(scores: FloatArray) -> FloatArray:
    import scipy.special

    levels: FloatArray = scipy.special.ndtr(scores)
    return levels


def _bivariate_normal(
    first: FloatArray, second: FloatArray, correlation: FloatArray, sine: FloatArray
) -> FloatArray:
    """Return the distribution function of two standard normals, by Owen's T (Owen, 1956).

    `sine` is the root of 1 − correlation².
    """
    import scipy.special

    first, second = (np.where(np.abs(each) < TINY, TINY, each) for each in (first, second))
    total = (_normal(first) + _normal(second) - (first * second < 0)) / 2
    for one, other in ((first, second), (second, first)):
        total -= scipy.special.owens_t(one, (other - correlation * one) / (one * sine))
    return total


PROSPECT = ErrorCriterion(
    name="prospect",
    subject="temperature",
    title="cost-weighted share of wrong calls",
    unit="",
    loss=WrongCalls,
    needs_prospect=True,
)
