"""Whether the targets are hot enough, and what it is worth to find out."""

import numpy as np

from perthoed.criteria import prospect
from perthoed.criteria.losses import Decision
from perthoed.design.outlook import Outlook
from perthoed.inversion.posterior import Posterior
from perthoed.numerics.arrays import FloatArray
from perthoed.results.parts import as_vector
from perthoed.results.worth import Prospect


def decision_of(posterior: Posterior, variances: FloatArray) -> Decision:
    """Return the study's decision, given the variance of each target today. Collective."""
    keys = posterior.simulation.study.prospect
    assert keys is not None
    rows = posterior.simulation.survey.target_rows
    needed = posterior.simulation.linear_readings(np.full(len(rows), keys.temperature), rows)
    decision = Decision(posterior.target_means - needed, variances)
    if keys.gain is None or keys.loss is None:
        return decision
    return decision._replace(gain=keys.gain, loss=keys.loss)


def foresee_prospect(outlook: Outlook) -> Prospect | None:
    """Return the calls before and after a design, if the study has a [prospect]. Collective."""
    keys = outlook.simulation.study.prospect
    if keys is None:
        return None
    before = outlook.target_variances(outlook.forecast.before)
    after = outlook.target_variances(outlook.forecast.after)
    decision = decision_of(outlook.posterior, before)
    value = np.mean(prospect.regrets(decision, before) - prospect.regrets(decision, after))
    chances = prospect.chances(decision)
    return Prospect(
        chance=float(chances.mean()),
        chances=as_vector(chances),
        wrong_calls_before=_wrong_calls(chances),
        wrong_calls_after=float(prospect.wrong_calls(decision, after).mean()),
        value_of_information=None if keys.gain is None else max(float(value), 0.0),
    )


def inferred_prospect(posterior: Posterior) -> Prospect | None:
    """Return the calls before and after the observations, if the study has a [prospect]."""
    keys = posterior.simulation.study.prospect
    if keys is None:
        return None
    return of_chances(
        posterior.chances(keys.temperature), posterior.prior_chances(keys.temperature)
    )


def of_chances(chances: FloatArray, earlier: FloatArray) -> Prospect:
    """Return the calls by each target's chance, and by the chance that it had before."""
    return Prospect(
        chance=float(chances.mean()),
        chances=as_vector(chances),
        wrong_calls_before=_wrong_calls(earlier),
        wrong_calls_after=_wrong_calls(chances),
    )


def _wrong_calls(chances: FloatArray) -> float:
    """Return the share of the targets that is called wrongly, by the likelier case of each."""
    return float(np.minimum(chances, 1 - chances).mean())
