"""How heat flows round a departure of the rock that is not far wider than it is deep.

For a wave of the wavenumber κ in a slab H thick, with the temperature fixed on top and the flux at
the bottom, a sheet of heat at the depth s warms the depth z by

    G(z, s) = sinh(κ min(z, s)) cosh(κ (H − max(z, s))) / (κ cosh κH).

As κ falls to 0 that is min(z, s), and heat flows straight up. All arguments broadcast.
"""

from dataclasses import dataclass

import numpy as np

from perthoed.bayes.fields import SHAPES
from perthoed.numerics.arrays import FloatArray

QUANTILES = (np.arange(32) + 0.5) / 32
# A field's typical wave is that which does as much as all its waves, down to this depth in m.
DRILLED_DEPTH = 4000.0


@dataclass(frozen=True)
class Wave:
    """One wavenumber, in columns of some thickness."""

    wavenumber: FloatArray | float
    thickness: FloatArray

    def through_layers(self, depths: FloatArray, bases: FloatArray) -> FloatArray:
        """Return each layer's thickness as it acts on some depths; layers are on the last axis."""
        upper = np.minimum(depths, bases)
        lower = np.maximum(depths, bases)
        green = -np.expm1(-2 * self.wavenumber * upper) / self.wavenumber
        return np.diff(green * self._carried(upper, lower) / 2, prepend=0.0)

    def downward(self, depths: FloatArray, sheets: FloatArray | float) -> FloatArray:
        """Return how much of a step in temperature at some sheets is felt below them."""
        return (1 + np.exp(-2 * self.wavenumber * sheets)) * self._carried(sheets, depths) / 2

    def upward(self, depths: FloatArray, sheets: FloatArray) -> FloatArray:
        """Return how much of it is felt above them, with the other sign."""
        ends = np.expm1(-2 * self.wavenumber * depths)
        ends = ends * np.expm1(-2 * self.wavenumber * (self.thickness - sheets))
        return ends * self._fading(depths, sheets) / 2

    def _carried(self, upper: FloatArray | float, lower: FloatArray) -> FloatArray:
        below = np.maximum(self.thickness - lower, 0.0)
        return (1 + np.exp(-2 * self.wavenumber * below)) * self._fading(upper, lower)

    def _fading(self, upper: FloatArray | float, lower: FloatArray) -> FloatArray:
        distances = np.maximum(lower - upper, 0.0)
        fading: FloatArray = np.exp(-self.wavenumber * distances)
        return fading / (1 + np.exp(-2 * self.wavenumber * self.thickness))


@dataclass(frozen=True)
class TypicalWave:
    """What stands for all the waves of a field.

    Attributes:
        wavenumber: Of the one wave that has the same effect on the temperature.
        length: The correlation length of that effect, which lacks some of the short waves.
        strength: Its size, in no particular unit.
    """

    wavenumber: float
    length: float
    strength: float


def wavenumbers(model: str, length: float) -> FloatArray:
    """Return some that share a field's variance evenly, in increasing order."""
    return SHAPES[model].wavenumbers(QUANTILES) / length


def typical_wave(model: str, length: float, bases: FloatArray, flattening: float) -> TypicalWave:
    """Return that of a field in a column whose layers end at some depths.

    Anisotropy multiplies each wavenumber by its root, the `flattening`.
    """
    waves = flattening * wavenumbers(model, length)
    depths = np.linspace(0, min(bases[-1], DRILLED_DEPTH), 9)[1:, None]
    acting = Wave(waves[:, None, None], bases[-1:]).through_layers(depths, bases)
    powers = np.minimum.accumulate((acting**2).sum(axis=(1, 2))) + np.finfo(float).tiny
    logarithms = np.log(waves)
    stretch = np.exp(logarithms.mean() - np.average(logarithms, weights=powers))
    return TypicalWave(
        wavenumber=float(np.interp(-powers.mean(), -powers, waves)),
        length=float(length * stretch),
        strength=float(np.sqrt(powers.mean())),
    )
