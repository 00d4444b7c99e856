"""What is unknown, as named blocks with a prior each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from perthoed.arrays import FloatArray, IntArray
from perthoed.bayes.gaussian import Gaussian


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

    @property
    def labels(self) -> tuple[str, ...]:
        """Of all the parameters."""
        return tuple(label for block in self.linear for label in block.labels)

    def block(self, name: str) -> LinearBlock:
        return next(block for block in self.linear if block.name == name)

    def positions(self, *names: str) -> IntArray:
        """Return where the named blocks stand among the parameters."""
        owners = [block.name for block in self.linear for _ in block.labels]
        return np.flatnonzero(np.isin(owners, names))
