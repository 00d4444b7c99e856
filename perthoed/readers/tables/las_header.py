"""What a LAS log's header says of its well's place, and of the level from which it counts."""

import re
from pathlib import Path
from typing import Any

from perthoed.errors import InputError
from perthoed.readers import headers, units
from perthoed.readers.numbers import is_number
from perthoed.readers.units import words

type Entries = dict[str, Any]

# The header's mnemonics for each quantity, the likeliest first.
_MNEMONICS = {
    "x": "X XCOORD XCOR XWELL XLOC EAST EASTING UTMX UTME",
    "y": "Y YCOORD YCOR YWELL YLOC NORTH NORTHING UTMY UTMN",
    "longitude": "LONG LON LONGITUDE",
    "latitude": "LATI LAT LATITUDE",
    "ground": "EGL GL",
    "system": "EPSG CRS HZCS GDAT UTM",
    "level": "LMF DREF DMF",
}


def location(entries: Entries) -> tuple[dict[str, Any], list[str]]:
    """Return the well's coordinates by their headings, and remarks that may name their system.

    Degrees are safer, as they need no system.
    """
    longitude, latitude, x, y = (
        _entry(entries, _MNEMONICS[name]) for name in ("longitude", "latitude", "x", "y")
    )
    systems = [
        f"{key} {entries[key].value}" for key in _MNEMONICS["system"].split() if key in entries
    ]
    if longitude is not None and latitude is not None:
        place = {"longitude": _degrees(longitude.value), "latitude": _degrees(latitude.value)}
        return place, [*systems, longitude.descr, latitude.descr]
    if x is None or y is None:
        return {}, []
    zone = _entry(entries, "ZONE")
    if zone is not None and re.search(r"(?i)utm|mga|amg|^zone$|^$", zone.descr):
        systems.append(f"UTM zone {zone.value}")
    place = {f"x ({_length_unit(x)})": x.value, f"y ({_length_unit(y)})": y.value}
    return place, [*systems, x.descr, y.descr]


def depth_reference(path: Path, curve: Any, entries: Entries) -> tuple[str, dict[str, Any]]:
    """Return a heading for a curve of depths, and the rig's and the ground's levels by theirs."""
    unit = _length_unit(curve) or _length_unit(entries.get("STRT"))
    name = words(curve.mnemonic)
    if name in (["time"], ["etim"]) or unit.lower() in units.TIMES:
        raise InputError(f"{path}: is logged against time, not depth")
    if name in (["elev"], ["elevation"], ["z"]):
        raise InputError(f"{path}: is logged against elevation; give it as a table with a column z")
    stated = _entry(entries, _MNEMONICS["level"])
    level = words(stated.value) if stated is not None else []
    on_floor = not {"df", "drillfloor", "rt", "rotary"}.isdisjoint(level)
    found = {
        "kb": _entry(entries, "EREF EDF ERT EKB KB" if on_floor else "EREF EKB KB EDF ERT"),
        "ground": _entry(entries, _MNEMONICS["ground"]),
    }
    permanent = _entry(entries, "PDAT")
    if found["kb"] is None and permanent is not None and _level(permanent.value) == "ground":
        found["kb height"] = _entry(entries, "APD")
    references = {
        f"{title} ({_length_unit(item) or unit})": item.value
        for title, item in found.items()
        if item is not None
    }
    below = _level(" ".join(level))
    if stated is not None and not below:
        raise InputError(
            f"{path}: {stated.mnemonic}: {stated.value!r} is not the ground, KB or sea"
        )
    described = [*name, *words(curve.descr)]
    is_vertical = not {"tvd", "vertical"}.isdisjoint(described)
    # The curve's own level counts, as the header's is that of the measured depth.
    below = _level(curve.mnemonic) or ("sea" if {"ss", "subsea"} & set(described) else below)
    return f"{'TVD' if is_vertical else 'MD'} ({unit} {below})", references


def about_depths(log: Any, curve: Any, entries: Entries) -> list[str]:
    """Return the further remarks on a curve of depths."""
    remarks = [f"depth {curve.descr}"]
    if curve is log.curves[0]:
        remarks.append(f"depth in {_length_unit(entries.get('STRT'))}")
    return remarks + re.findall(r"(?im)^\W*((?:all )?depths\b.*)", log.other)


def _level(text: object) -> str:
    # The top of the casing is a point just above the ground, as the rig's are.
    return "kb" if words(text) == ["toc"] else headers.qualify("depth", words(text)).below or ""


def _entry(entries: Entries, mnemonics: str) -> Any:
    """Return the first of some entries that has a value."""
    null = entries["NULL"].value if "NULL" in entries else ""
    blanks = ("", null, "UNKNOWN", "Unknown", "unknown")
    found = (entries[key] for key in mnemonics.split() if key in entries)
    return next((item for item in found if item.value not in blanks), None)


def _degrees(value: Any) -> Any:
    """Return decimal degrees for text such as 31° 36' 46" S."""
    parts = re.findall(r"\d+(?:\.\d*)?", str(value))
    if is_number(value) or not 1 <= len(parts) <= 3:
        return value
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    is_negative = re.search(r"^\s*[-SW]|[^a-z]([SW]|SOUTH|WEST)\W*$", str(value), re.IGNORECASE)
    return -size if is_negative else size


def _length_unit(item: Any) -> str:
    unit = "" if item is None else str(item.unit)
    return "ft" if unit.upper() == "F" else unit
