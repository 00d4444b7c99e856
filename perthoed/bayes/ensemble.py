"""Draws of everything from the joint posterior, for quantities of any form."""

from dataclasses import dataclass

import numpy as np

from perthoed.bayes.joint import Joint
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks

# Members come in pairs that mirror each other, so the Gaussian part adds no error to a mean.
PAIRS = 1024


@dataclass(frozen=True)
class Ensemble:
    """Each array has a row for each member.

    Attributes:
        states: In the coordinates of the likelihood's model.
        normals: Standard normal values that are independent of the rest.
        components: Of the noise's mixture, in increasing order.
    """

    thetas: FloatArray
    parameters: FloatArray
    states: FloatArray
    normals: FloatArray
    components: IntArray


def draw_ensemble(joint: Joint, normals: int, seed: int, ranks: Ranks) -> Ensemble:
    """Return members with so many further `normals` each. Collective."""
    likelihood = joint.likelihood
    count = min(len(joint.thetas), PAIRS)
    size, axes = likelihood.unknowns.axes.shape
    scores = _whitened_normals(axes + normals, seed)
    sources = np.arange(PAIRS) % count

    # Each rank fills its own rows, and a sum over the ranks joins them.
    parameters = np.zeros((2, PAIRS, size))
    states = np.zeros((2, PAIRS, likelihood.forward.sensors.shape[1]))
    mine = np.arange(ranks.rank, count, ranks.size)
    for batch in likelihood.at(joint.samples.points[mine], joint.samples.components[mine]):
        for index, source in enumerate(mine[batch.part]):
            pairs = sources == source
            offsets = scores[pairs, :axes] @ batch.posterior.root[index].T
            drawn = batch.posterior.mean[index] + np.stack([offsets, -offsets])
            parameters[:, pairs] = drawn
            states[:, pairs] = drawn @ batch.states[index, :, :-1].T + batch.states[index, :, -1]
    components = np.tile(joint.samples.components[sources], 2)
    order = np.argsort(components, kind="stable")
    return Ensemble(
        thetas=np.tile(joint.thetas[sources], (2, 1))[order],
        parameters=np.concatenate(ranks.sum(parameters))[order],
        states=np.concatenate(ranks.sum(states))[order],
        normals=np.vstack([scores[:, axes:], -scores[:, axes:]])[order],
        components=components[order],
    )


def _whitened_normals(columns: int, seed: int) -> FloatArray:
    """Return a row for each pair. Their second moments are exactly those of the law."""
    normals = np.random.default_rng([seed, 8]).normal(size=(PAIRS, columns))
    left, _, right = np.linalg.svd(normals, full_matrices=False)
    whitened: FloatArray = np.sqrt(max(PAIRS, columns)) * left @ right
    return whitened
