"""Temperature logs in LAS files, read by lasio, each as a sheet of one well's readings."""

import io
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.readers import headers
from perthoed.readers.files import read_text_with_notes, reading
from perthoed.readers.rows import Row
from perthoed.readers.tables import las_header
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import Sheet
from perthoed.readers.units import words

_TEMPERATURE = re.compile(r"\w?(TEMP?|TMP)\w*|WTEP|BHT")
_DATA_SECTION = re.compile(r"(?im)^[ \t]*~(?:A|Log_Data).*\n?")
HEAD_BYTES = 2**16


def matches(path: Path) -> bool:
    with reading(path, "a file"), path.open("rb") as file:
        head = file.read(HEAD_BYTES).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    lines = (line.strip() for line in head.splitlines())
    leading = next((line for line in lines if line and not line.startswith(b"#")), b"")
    return leading.upper().startswith(b"~V")


def read(path: Path, options: TableOptions) -> tuple[Sheet, bool]:
    """Return the log's samples, and whether its header places it.

    If it does not, the sheet has x and y of 0.
    """
    text, notes = read_text_with_notes(path, options.encoding)
    with reading(path, "a LAS log"):
        log = _parsed(path, text)
        _check_complete(path, log)
        index = _depth_curve(log, options)
        curve = _temperature_curve(path, log.curves[1:], options)
        depths, temperatures = (np.asarray(each.data, dtype=float) for each in (index, curve))
        entries = {item.mnemonic.upper(): item for item in (*log.params, *log.well)}
        place, remarks = las_header.location(entries)
        depth_title, references = las_header.depth_reference(path, index, entries)
        remarks += las_header.about_depths(log, index, entries)
    remarks.append(f"temperature {curve.descr}")
    name = _well_name(text, entries) or path.stem
    constants = {"name": name} | (place or {"x": 0, "y": 0}) | references

    titles = [*constants, depth_title, f"temperature ({_temperature_unit(curve)})"]
    rows = [
        Row(sample + 1, [*constants.values(), float(depths[sample]), float(temperatures[sample])])
        for sample in np.flatnonzero(np.isfinite(depths + temperatures)).tolist()
    ]
    if not rows:
        raise InputError(f"{path}: its curve {curve.mnemonic} holds no value")
    note = f"{path}: its curve {curve.mnemonic} is the temperature, and {index.mnemonic} the depth"
    return Sheet(str(path), "", Row(0, titles), rows, tuple(remarks), (*notes, note)), bool(place)


def _parsed(path: Path, text: str) -> Any:
    import lasio

    section = _DATA_SECTION.search(text)
    if not section:
        raise InputError(f"{path}: the LAS file has no section of data; is it truncated?")
    head = text[: section.end()]
    data = text[section.end() :]
    # lasio misses commas with no space after them, and wrapped lines that are all alike.
    if re.search(r"(?im)^\s*DLM\s*\.\s+COMMA", head):
        data = re.sub(r",(?=\S)", ", ", data)
    if re.search(r"(?im)^\s*WRAP\s*\.\s+YES", head):
        data = data.strip().replace("\n", " ", 1)
    logging.getLogger("lasio").setLevel(logging.ERROR)  # what matters of its doubts is checked here
    # As a stream, since lasio takes a one-line text for a file's name or a URL.
    return lasio.read(io.StringIO(head + data), read_policy=["comma-decimal-mark", "run-on(-)"])


def _well_name(text: str, entries: dict[str, Any]) -> str:
    name = entries["WELL"].value if "WELL" in entries else ""
    # lasio turns a name such as 007 into a number.
    digits = re.search(r"(?im)^\s*WELL\s*\..*?(?<![\w.])(\d[\d.]*)", text)
    return digits[1] if digits and not isinstance(name, str) else str(name)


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
    is_difference = re.search(r"(?i)differential|gradient|delta", curve.descr)
    if is_difference or curve.mnemonic.upper().startswith("DTEM"):
        return False
    by_unit = headers.qualify("temperature", words(curve.unit))
    by_name = _TEMPERATURE.fullmatch(curve.original_mnemonic.upper()) and "/" not in curve.unit
    return bool(by_name or (by_unit.unit and not by_unit.unknown))


def _temperature_unit(curve: Any) -> str:
    """In "TEMP.DEG F", the unit ends at the space, and the rest is taken for a value."""
    is_split = curve.unit.lower().startswith("deg") and str(curve.value).lower() in ("c", "f", "k")
    return f"{curve.unit} {curve.value}" if is_split else str(curve.unit)


def _depth_curve(log: Any, options: TableOptions) -> Any:
    """Without a survey, a curve of vertical depths serves better than the index."""
    vertical = [each for each in log.curves if "tvd" in words(each.mnemonic)]
    # Some run upwards, and some have gaps.
    whole = [each for each in vertical if (np.asarray(each.data, dtype=float) >= 0).all()]
    return whole[0] if whole and not options.survey else log.curves[0]


def _check_complete(path: Path, log: Any) -> None:
    depths = np.asarray(log.curves[0].data, dtype=float)
    if len(depths) < 2 or not all(key in log.well for key in ("STRT", "STOP")):
        return
    start, stop = (log.well[key].value for key in ("STRT", "STOP"))
    are_numbers = all(isinstance(end, float | np.number) for end in (start, stop))
    if not are_numbers or log.well["NULL"].value in (start, stop):
        return
    missing = (
        max(start, stop) - depths[-1] if depths[-1] > depths[0] else depths[-1] - min(start, stop)
    )
    # Some programs write a STOP that is one step past the last sample.
    if missing > 1.5 * np.abs(np.diff(depths)).max():
        raise InputError(
            f"{path}: its header promises depths from {start:g} to {stop:g}, but its data end at "
            f"{depths[-1]:g}; is it truncated?"
        )
