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

    def block(self, name: str) -> LinearBlock:
        return next(block for block in self.linear if block.name == name)

    def positions(self, *names: str) -> IntArray:
        """Return where the named blocks stand among the parameters."""
        owners = [block.name for block in self.linear for _ in block.labels]
        return np.flatnonzero(np.isin(owners, names))
