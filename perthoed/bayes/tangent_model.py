"""Measurements linearised at one value of the unknowns, and the search for the likeliest one.

A *score* is an unknown's distance from its prior's mean, in prior standard deviations. They are
those of the axes of the parameters' prior, and then of the transformed, varying entries of θ, each
of which has a Gaussian with its range's moments in place of its range.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.optimize

from perthoed.bayes.conditional import Conditional, condition
from perthoed.bayes.likelihood import Likelihood
from perthoed.numerics.arrays import FloatArray

MOST_EVALUATIONS = 12
# A score this close to the end of its range is held there.
AT_THE_END = 1e-2

# Takes rows of the readings, and returns rows W with WᵀW = rowsᵀ Σ⁻¹ rows.
type Whiten = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True)
class TangentModel:
    """The state is `state + tangent @ (scores − centre)`.

    Attributes:
        centre: The scores at which it touches the model.
        system: The readings' derivative by the scores, and their misfits in a last column.
        core_system: The same for the cores, whitened.
    """

    centre: FloatArray
    state: FloatArray
    tangent: FloatArray
    system: FloatArray
    core_system: FloatArray

    def posterior(self, whiten: Whiten) -> Conditional:
        """Return the posterior of the scores less the centre, with a leading axis of length 1."""
        whitened = np.vstack([whiten(self.system), self.core_system])[None]
        identity = np.eye(len(self.centre))
        return condition(-self.centre, identity, whitened[..., :-1], whitened[..., -1])


def tangent_model(likelihood: Likelihood, scores: FloatArray) -> TangentModel:
    """Linearise the readings and the cores at some scores."""
    unknowns = likelihood.unknowns
    block = unknowns.configuration
    forward = likelihood.forward
    thetas, parameters = unknowns.at(scores[None])
    state = forward.state_at(thetas, parameters)[0]
    tangent = forward.tangent(unknowns, thetas[0], parameters[0])
    misfits = likelihood.values - forward.sensors @ state

    cores = likelihood.cores
    by_entry = (cores.entries[:, None] == block.varying) * block.transformed_moments[1]
    core_rows = np.pad(by_entry / cores.errors[:, None], ((0, 0), (unknowns.axes.shape[1], 0)))
    return TangentModel(
        centre=scores,
        state=state,
        tangent=tangent,
        system=np.column_stack([forward.sensors @ tangent, misfits]),
        core_system=np.column_stack([core_rows, cores.misfits(thetas)[0]]),
    )


def likeliest(likelihood: Likelihood, whiten: Whiten, start: FloatArray) -> FloatArray:
    """Return about the likeliest scores within θ's box, by Gauss-Newton steps in a trust region."""
    unknowns = likelihood.unknowns
    forward = likelihood.forward

    def residuals(scores: FloatArray) -> FloatArray:
        thetas, parameters = unknowns.at(scores[None])
        predicted = forward.sensors @ forward.state_at(thetas, parameters)[0]
        misfits = whiten((likelihood.values - predicted)[:, None])[:, 0]
        return np.concatenate([-misfits, -likelihood.cores.misfits(thetas)[0], scores])

    def derivatives(scores: FloatArray) -> FloatArray:
        model = tangent_model(likelihood, scores)
        rows = [whiten(model.system[:, :-1]), model.core_system[:, :-1], np.eye(len(scores))]
        return np.vstack(rows)

    # The trust region starts as wide as the start is long, so that is moved away from 0.
    offset = 10.0
    low, high = unknowns.score_bounds
    found = scipy.optimize.least_squares(
        lambda moved: residuals(moved - offset),
        np.clip(start, low + 1e-6, high - 1e-6) + offset,
        lambda moved: derivatives(moved - offset),
        bounds=(low + offset, high + offset),
        xtol=1e-5,
        ftol=1e-6,
        max_nfev=MOST_EVALUATIONS,
    )
    scores: FloatArray = found.x - offset
    return scores


def within_box(likelihood: Likelihood, scores: FloatArray) -> TangentModel:
    """Linearise at the likeliest scores, and hold those that are pressed against θ's box."""
    model = tangent_model(likelihood, scores)
    low, high = likelihood.unknowns.score_bounds
    is_free = np.minimum(scores - low, high - scores) > AT_THE_END
    columns = np.append(is_free, True)
    return replace(
        model,
        tangent=model.tangent * is_free,
        system=model.system * columns,
        core_system=model.core_system * columns,
    )
