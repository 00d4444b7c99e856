"""The runs of a LAS file that have temperatures: their curves, their depths and their samples."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.readers import headers, remarks
from perthoed.readers.files import read_text_with_notes, reading
from perthoed.readers.rows import Row
from perthoed.readers.tables.las.header import Header, is_vertical, length_unit
from perthoed.readers.tables.las.sections import Entry, Section, split_sections
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import Sheet
from perthoed.readers.tables.values import list_rows, without_codes
from perthoed.readers.units import words

_TEMPERATURE = re.compile(r"\w?(TEMP?|TMP)\w*|WTEP|BHT")
_DELIMITERS = {"COMMA": ",", "TAB": "\t"}
HEAD_BYTES = 2**16


class Run(NamedTuple):
    """One run's samples. Their rows count the file's lines.

    Attributes:
        sheet: At x and y of 0, unless the header `is_placed`.
        elsewhere: Its first sample at the header's second place, if it gives two.
    """

    sheet: Sheet
    is_placed: bool
    elsewhere: Sheet | None


class _Samples(NamedTuple):
    header: Header
    curves: list[Entry]
    records: list[Row]

    @property
    def lines(self) -> IntArray:
        return np.array([record.number for record in self.records])

    def values(self, curve: Entry) -> tuple[FloatArray, list[str]]:
        """Return a curve with NaN where it has no value, and a note on what was no number."""
        column = self.curves.index(curve)
        texts = [record.cells[column].replace(",", ".") or "nan" for record in self.records]
        numbers = [_number(text) for text in texts]
        values = np.array(numbers, dtype=float)
        values[np.isin(values, self.header.nulls) | np.isinf(values)] = np.nan
        notes = []
        if len(unread := self.lines[[number is None for number in numbers]]):
            notes.append(
                f"{self.header.path}: skipped where {curve.mnemonic} is no number: "
                f"{list_rows(unread).replace('row', 'line')}"
            )
        return without_codes(values, "temperature" if _is_temperature(curve) else "z"), notes


def matches(path: Path) -> bool:
    with reading(path, "a file"), path.open("rb") as file:
        head = file.read(HEAD_BYTES).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    lines = (line.strip() for line in head.splitlines())
    leading = next((line for line in lines if line and not line.startswith(b"#")), b"")
    return leading.upper().startswith(b"~V")


def read(path: Path, options: TableOptions) -> list[Run]:
    """Return each run that has a curve of temperatures."""
    text, guessed = read_text_with_notes(path, options.encoding)
    sections = split_sections(text)
    with reading(path, "a LAS log"):
        found = list(_samples(path, sections, options))
    if not found:
        raise InputError(f"{path}: the LAS file has no section of data; is it truncated?")
    _check_complete(found)
    notes = [*guessed, *_about_others(path, sections, options)]
    measured = [each for each in found if _temperature_curves(each.curves, options)] or found[:1]
    if len(measured) < len(found):
        notes.append(f"{path}: {len(found) - len(measured)} of its runs have no temperatures")
    free_text = "\n".join(
        line for each in sections if each.role == "other" for _, line in each.lines
    )
    said = re.findall(r"(?im)^\W*((?:all )?(?:depths|temperatures)\b.*)", free_text)
    return [_run(each, options, said, notes) for each in measured]


def thinned(depths: FloatArray, spacing: float) -> IntArray:
    """Return the sample nearest to each multiple of a spacing that has one within half of it."""
    multiples = np.maximum(np.round(depths / spacing), 1)
    # Of two that are equally near, the upper one; so the samples' order does not matter.
    nearest_first = np.lexsort((depths, np.abs(depths - multiples * spacing).round(3)))
    kept: IntArray = nearest_first[np.unique(multiples[nearest_first], return_index=True)[1]]
    return kept


def _samples(path: Path, sections: list[Section], options: TableOptions) -> Iterator[_Samples]:
    versions = [each for each in sections if each.role == "version"]
    if len(versions) > 1:
        raise InputError(f"{path}: holds several logs, each with a ~Version; give each a file")
    version = {
        each.mnemonic: each.value.upper() for part in versions for each in part.entries(path)
    }
    is_old = version.get("VERS", "").startswith("1")
    of_well = [e for each in sections if each.role == "well" for e in each.entries(path, is_old)]
    for place, data in enumerate(sections):
        if data.role != "data":
            continue
        defined = [each for each in sections[:place] if each.role == "curves"]
        defined = [each for each in defined if each.title == data.uses] or defined
        curves = defined[-1].entries(path) if defined else []
        if not curves or not data.lines:
            raise InputError(f"{path}: ~{data.title} has no curves or no data; is it truncated?")
        parameters = [each for each in sections if each.role == "parameters"]
        of_run = [
            e for each in parameters if each.run in ("", data.run) for e in each.entries(path)
        ]
        delimiter = _DELIMITERS.get(version.get("DLM", ""), "")
        records = list(data.records(path, len(curves), delimiter, version.get("WRAP") == "YES"))
        marks = {mark for record in records[:50] for mark in ".," if mark in "".join(record.cells)}
        decimal = options.decimal or (marks.pop() if len(marks) == 1 else None)
        yield _Samples(Header(path, of_well + of_run, decimal), curves, records)


def _about_others(path: Path, sections: list[Section], options: TableOptions) -> Iterator[str]:
    for each in sections:
        if each.role or "_data" not in each.title:
            continue
        if each.title.startswith("inclin") and not options.survey:
            advice = "give it as tables.survey"
            yield f"Warning: {path}: its survey, ~{each.title}, is not read; {advice}"
        else:
            yield f"{path}: its section ~{each.title} is not read"


def _run(samples: _Samples, options: TableOptions, said: list[str], notes: list[str]) -> Run:
    header = samples.header
    path = header.path
    curve = _temperature_curve(path, samples.curves, options)
    temperatures, of_temperatures = samples.values(curve)
    index, depths, of_depths = _depths(samples, ~np.isnan(temperatures), options)
    depth_title, references = header.depth_reference(index)
    named = options.columns.get("temperature")
    unit = (named.unit if named else None) or _temperature_unit(curve)
    said = [*said, f"depth {index.description}"] + [f"temperature {curve.description}"] * (
        not named or not named.unit
    )
    if index is samples.curves[0]:
        said.append(f"depth in {header.index_unit}")
    stated = remarks.stated_in(said, path)
    notes = [*notes, *of_temperatures, *of_depths]
    notes.append(
        f"{path}: its curve {curve.mnemonic} is the temperature, and {index.mnemonic} the depth"
    )
    if not (index.unit or header.index_unit or any(each.vertical for each in stated)):
        notes.append(f"Warning: {path}: {index.mnemonic} has no unit, and was read as metres")
    if not (
        headers.qualify("temperature", words(unit)).unit or any(each.temperature for each in stated)
    ):
        notes.append(f"Warning: {path}: {curve.mnemonic} has no unit, and was read as °C")

    is_read = np.isfinite(depths + temperatures)
    if not is_read.any():
        raise InputError(f"{path}: its curve {curve.mnemonic} holds no value")
    values = list(
        zip(samples.lines[is_read].tolist(), depths[is_read], temperatures[is_read], strict=True)
    )
    well = header.first("WELL UWI API")
    places = header.places()
    sheets = []
    for place, of_place in places or [({"x": 0.0, "y": 0.0}, [])]:
        constants = {"name": well.value if well else path.stem} | place | references
        titles = Row(0, [*constants, depth_title, f"temperature ({unit})"])
        rows = [Row(line, [*constants.values(), *map(float, rest)]) for line, *rest in values]
        sheets.append(Sheet(str(path), "", titles, rows, (*of_place, *said), tuple(notes)))
        values = values[:1]
    return Run(sheets[0], bool(places), next(iter(sheets[1:]), None))


def _depths(
    samples: _Samples, is_wanted: np.ndarray, options: TableOptions
) -> tuple[Entry, FloatArray, list[str]]:
    """Return the curve of depths, its values and notes. Without a survey, a TVD serves best."""
    path = samples.header.path
    index = samples.curves[0]
    lengths, notes = samples.values(index)
    vertical = [] if is_vertical(index) else list(filter(is_vertical, samples.curves[1:]))
    for curve in vertical:
        depths, more = samples.values(curve)
        known = np.flatnonzero(np.isfinite(lengths + depths))
        known = known[np.argsort(lengths[known])]
        if options.survey:
            notes.append(f"{path}: tables.survey takes the place of its curve {curve.mnemonic}")
        elif not len(known):
            notes.append(f"Warning: {path}: its curve {curve.mnemonic} holds no value")
        elif depths[known[-1]] < depths[known[0]] and not curve.mnemonic.endswith("SS"):
            notes.append(f"Warning: {path}: its curve {curve.mnemonic} falls with depth; not used")
        else:
            if depths[known[-1]] < depths[known[0]]:
                depths = -depths
                notes.append(f"{path}: its curve {curve.mnemonic} was read as an elevation")
            filled = np.interp(lengths, lengths[known], depths[known], np.nan, np.nan)
            if (is_lacking := is_wanted & np.isnan(depths)).any():
                lines = list_rows(samples.lines[is_lacking]).replace("row", "line")
                notes.append(
                    f"{path}: gaps in {curve.mnemonic} were interpolated, and samples beyond its "
                    f"ends skipped: {lines}"
                )
            return curve, np.where(np.isnan(depths), filled, depths), notes + more
    return index, lengths, notes


def _temperature_curves(curves: list[Entry], options: TableOptions) -> list[Entry]:
    named = options.columns.get("temperature")
    found = [each for each in curves[1:] if named and words(each.mnemonic) == words(named.heading)]
    return found or list(filter(_is_temperature, curves[1:]))


def _temperature_curve(path: Path, curves: list[Entry], options: TableOptions) -> Entry:
    found = _temperature_curves(curves, options)
    if len(found) == 1:
        return found[0]
    names = [each.mnemonic for each in found or curves[1:]]
    problem = "several curves could be" if found else "no curve is"
    remedy = "name the right one in tables.columns.temperature"
    if len(set(names)) < len(names):
        remedy = f"give them mnemonics of their own, and {remedy}"
    raise InputError(f"{path}: {problem} the temperature, among {names}; {remedy}")


def _is_temperature(curve: Entry) -> bool:
    is_difference = re.search(r"(?i)differential|gradient|delta", curve.description)
    if is_difference or curve.mnemonic.startswith("DTEM") or "/" in curve.unit:
        return False
    by_unit = headers.qualify("temperature", words(curve.unit))
    # A bare F is also a foot, and a bare K or C much else.
    is_plain = len(curve.unit) > 1 or "temp" in curve.description.lower() or curve.mnemonic == "T"
    return bool(
        _TEMPERATURE.fullmatch(curve.mnemonic)
        or (by_unit.unit and not by_unit.unknown and is_plain)
    )


def _temperature_unit(curve: Entry) -> str:
    """In "TEMP.DEG F", the unit ends at the space, and the rest is taken for a value."""
    is_split = curve.unit.lower().startswith("deg") and curve.value.lower() in ("c", "f", "k")
    return f"{curve.unit} {curve.value}" if is_split else curve.unit


def _number(text: str) -> float | None:
    try:
        return None if "_" in text else float(text)
    except ValueError:
        return None


def _check_complete(runs: list[_Samples]) -> None:
    """Refuse data that end well before the header's last depth."""
    header = runs[-1].header
    ends = [
        _number(each.value.replace(",", "."))
        for each in header.entries
        if each.mnemonic in ("STRT", "STOP")
    ]
    limits = [end for end in ends if end is not None and end not in header.nulls]
    depths = np.concatenate([each.values(each.curves[0])[0] for each in runs])
    depths = depths[np.isfinite(depths)]
    units = {length_unit(each.curves[0].unit).lower() for each in runs}
    if len(limits) != 2 or len(depths) < 2 or len(units) > 1:
        return
    missing = max(limits) - depths.max() if depths[-1] > depths[0] else depths.min() - min(limits)
    # Some programs write a STOP that is one step past the last sample.
    if missing > 1.5 * np.abs(np.diff(depths)).max():
        raise InputError(
            f"{header.path}: its header promises depths from {limits[0]:g} to {limits[1]:g}, but "
            f"its data end at {depths[-1]:g}; is it truncated?"
        )
