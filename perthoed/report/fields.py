"""What the files show of a basin, beyond the figures in its result."""

import re
import zlib
from dataclasses import dataclass, field, replace

from perthoed.numerics.arrays import FloatArray

MAP_SUFFIX = ".tif"
LONGEST_LABEL = 60


@dataclass(frozen=True)
class Map:
    """One quantity over the basin's footprint.

    Attributes:
        bands: By name. Each has rows from the south, and is NaN where it has no value.
        chances: Of a temperature: by isotherm, the chance of reaching it.
    """

    stem: str
    title: str
    unit: str
    bands: dict[str, FloatArray] = field(default_factory=dict)
    chances: dict[float, FloatArray] = field(default_factory=dict)

    @property
    def file(self) -> str:
        return self.stem + MAP_SUFFIX

    def showing(self, bands: dict[str, FloatArray], shape: tuple[int, int]) -> "Map":
        return replace(self, bands={name: band.reshape(shape) for name, band in bands.items()})

    def of_errors(self) -> "Map":
        """Return the map of this quantity's errors, whose file must not be taken for it."""
        return replace(self, stem=f"{self.stem}_std", unit=error_unit(self.unit))


SURFACE_FLOW = Map("surface_heat_flow", "surface heat flow", "mW/m²")
BASAL_FLUX = Map("basal_flux", "basal heat flux", "mW/m²")


@dataclass(frozen=True)
class Fields:
    """The values that are too many for result.json.

    Attributes:
        nodal: By name, at the mesh's nodes.
        flux_table: After inference, rows of x, y, the basal flux and its std.
    """

    nodal: dict[str, FloatArray]
    maps: tuple[Map, ...]
    flux_table: FloatArray | None = None


def temperature_map(level: float | str) -> Map:
    """Return a blank map of the temperature at a depth, or on the top of a named layer."""
    if not isinstance(level, str):
        return Map(f"temperature_{level:.10g}m", f"temperature at {level:,.10g} m", "°C")
    label = re.sub(r"[^\w -]", "_", level)[:LONGEST_LABEL]
    if label != level:
        label += f"_{zlib.crc32(level.encode()):08x}"  # unlike names must not share a file
    return Map(f"temperature_top_{label}", f"temperature on top of {level}", "°C")


def depth_map(isotherm: float) -> Map:
    """Return a blank map of the depth to an isotherm."""
    return Map(f"depth_{isotherm:.10g}C", f"depth to {isotherm:.10g} °C", "m")


def error_unit(unit: str) -> str:
    return "K" if unit == "°C" else unit
