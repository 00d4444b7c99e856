"""Conductivity that falls with temperature: k = θ / (1 + b (T − 20)), in every layer.

Kirchhoff's transform Φ = 20 + ln(1 + b (T − 20)) / b then solves the linear problem exactly.
"""

from dataclasses import dataclass

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray

# °C, at which a layer's conductivity is θ.
ROOM_TEMPERATURE = 20.0


@dataclass(frozen=True)
class Kirchhoff:
    """The transform for the coefficient b, per K. For b = 0 it changes nothing."""

    coefficient: float

    def potential(self, temperatures: FloatArray) -> FloatArray:
        b = self.coefficient
        if not b:
            return temperatures
        rises = b * (temperatures - ROOM_TEMPERATURE)
        if (rises <= -1).any():
            raise InputError(
                f"basin.temperature_coefficient: {b:g} leaves no conductivity at "
                f"{temperatures[rises <= -1][0]:g} °C"
            )
        return ROOM_TEMPERATURE + np.log1p(rises) / b

    def temperature(self, potentials: FloatArray) -> FloatArray:
        b = self.coefficient
        if not b:
            return potentials
        return ROOM_TEMPERATURE + np.expm1(b * (potentials - ROOM_TEMPERATURE)) / b

    def slope(self, potentials: FloatArray) -> FloatArray:
        """Return dT/dΦ."""
        return np.exp(self.coefficient * (potentials - ROOM_TEMPERATURE))

    def moments(self, mean: FloatArray, std: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the temperature's mean and std, given those of a Gaussian potential."""
        b = self.coefficient
        if not b:
            return mean, std
        shifted = mean + b * std**2 / 2
        spread = self.slope(shifted) * np.sqrt(np.expm1((b * std) ** 2)) / abs(b)
        return self.temperature(shifted), spread
