"""What the files show of a basin, beyond the figures in its result."""

from dataclasses import dataclass

from perthoed.arrays import FloatArray


@dataclass(frozen=True)
class FluxMaps:
    """The basal heat flux in mW/m², on a grid of shape (y, x). It is NaN off the basin.

    The standard deviations are those with everything unknown.
    """

    x: FloatArray
    y: FloatArray
    mean: FloatArray
    std_before: FloatArray
    std_after: FloatArray


@dataclass(frozen=True)
class Fields:
    """`temperature` is at the mesh's nodes, in °C."""

    temperature: FloatArray
    flux: FluxMaps
