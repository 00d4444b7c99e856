"""The layers' conductivities: the unknowns in which the temperature is not linear."""

from dataclasses import dataclass

import numpy as np

from perthoed.bayes.unknowns import UniformBlock
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.reduction.coefficients import (
    Configurations,
    grid_configurations,
    random_configurations,
)
from perthoed.study.schema import StudyFile
from perthoed.study.sections import Selection


@dataclass(frozen=True)
class Conductivities(UniformBlock):
    """θ, with an entry for each layer. Other code goes from layers to θ through these methods."""

    @classmethod
    def of(cls, study: StudyFile) -> "Conductivities":
        box = np.array([layer.bounds for layer in study.layers])
        if study.takes_conductivities_as_known:
            box[:] = box.mean(axis=1, keepdims=True)
        return cls("conductivity", tuple(layer.name for layer in study.layers), box)

    def of_layers(self, thetas: FloatArray) -> FloatArray:
        """Return each layer's conductivity along the last axis, in W/(m·K)."""
        return thetas

    def entries_of(self, layers: IntArray) -> IntArray:
        """Return the entry of θ that each of some layers' conductivities is proportional to."""
        return layers

    def configurations(self, selection: Selection) -> Configurations:
        """Return the values of θ that a design must serve under the paper's criteria."""
        wanted = selection.configurations
        if wanted == "reference" or not len(self.varying):
            return Configurations(self.reference[None])
        if isinstance(wanted, int):
            return random_configurations(self.box, wanted, selection.seed)
        if len(wanted) == len(self.box):
            return grid_configurations(self.box, wanted)
        counts = np.ones(len(self.box), dtype=int)  # the known layers were left out
        counts[self.varying] = wanted
        return grid_configurations(self.box, counts.tolist())
