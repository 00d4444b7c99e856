"""Temperature logs in LAS files, read by lasio, each as a sheet of one well's readings."""

import io
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.arrays import FloatArray, IntArray
from perthoed.errors import InputError
from perthoed.readers import headers, units
from perthoed.readers.files import read_text_with_notes, reading
from perthoed.readers.numbers import is_number
from perthoed.readers.rows import Row
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import Sheet
from perthoed.readers.units import words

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
_TEMPERATURE = re.compile(r"\w?(TEMP?|TMP)\w*|WTEP|BHT")


def matches(head: bytes) -> bool:
    return re.match(rb"(\xef\xbb\xbf)?(\s*#.*\n)*\s*~[Vv]", head.replace(b"\0", b"")) is not None


def read(path: Path, options: TableOptions) -> tuple[Sheet, bool]:
    """Return the log's samples, and whether its header places it.

    If it does not, the sheet has x and y of 0.
    """
    import lasio

    text, notes = read_text_with_notes(path, options.encoding)
    if not re.search(r"(?m)^\s*~(A|Log_Data)", text, re.IGNORECASE):
        raise InputError(f"{path}: the LAS file has no section of data; is it truncated?")
    logging.getLogger("lasio").setLevel(logging.ERROR)  # what matters of its doubts is checked here
    with reading(path, "a LAS log"):
        # As a stream, since lasio takes a one-line text for a file's name or a URL.
        log = lasio.read(io.StringIO(text), read_policy=["comma-decimal-mark", "run-on(-)"])
        index = log.curves[0]
        curve = _temperature_curve(path, log.curves[1:], options)
        depths, temperatures = (np.asarray(each.data, dtype=float) for each in (index, curve))
        _check_complete(path, log, depths)
        entries = {item.mnemonic.upper(): item for item in (*log.params, *log.well)}
        constants = _location(entries)
        is_placed = bool(constants)
        depth_title, references = _depth_reference(path, index, entries)
    name = str(entries["WELL"].value) if "WELL" in entries else ""
    constants = {"name": name or path.stem} | (constants or {"x": 0, "y": 0}) | references

    titles = [*constants, depth_title, f"temperature ({curve.unit})"]
    rows = [
        Row(sample + 1, [*constants.values(), float(depths[sample]), float(temperatures[sample])])
        for sample in np.flatnonzero(np.isfinite(depths + temperatures)).tolist()
    ]
    if not rows:
        raise InputError(f"{path}: its curve {curve.mnemonic} holds no value")
    systems = tuple(
        f"{key} {entries[key].value}" for key in _MNEMONICS["system"].split() if key in entries
    )
    note = f"{path}: its curve {curve.mnemonic} is the temperature"
    return Sheet(str(path), "", Row(0, titles), rows, systems, (*notes, note)), is_placed


def thinned(depths: FloatArray, spacing: float) -> IntArray:
    """Return the sample nearest to each multiple of a spacing that has one within half of it."""
    multiples = np.maximum(np.round(depths / spacing), 1)
    nearest_first = np.argsort(np.abs(depths - multiples * spacing), kind="stable")
    kept: IntArray = nearest_first[np.unique(multiples[nearest_first], return_index=True)[1]]
    return kept


def _temperature_curve(path: Path, curves: list[Any], options: TableOptions) -> Any:
    named = options.columns.get("temperature")
    found = [each for each in curves if named and words(each.mnemonic) == words(named.heading)]
    found = found or list(filter(_is_temperature, curves))
    if len(found) != 1:
        problem = "several curves could be" if found else "no curve is"
        names = [each.mnemonic for each in found or curves]
        raise InputError(
            f"{path}: {problem} the temperature, among {names}; name the right one in "
            "tables.columns.temperature"
        )
    return found[0]


def _is_temperature(curve: Any) -> bool:
    by_unit = headers.qualify("temperature", words(curve.unit))
    by_name = _TEMPERATURE.fullmatch(curve.original_mnemonic.upper()) and "/" not in curve.unit
    return bool(by_name or (by_unit.unit and not by_unit.unknown))


def _check_complete(path: Path, log: Any, depths: FloatArray) -> None:
    if len(depths) < 2 or not all(key in log.well for key in ("STRT", "STOP")):
        return
    ends = [log.well[key].value for key in ("STRT", "STOP")]
    if all(isinstance(end, float | np.number) for end in ends):
        promised = abs(ends[1] - ends[0])
        step = np.abs(np.diff(depths)).max()
        if np.ptp(depths) < promised - step / 2 and log.well["NULL"].value not in ends:
            raise InputError(
                f"{path}: its header promises depths from {ends[0]:g} to {ends[1]:g}, but its data "
                f"end at {depths[-1]:g}; is it truncated?"
            )


def _entry(entries: dict[str, Any], mnemonics: str) -> Any:
    """Return the first of some entries that has a value."""
    null = entries["NULL"].value if "NULL" in entries else ""
    found = (entries[key] for key in mnemonics.split() if key in entries)
    return next((item for item in found if item.value not in ("", null)), None)


def _location(entries: dict[str, Any]) -> dict[str, Any]:
    """Return the well's coordinates by their headings. Degrees are safer: they need no system."""
    longitude, latitude, x, y = (
        _entry(entries, _MNEMONICS[name]) for name in ("longitude", "latitude", "x", "y")
    )
    if longitude is not None and latitude is not None:
        return {"longitude": _degrees(longitude.value), "latitude": _degrees(latitude.value)}
    if x is not None and y is not None:
        return {f"x ({_length_unit(x)})": x.value, f"y ({_length_unit(y)})": y.value}
    return {}


def _degrees(value: Any) -> Any:
    """Return decimal degrees for text such as 31° 36' 46" S."""
    parts = re.findall(r"\d+(?:\.\d*)?", str(value))
    if is_number(value) or not 1 <= len(parts) <= 3:
        return value
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    is_negative = re.search(r"^\s*[-SW]|[^a-z]([SW]|SOUTH|WEST)\W*$", str(value), re.IGNORECASE)
    return -size if is_negative else size


def _depth_reference(path: Path, index: Any, entries: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return a heading for the depths, and the elevations of the rig and the ground by theirs."""
    unit = _length_unit(index) or _length_unit(entries.get("STRT"))
    if index.mnemonic.upper() in ("TIME", "ETIM") or unit.lower() in units.TIMES:
        raise InputError(f"{path}: is logged against time, not depth")
    stated = _entry(entries, _MNEMONICS["level"])
    level = words(stated.value) if stated is not None else []
    on_floor = not {"df", "drillfloor", "rt", "rotary"}.isdisjoint(level)
    rig = _entry(entries, "EREF EDF ERT EKB KB" if on_floor else "EREF EKB KB EDF ERT")
    references = {
        f"{title} ({_length_unit(item) or unit})": item.value
        for title, item in (("kb", rig), ("ground", _entry(entries, _MNEMONICS["ground"])))
        if item is not None
    }
    below = headers.qualify("depth", level).below or ""
    if stated is not None and not below:
        raise InputError(
            f"{path}: {stated.mnemonic}: {stated.value!r} is not the ground, KB or sea"
        )
    kind = index.mnemonic if index.mnemonic.upper().startswith("TVD") else "MD"
    return f"{kind} ({unit} {below})", references


def _length_unit(item: Any) -> str:
    unit = "" if item is None else str(item.unit)
    return "ft" if unit.upper() == "F" else unit
