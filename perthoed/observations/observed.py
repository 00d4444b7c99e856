"""What has been measured."""

from dataclasses import dataclass, field

import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Observations:
    """Temperatures at some rows of a survey, and conductivities of some layers.

    Attributes:
        rows: Of the survey, which has their places.
        temperatures: Of the rock at each, in °C.
        stds: The own error of each, in K; NaN where that is left to the study's noise.
        cored_layers: The layer of each core.
        core_values: The conductivity of each, in W/(m·K).
        core_depths: Of each; NaN where it is not known.
    """

    rows: IntArray
    temperatures: FloatArray
    stds: FloatArray
    cored_layers: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    core_values: FloatArray = field(default_factory=lambda: np.empty(0))
    core_depths: FloatArray = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.rows) + len(self.core_values)
