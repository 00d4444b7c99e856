"""Random fields over a basin's footprint, on a lattice that resolves them."""

from dataclasses import dataclass

import numpy as np

from perthoed.bayes.fields import SHAPES
from perthoed.model.variation import Sizes
from perthoed.numerics.arrays import FloatArray

# Halfway between nodes so close, a smooth field has lost 0.4 % of its variance.
STEPS_PER_LENGTH = 8
STEPS = (16, 256)
WAVES = 512


@dataclass(frozen=True)
class Lattice:
    """Even steps. Fields on it have the shape (nodes, causes), with x running fastest."""

    x: FloatArray
    y: FloatArray

    @classmethod
    def over(cls, footprint: FloatArray, length: float) -> "Lattice":
        """Return the lattice for a correlation length, given the ranges of x and y."""
        steps = np.clip(STEPS_PER_LENGTH * np.ptp(footprint, axis=1) / length, *STEPS).astype(int)
        (west, east), (south, north) = footprint
        return cls(np.linspace(west, east, steps[0] + 1), np.linspace(south, north, steps[1] + 1))

    @property
    def positions(self) -> FloatArray:
        return np.stack(np.meshgrid(self.x, self.y), axis=-1).reshape(-1, 2)

    def draw(self, sizes: Sizes, causes: int, generator: np.random.Generator) -> FloatArray:
        """Return independent fields of the variance 1, each a sum of random plane waves."""
        fields = []
        for _ in range(causes):
            shares = (np.arange(WAVES) + generator.random(WAVES)) / WAVES
            wavenumbers = SHAPES[sizes.model].wavenumbers(shares) / sizes.correlation_length
            vectors = wavenumbers * np.exp(2j * np.pi * generator.random(WAVES))
            amplitudes = generator.normal(size=(WAVES, 2)) @ [1, 1j] / np.sqrt(WAVES)
            eastward = _waves(self.x, vectors.real)
            northward = _waves(self.y, vectors.imag)
            fields.append((northward * amplitudes @ eastward.T).real.ravel())
        return np.column_stack(fields)

    def at(self, fields: FloatArray, positions: FloatArray) -> FloatArray:
        """Return some fields at any x and y, shape (positions, causes)."""
        from scipy.interpolate import RegularGridInterpolator

        planes = fields.reshape(len(self.y), len(self.x), -1)
        between = RegularGridInterpolator((self.y, self.x), planes, "linear", False, None)
        values: FloatArray = between(positions[:, ::-1])
        return values


def _waves(axis: FloatArray, wavenumbers: FloatArray) -> np.ndarray:
    """Return exp(ikx) at each node, as powers of one step: far quicker than so many sines."""
    step = np.exp(1j * (axis[1] - axis[0]) * wavenumbers)
    return np.vander(step, len(axis), increasing=True).T
