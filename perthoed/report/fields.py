"""What the files show of a basin, beyond the figures in its result."""

import re
import zlib
from dataclasses import dataclass, field, replace

from perthoed.geology.points import Points
from perthoed.numerics.arrays import FloatArray, IntArray

MAP_SUFFIX = ".tif"
LONGEST_LABEL = 60
# A chance this near to 0 or 1 is written as 0 or 100 %.
NEGLIGIBLE = 0.005


@dataclass(frozen=True)
class Grid:
    """The cells of the maps.

    Attributes:
        bounds: West and east, then south and north.
        shape: The rows, and the cells in each.
    """

    bounds: FloatArray
    shape: tuple[int, int]


@dataclass(frozen=True)
class Map:
    """One quantity over the basin's footprint.

    Attributes:
        bands: By name. Each has rows from the south, and is NaN where it has no value.
        chances: Of a temperature: by isotherm, the chance of reaching it.
        level: Of a temperature: its depth in m, or the layer on whose top it is.
    """

    stem: str
    title: str
    unit: str
    bands: dict[str, FloatArray] = field(default_factory=dict)
    chances: dict[float, FloatArray] = field(default_factory=dict)
    level: float | str | None = None

    @property
    def file(self) -> str:
        return self.stem + MAP_SUFFIX

    def showing(self, bands: dict[str, FloatArray], shape: tuple[int, int]) -> "Map":
        return replace(self, bands={name: band.reshape(shape) for name, band in bands.items()})

    def chance_map(self, isotherm: float) -> "Map":
        """Return the map of the chance, from 0 to 1, that this temperature reaches an isotherm."""
        return Map(
            self.stem.replace("temperature", f"chance_{isotherm:.10g}C", 1),
            f"chance that the {self.title} reaches {isotherm:.10g} °C",
            "1",
            {"chance": self.chances[isotherm]} if self.chances else {},
        )

    def of_errors(self) -> "Map":
        """Return the map of this quantity's errors, whose file must not be taken for it."""
        return replace(self, stem=f"{self.stem}_std", unit=error_unit(self.unit))


SURFACE_FLOW = Map("surface_heat_flow", "surface heat flow", "mW/m²")
BASAL_FLUX = Map("basal_flux", "basal heat flux", "mW/m²")


@dataclass(frozen=True)
class Cube:
    """The temperature at some depths below each cell.

    Attributes:
        bands: As a map's, with the shape (depths, rows, cells). So are the `chances`.
        ground: Its elevation.
        order: The study's layers, from the top down.
        bases: The depth of each of those layers' bases.
    """

    grid: Grid
    depths: FloatArray
    bands: dict[str, FloatArray]
    chances: dict[float, FloatArray]
    ground: FloatArray
    order: IntArray
    bases: FloatArray


@dataclass(frozen=True)
class Fields:
    """The values that are too many for result.json.

    Attributes:
        nodal: By name, at the mesh's nodes.
        measured: The readings of an inference, or else those of the existing wells.
        flux_table: After inference, rows of x, y, the basal flux and its std.
    """

    nodal: dict[str, FloatArray]
    maps: tuple[Map, ...]
    cube: Cube
    measured: Points
    flux_table: FloatArray | None = None


def temperature_map(level: float | str) -> Map:
    """Return a blank map of the temperature at a depth, or on the top of a named layer."""
    if not isinstance(level, str):
        return Map(
            f"temperature_{level:.10g}m", f"temperature at {level:,.10g} m", "°C", level=level
        )
    label = re.sub(r"[^\w -]", "_", level)[:LONGEST_LABEL]
    if label != level:
        label += f"_{zlib.crc32(level.encode()):08x}"  # unlike names must not share a file
    return Map(f"temperature_top_{label}", f"temperature on top of {level}", "°C", level=level)


def depth_map(isotherm: float) -> Map:
    """Return a blank map of the depth to an isotherm."""
    return Map(f"depth_{isotherm:.10g}C", f"depth to {isotherm:.10g} °C", "m")


def error_unit(unit: str) -> str:
    return "K" if unit == "°C" else unit


def is_settled(low: float, high: float) -> bool:
    """Return whether chances in some range are all 0 or all 100 %, and so make no map."""
    return bool(high < NEGLIGIBLE or low > 1 - NEGLIGIBLE)
