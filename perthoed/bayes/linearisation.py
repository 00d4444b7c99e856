"""The model linearised at a few draws of all the unknowns, to foresee what readings will tell.

The idea is that of Alexanderian, Nicholson and Petra (arXiv 2211.03952).
"""

from dataclasses import dataclass

import numpy as np
import scipy.special

from perthoed.bayes.forward import Forward
from perthoed.bayes.joint import Joint
from perthoed.bayes.unknowns import Unknowns
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks

DRAWS = 32


@dataclass(frozen=True)
class Linearisation:
    """The unknowns are the axes of the parameters' prior and the transformed, varying θ.

    Each is counted in its prior standard deviations.

    Attributes:
        sensors: Of the model, shape (rows, coordinates).
        tangents: The state's derivative at each draw, shape (draws, coordinates, unknowns).
        axes: The parameters' derivative by the leading unknowns.
        entries: The transformed θ's derivative by the trailing ones, shape (entries, varying).
        configuration_root: Upper triangular R, with RᵀR the precision that measurements have
            left of θ. None if there were none.
        thetas: Of each draw.
        parameters: Likewise.
    """

    sensors: FloatArray
    tangents: FloatArray
    axes: FloatArray
    entries: FloatArray
    configuration_root: FloatArray | None
    thetas: FloatArray
    parameters: FloatArray

    @property
    def linear(self) -> int:
        """How many of the unknowns are not of θ."""
        return int(self.axes.shape[1])

    def variances(self, rows: IntArray) -> FloatArray:
        """Return the variance of some of the model's rows under the prior, over all draws."""
        sensors = self.sensors[rows]
        squares = [((sensors @ tangent) ** 2).sum(axis=1) for tangent in self.tangents]
        variances: FloatArray = np.mean(squares, axis=0)
        return variances

    def root_after(self, measured: FloatArray, planned: FloatArray) -> FloatArray:
        """Return the upper triangular root of the precision, given whitened rows at one draw."""
        size = self.tangents.shape[2]
        root = np.linalg.qr(np.vstack([measured, np.eye(size)]), mode="r")
        if self.configuration_root is not None:
            # That block is θ's precision on its own, which the samples know better.
            root[self.linear :, self.linear :] = self.configuration_root
        return np.linalg.qr(np.vstack([planned, root]), mode="r")


def linearise(
    forward: Forward, unknowns: Unknowns, measured: Joint | None, seed: int, ranks: Ranks
) -> Linearisation:
    """Linearise at draws from the prior, or from what measurements have left. Collective."""
    block = unknowns.configuration
    root = None
    if not len(block.varying):
        thetas = block.reference[None]
        parameters = unknowns.prior.mean[None]
    elif measured is None:
        thetas, parameters = prior_draws(unknowns, DRAWS, seed)
    else:
        thetas = measured.thetas[:DRAWS]
        parameters = measured.draws[:DRAWS]
        spread = block.transformed(measured.thetas) / block.transformed_moments[1]
        spread = (spread - spread.mean(axis=0)) / np.sqrt(len(spread))
        root = np.linalg.qr(np.linalg.inv(np.linalg.qr(spread, mode="r")).T, mode="r")
    draws = list(zip(thetas, parameters, strict=True))
    tangents = ranks.map(lambda draw: forward.tangent(unknowns, *draw), draws)
    entries = np.eye(len(block.box))[:, block.varying] * block.transformed_moments[1]
    return Linearisation(
        forward.sensors, np.array(tangents), unknowns.axes, entries, root, thetas, parameters
    )


def prior_draws(unknowns: Unknowns, count: int, seed: int) -> tuple[FloatArray, FloatArray]:
    """Return rows of θ and of parameters, spread evenly over the prior by a Latin hypercube."""
    block = unknowns.configuration
    varying = len(block.varying)
    strata = np.tile((np.arange(count)[:, None] + 0.5) / count, varying + unknowns.axes.shape[1])
    shares = np.random.default_rng([seed, 6]).permuted(strata, axis=0)
    normals = scipy.special.ndtri(shares[:, varying:])
    normals /= normals.std(axis=0)  # the strata's middles miss the tails
    return block.at(shares[:, :varying]), unknowns.prior.mean + normals @ unknowns.axes.T
