"""What a file says about itself, wherever it says it. Each statement is used, or refused.

Tables, surfaces, voxels, meshes and zones all gather their statements here.
"""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers import projection
from perthoed.readers.companions import sidecar
from perthoed.readers.files import read_text
from perthoed.readers.units import LENGTHS, TRAVEL_TIME, Level, Unit

# The foot and the US survey foot differ by less, and files call both "ft".
SAME_UNIT = 1e-5

_SUBJECTS = {
    "crs": "coordinate system",
    "datum": "geodetic datum",
    "zone": "map zone",
    "horizontal": "unit of x and y",
    "vertical": "vertical unit",
    "down": "direction of z",
    "below": "level from which depths count",
    "temperature": "unit of temperature",
}


@dataclass(frozen=True, kw_only=True)
class Stated:
    """What is not stated is None.

    Attributes:
        crs: The horizontal coordinate system.
        datum: The EPSG code of longitude and latitude on a datum that is named without a system.
        zone: A UTM zone that is named likewise.
        down: Whether values grow downwards.
        speaks_of_depth: The values are called depths, which some programs store as negative.
    """

    crs: str | None = None
    datum: int | None = None
    zone: int | None = None
    horizontal: Unit | None = None
    vertical: Unit | None = None
    down: bool | None = None
    below: Level | None = None
    temperature: Unit | None = None
    speaks_of_depth: bool = False

    def metres(self, place: str | Path) -> float:
        """Return the metres in one vertical unit."""
        if self.vertical == TRAVEL_TIME:
            raise InputError(f"{place}: holds travel times, not depths; convert them to depth")
        return self.vertical.factor if self.vertical else 1.0

    def map_scale(self, place: str | Path) -> float:
        """Return what takes x and y to the unit of the stated system, or without one to metres."""
        if self.horizontal is None:
            return 1.0
        if self.crs is None:
            return self.horizontal.factor
        system = projection.parse_crs(self.crs, str(place))
        if system.is_geographic:
            raise InputError(
                f"{place}: gives x and y in {self.horizontal.name}, but its coordinate system "
                f"({system.name}) is in degrees"
            )
        scale = float(self.horizontal.factor / system.axis_info[0].unit_conversion_factor)
        return 1.0 if abs(scale - 1) < SAME_UNIT else scale

    def in_degrees(self, place: str | Path) -> "Stated":
        """Return the statements for coordinates that are longitude and latitude."""
        if self.crs:
            system = projection.parse_crs(self.crs, str(place)).geodetic_crs.to_wkt()
        else:
            system = f"EPSG:{self.datum or 4326}"
        return replace(self, crs=system, datum=None, zone=None, horizontal=None)

    def describe_map(self) -> str:
        """Return a few words on the unit and the system of x and y."""
        unit = self.horizontal.name if self.horizontal else ""
        if self.crs is None:
            return unit or "m"
        return f"{unit} in {_described('crs', self.crs)}".lstrip()

    def check_system(self, crs: str | None, place: str | Path) -> None:
        """Refuse a datum or a zone that is not that of the system in which the file is read."""
        used = self.crs or crs
        if used is None or not (self.datum or self.zone):
            return
        system = projection.parse_crs(used, str(place))
        if difference := projection.difference(system, self.datum, self.zone):
            raise InputError(
                f"{place}: names {difference}, but would be read in {system.name}; state its whole "
                'coordinate system, such as "EPSG:28350", in the file or as its crs in the study'
            )

    def to_map(
        self, x: FloatArray, y: FloatArray, crs: str | None, place: str | Path
    ) -> tuple[FloatArray, FloatArray]:
        """Return the file's x and y in the study's system; without one, in metres."""
        self.check_system(crs, place)
        scale = self.map_scale(place)
        if self.crs is None:
            return scale * x, scale * y
        system = projection.parse_crs(self.crs, str(place))
        if crs is None and not projection.is_in_metres(system):
            what = "longitude and latitude" if system.is_geographic else system.name
            raise InputError(f"{place}: holds {what}, so the study needs basin.crs")
        east, north = projection.transform(self.crs, crs, scale * x, scale * y)
        if np.isnan(east[~np.isnan(x + y)]).any():
            raise InputError(f"{place}: its coordinates do not fit its system, {system.name}")
        return east, north


def combine(place: str | Path, *statements: Stated, overriding: Stated | None = None) -> Stated:
    """Join what a file says in several places. The study's own keys settle any contradiction."""
    settled = overriding or Stated()
    joined: dict[str, Any] = {"speaks_of_depth": any(each.speaks_of_depth for each in statements)}
    for name in _SUBJECTS:
        values = [value for each in statements if (value := getattr(each, name)) is not None]
        is_overridden = getattr(settled, name) is not None and TRAVEL_TIME not in values
        if is_overridden or (settled.crs and name in ("datum", "zone")):
            joined[name] = getattr(settled, name)
            continue
        for other in values[1:]:
            if TRAVEL_TIME not in values and not _agree(name, values[0], other, str(place)):
                raise InputError(
                    f"{place}: contradicts itself about the {_SUBJECTS[name]}: "
                    f"{_described(name, values[0])} and {_described(name, other)}"
                )
        joined[name] = TRAVEL_TIME if TRAVEL_TIME in values else next(iter(values), None)
    return Stated(**joined)


def only(stated: Stated, *names: str) -> Stated:
    """Return some of the statements."""
    kept = [entry.name for entry in fields(stated) if entry.name in names]
    return Stated(**{name: getattr(stated, name) for name in kept})


def of_values(stated: Stated) -> Stated:
    """Return the statements about a surface's values, and not those about its map."""
    return only(stated, "vertical", "down", "below", "speaks_of_depth")


def of_crs(text: str | None, place: str | Path) -> Stated:
    """Return a system's horizontal part, and the unit and direction of a vertical one."""
    if not text:
        return Stated()
    horizontal, axis = projection.split_crs(text, str(place))
    if axis is None:
        return Stated(crs=horizontal)
    unit = Unit(axis.unit_name, axis.unit_conversion_factor)
    return Stated(crs=horizontal, vertical=unit, down=axis.direction == "down")


def beside(path: Path, overriding: Stated | None = None) -> Stated:
    """Return what the .prj beside a file says. If the study overrides it, it may be unreadable."""
    file = sidecar(path, ".prj")
    if file is None:
        return Stated()
    try:
        text = read_text(file).strip()
        if not text.lower().startswith("projection"):
            return of_crs(text, file)
        crs, height_unit = projection.from_arc_info(text, str(file))
    except InputError:
        if overriding and overriding.crs:
            return Stated()
        raise
    return Stated(crs=crs, vertical=LENGTHS.get(height_unit))


def _agree(name: str, one: Any, other: Any, place: str) -> bool:
    if name == "crs":
        return projection.are_same(one, other, place)
    if isinstance(one, Unit):
        return abs(one.factor / other.factor - 1) < SAME_UNIT and one.offset == other.offset
    return bool(one == other)


def _described(name: str, value: Any) -> str:
    if name == "crs":
        return str(projection.parse_crs(value, "").name)
    if name == "down":
        return "down" if value else "up"
    return value.name if isinstance(value, Unit) else str(value)
