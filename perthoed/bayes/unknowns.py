"""What is unknown, as named blocks with a prior each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from perthoed.bayes.gaussian import Gaussian, principal_root
from perthoed.numerics.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class LinearBlock:
    """Unknowns in which the readings are linear."""

    name: str
    labels: tuple[str, ...]
    prior: Gaussian


@dataclass(frozen=True)
class UniformBlock:
    """The configuration θ, uniform in a box of shape (entries, 2)."""

    name: str
    labels: tuple[str, ...]
    box: FloatArray

    @property
    def reference(self) -> FloatArray:
        centre: FloatArray = self.box.mean(axis=1)
        return centre

    @cached_property
    def varying(self) -> IntArray:
        """The entries of θ that are not known."""
        return np.flatnonzero(self.box[:, 0] < self.box[:, 1])

    def at(self, shares: FloatArray) -> FloatArray:
        """Return a θ for each row of shares of the varying entries' ranges."""
        thetas = np.tile(self.reference, (len(shares), 1))
        low, high = self.box[self.varying].T
        thetas[:, self.varying] = low + shares * (high - low)
        return thetas

    def transformed(self, thetas: FloatArray) -> FloatArray:
        """Return the varying entries, the positive ones as logarithms.

        Readings depend on ratios of conductivities, which are then differences.
        """
        values = thetas[:, self.varying]
        return np.log(values, out=values, where=self.box[self.varying, 0] > 0)

    def from_transformed(self, values: FloatArray) -> FloatArray:
        """Return a θ within the box for each row of transformed, varying entries."""
        low, high = self.box[self.varying].T
        thetas = np.tile(self.reference, (len(values), 1))
        thetas[:, self.varying] = np.clip(np.exp(values, out=values + 0, where=low > 0), low, high)
        return thetas

    def stretch(self, thetas: FloatArray) -> FloatArray:
        """Return the derivative of each varying entry by its transformed value."""
        return np.where(self.box[self.varying, 0] > 0, thetas[:, self.varying], 1.0)

    @cached_property
    def transformed_moments(self) -> tuple[FloatArray, FloatArray]:
        """The prior's mean and standard deviation of the transformed entries."""
        shares = (np.arange(1000) + 0.5) / 1000
        values = self.transformed(self.at(shares[:, None]))
        return values.mean(axis=0), values.std(axis=0)


@dataclass(frozen=True)
class Unknowns:
    """Independent blocks. The linear ones, end to end, are a model's parameters."""

    linear: tuple[LinearBlock, ...]
    configuration: UniformBlock

    @cached_property
    def prior(self) -> Gaussian:
        """Of all the parameters."""
        priors = [block.prior for block in self.linear]
        mean = np.concatenate([prior.mean for prior in priors])
        return Gaussian(mean, scipy.linalg.block_diag(*(prior.covariance for prior in priors)))

    @cached_property
    def axes(self) -> FloatArray:
        """Of that prior."""
        return principal_root(self.prior)

    @cached_property
    def score_bounds(self) -> FloatArray:
        """The lowest and the highest of each score, shape (2, scores); see `at`."""
        block = self.configuration
        centre, scales = block.transformed_moments
        unbounded = np.full((2, self.axes.shape[1]), [[-np.inf], [np.inf]])
        return np.hstack([unbounded, (block.transformed(block.box.T) - centre) / scales])

    def at(self, scores: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return rows of θ and of parameters, for rows of distances from the prior's mean.

        They are in prior stds: along the axes, and then of the transformed, varying entries of θ.
        """
        linear, others = np.hsplit(scores, [self.axes.shape[1]])
        centre, scales = self.configuration.transformed_moments
        thetas = self.configuration.from_transformed(centre + scales * others)
        return thetas, self.prior.mean + linear @ self.axes.T

    def scores(self, theta: FloatArray, parameters: FloatArray) -> FloatArray:
        """Return the scores that `at` turns into one θ and its parameters."""
        centre, scales = self.configuration.transformed_moments
        linear = (parameters - self.prior.mean) @ self.axes / (self.axes**2).sum(axis=0)
        return np.append(linear, (self.configuration.transformed(theta[None]) - centre) / scales)

    def block(self, name: str) -> LinearBlock:
        return next(block for block in self.linear if block.name == name)

    def positions(self, *names: str) -> IntArray:
        """Return where the named blocks stand among the parameters."""
        owners = [block.name for block in self.linear for _ in block.labels]
        return np.flatnonzero(np.isin(owners, names))
