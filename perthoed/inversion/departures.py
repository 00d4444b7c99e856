"""What the variation adds to each drawn basin, down some columns."""

from typing import NamedTuple

import numpy as np

from perthoed.bayes.kriging import cause_covariances
from perthoed.inversion.posterior import Posterior
from perthoed.model.strata import Strata
from perthoed.model.variation import VARIATION
from perthoed.numerics.arrays import FloatArray, IntArray

# What the readings leave of the causes takes about this many operations at the most,
WORK = 6e10
# but each column sees at least, and at most, so many of their rows.
NEAREST_ROWS = (200, 1200)


class _Component(NamedTuple):
    """How the members of one component of the noise follow the readings, in single precision.

    Attributes:
        correlations: Of each column with each coupled row.
        patterns: Of those rows, for causes of the typical sizes; shape (causes, rows).
        weights: Their product gives each row's weight in each member.
    """

    members: slice
    correlations: np.ndarray
    patterns: np.ndarray
    weights: tuple[np.ndarray, ...]


class Departures:
    """Each member's residuals are kriged, and what that leaves open is added at random.

    The random part is right at each point, but not from one point to another. Collective.
    The strata are some of the `mapped` columns, which share the work that can be afforded.
    """

    def __init__(self, posterior: Posterior, strata: Strata, mapped: int) -> None:
        assert posterior.joint is not None
        assert posterior.variation is not None
        self._variation = posterior.variation
        self._strata = strata
        self._normals = posterior.draws.spare_normals[0].astype(np.float32)
        likelihood = posterior.joint.likelihood
        ensemble = posterior.draws.ensemble
        causes = len(self._variation.causes)
        columns = len(strata.positions)
        affordable = np.sqrt(WORK / (mapped * causes * likelihood.components))
        most_rows = int(np.clip(affordable, *NEAREST_ROWS))
        ranks = posterior.simulation.ranks

        self._components = []
        self._covariances = np.zeros((columns, causes, causes))
        for index, sizes in enumerate(posterior.sizes):
            factor = likelihood.factors[index]
            field = factor.coupled[VARIATION]
            scales = self._variation.scales(sizes)
            members = slice(*np.searchsorted(ensemble.components, [index, index + 1]))
            states = np.vstack([-ensemble.states[members].T, np.ones(members.stop - members.start)])
            by_state = factor.coupled_weights(factor.whiten_coupled(likelihood.table))
            # With few members, their own weights are the quicker way.
            weights = (by_state @ states,) if len(states) > states.shape[1] else (by_state, states)
            self._components.append(
                _Component(
                    members,
                    field.kernel(strata.positions, field.positions).astype(np.float32),
                    (field.patterns * scales).T.astype(np.float32),
                    tuple(_single(weights)),
                )
            )
            left = cause_covariances(factor, VARIATION, strata.positions, most_rows, ranks)
            self._covariances += left * np.outer(scales, scales) / likelihood.components

    def at(self, chosen: IntArray, depths: FloatArray, potentials: FloatArray) -> np.ndarray:
        """Return what is added at one depth in each chosen column, shape (columns, members).

        `potentials` are those of the variation's `centre` there.
        """
        responses = self._variation.responses(self._strata.take(chosen), depths, potentials)
        return self._added(chosen, responses)

    def in_flow(self, flows: FloatArray) -> np.ndarray:
        """Return what is added to each column's surface heat flow, given that flow."""
        responses = self._variation.flow_responses(self._strata, flows)
        return self._added(np.arange(len(flows)), responses)

    def _added(self, chosen: IntArray, responses: FloatArray) -> np.ndarray:
        spread = (self._covariances[chosen] @ responses[..., None])[..., 0]
        stds = np.sqrt(np.maximum(np.einsum("pc,pc->p", spread, responses), 0.0))
        added = np.outer(stds.astype(np.float32), self._normals)
        for members, correlations, patterns, weights in self._components:
            kriged = responses.astype(np.float32) @ patterns
            kriged *= correlations if len(chosen) == len(correlations) else correlations[chosen]
            for each in weights:
                kriged = kriged @ each
            added[:, members] += kriged
        return added


def _single(matrices: tuple[FloatArray, ...]) -> list[np.ndarray]:
    """Return factors of the same product in single precision, with no large terms to cancel."""
    if len(matrices) == 2:
        orthonormal, triangle = np.linalg.qr(matrices[1].T)
        matrices = (matrices[0] @ triangle.T, orthonormal.T)
    return [each.astype(np.float32) for each in matrices]
