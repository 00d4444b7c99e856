"""Where on the map a borehole may go."""

from dataclasses import dataclass
from typing import Any

from perthoed.errors import InputError
from perthoed.numerics.arrays import BoolArray, FloatArray
from perthoed.study.sections import Constraints
from perthoed.study.values import ZoneFile


@dataclass(frozen=True)
class Land:
    """Shapely polygons in the study's coordinates. With none `included`, all the rest is."""

    excluded: tuple[Any, ...] = ()
    included: tuple[Any, ...] = ()
    notes: tuple[str, ...] = ()

    def allows(self, positions: FloatArray) -> dict[str, BoolArray]:
        """Return which positions pass each constraint, by its key."""
        passes = {}
        if self.included or self.excluded:
            from perthoed.readers.zones import inside
        if self.included:
            passes["constraints.include"] = inside(self.included, positions)
        if self.excluded:
            passes["constraints.exclude"] = ~inside(self.excluded, positions)
        return passes


def read_land(constraints: Constraints, crs: str | None, footprint: FloatArray) -> Land:
    polygons = {}
    notes: tuple[str, ...] = ()
    for key, stated in (("excluded", constraints.exclude), ("included", constraints.include)):
        if stated is None:
            continue
        from perthoed.readers.zones import read_zones

        keys = ZoneFile(file=stated) if isinstance(stated, str) else stated
        zones = read_zones(keys.file, crs, footprint, keys.layer, keys.crs)
        polygons[key] = zones.polygons
        notes += zones.notes
        if not zones.polygons:
            missed = f"{keys.file}: none of its polygons touches the basin, so nothing is {key}"
            if key == "included":
                raise InputError(missed)
            notes += (f"Warning: {missed}",)
    return Land(**polygons, notes=notes)
