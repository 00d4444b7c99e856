"""What a LAS log's header says of its well's place, and of the level from which it counts."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from perthoed.errors import InputError
from perthoed.readers import headers, units
from perthoed.readers.numbers import parse_number
from perthoed.readers.tables.las.sections import Entry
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
_BLANKS = ("", "-", "unknown", "n/a", "na", "none")
# Two entries of one length agree if they are this close, in m.
SAME_LENGTH = 0.5


@dataclass(frozen=True)
class Header:
    """The entries of a well and of one run, and the decimal mark of that run's data, if any."""

    path: Path
    entries: list[Entry]
    decimal: str | None

    @property
    def nulls(self) -> list[float]:
        """The values that stand for none."""
        texts = (each.value.replace(",", ".") for each in self.entries if each.mnemonic == "NULL")
        return [value for text in texts if (value := parse_number(text, ".")) is not None]

    def first(self, mnemonics: str) -> Entry | None:
        """Return the first of some entries that has a value. Its repetitions must agree."""
        for mnemonic in mnemonics.split():
            found = [each for each in self.entries if each.mnemonic == mnemonic and self._has(each)]
            for other in found[1:]:
                if not self._agree(found[0], other):
                    raise InputError(
                        f"{self.path}: gives {mnemonic} as both {found[0].value!r} and "
                        f"{other.value!r}; keep the one that holds for the temperature's run"
                    )
            if found:
                return found[0]
        return None

    def length(self, entry: Entry, usual: str = "") -> tuple[float, str]:
        """Return an entry's number and unit, which may follow it."""
        text, unit = _number_and_rest(entry.value)
        values = {parse_number(text, mark) for mark in ".,"} - {None}
        if len(values) > 1:  # as 1,234 is; a point is the format's own mark
            mark = "." if "." in text else self.decimal
            values = {parse_number(text, mark)} if mark else set()
        if not values or (value := values.pop()) is None:
            raise InputError(f"{self.path}: {entry.mnemonic}: {entry.value!r} is no clear number")
        return value, length_unit(entry.unit or unit) or usual

    def places(self) -> list[tuple[dict[str, Any], list[str]]]:
        """Return each place that it gives, by headings, with remarks that may name its system.

        Degrees lead, as they need no system. A place at 0, 0 is a blank one.
        """
        longitude, latitude, x, y = (
            self.first(_MNEMONICS[name]) for name in ("longitude", "latitude", "x", "y")
        )
        named = filter(None, map(self.first, _MNEMONICS["system"].split()))
        systems = [f"{each.mnemonic} {each.value}" for each in named]
        found = []
        if longitude and latitude:
            place = {
                "longitude": self._degrees(longitude, "EW"),
                "latitude": self._degrees(latitude, "NS"),
            }
            found.append((place, [*systems, longitude.description, latitude.description]))
        if x and y:
            zone = self.first("ZONE")
            if zone and re.search(r"(?i)utm|mga|amg|^zone$|^$", zone.description):
                systems = [*systems, f"UTM zone {zone.value}"]
            place = self._by_heading({"x": x, "y": y})
            found.append((place, [*systems, x.description, y.description]))
        return [each for each in found if any(each[0].values())]

    def depth_reference(self, curve: Entry) -> tuple[str, dict[str, float]]:
        """Return a heading for a curve of depths, and the rig's and ground's levels by theirs."""
        unit = length_unit(curve.unit) or self.index_unit
        name = words(curve.mnemonic)
        if name in (["time"], ["etim"]) or unit.lower() in units.TIMES:
            raise InputError(f"{self.path}: is logged against time, not depth")
        if name in (["elev"], ["elevation"], ["z"]):
            raise InputError(
                f"{self.path}: is logged against elevation; give it as a table with a column z"
            )
        stated = self.first(_MNEMONICS["level"])
        below = _level(stated.value) if stated else ""
        if stated and not below:
            raise InputError(
                f"{self.path}: {stated.mnemonic}: {stated.value!r} is not the ground, KB or sea"
            )
        described = [*name, *words(curve.description)]
        # The curve's own level counts, as the header's is that of the measured depth.
        below = _level(curve.mnemonic) or ("sea" if {"ss", "subsea"} & set(described) else below)
        heading = f"{'TVD' if is_vertical(curve) else 'MD'} ({f'{unit} {below}'.strip()})"
        return heading, self._references(words(stated.value) if stated else [], unit)

    @property
    def index_unit(self) -> str:
        """The unit of the first depth, or ""."""
        return next(
            (length_unit(each.unit) for each in self.entries if each.mnemonic == "STRT"), ""
        )

    def _references(self, level: list[str], unit: str) -> dict[str, float]:
        on_floor = not {"df", "drillfloor", "rt", "rotary"}.isdisjoint(level)
        found = {
            "kb": self.first("EREF EDF ERT EKB KB" if on_floor else "EREF EKB KB EDF ERT"),
            "ground": self.first(_MNEMONICS["ground"]),
        }
        permanent, above, elevation = map(self.first, ("PDAT", "APD", "EPD"))
        datum = _level(permanent.value) if permanent else ""
        if datum == "ground" and not found["ground"]:
            found["ground"] = elevation
        if found["kb"] or not above or not self.length(above)[0]:
            return self._by_heading(found, unit)
        if datum in ("ground", "sea"):
            return self._by_heading(
                found | {"kb height" if datum == "ground" else "kb": above}, unit
            )
        if not elevation:
            raise InputError(
                f"{self.path}: APD gives the rig's height above a datum that neither PDAT nor EPD "
                "places; give the rig's elevation as EKB"
            )
        kb = self._metres(above, unit) + self._metres(elevation, unit)
        return self._by_heading(found, unit) | {"kb (m)": kb}

    def _by_heading(self, entries: dict[str, Entry | None], usual: str = "") -> dict[str, float]:
        lengths = {title: self.length(each, usual) for title, each in entries.items() if each}
        return {f"{title} ({unit})": value for title, (value, unit) in lengths.items()}

    def _metres(self, entry: Entry, usual: str = "") -> float:
        value, unit = self.length(entry, usual)
        return value * (headers.qualify("z", words(unit)).unit or units.METRE).factor

    def _has(self, entry: Entry) -> bool:
        value = parse_number(entry.value.replace(",", "."), ".")
        return entry.value.lower() not in _BLANKS and value not in (*self.nulls, -999.25)

    def _agree(self, one: Entry, other: Entry) -> bool:
        if (words(one.value), one.unit) == (words(other.value), other.unit):
            return one.value.startswith("-") == other.value.startswith("-")
        if one.mnemonic in f"{_MNEMONICS['longitude']} {_MNEMONICS['latitude']}".split():
            return abs(self._degrees(one, "NSEW") - self._degrees(other, "NSEW")) < 1e-4
        if _level(one.value):
            return _level(one.value) == _level(other.value)
        if all(re.match(r"[-+]?\d", each.value) for each in (one, other)):
            usual = self.index_unit
            return abs(self._metres(one, usual) - self._metres(other, usual)) <= SAME_LENGTH
        return False

    def _degrees(self, entry: Entry, sides: str) -> float:
        """Return decimal degrees for text such as 31° 36,5' S, given the letters of its sides."""
        text = entry.value.upper().replace("\u2212", "-")
        # After minutes that have a letter, an S stands for seconds.
        text = re.sub(r"(\d\s*M(?:IN)?\W*[\d.,]+)\s*(SEC|S)", r"\1 ", text)
        text = re.sub(r"(?<=\d)\s*(DEG|MIN|SEC|D|M|O|º)", " ", text)
        parts = [float(part.replace(",", ".")) for part in re.findall(r"\d+(?:[.,]\d+)?", text)]
        if len(parts) == 1 and "dms" in entry.unit.lower() and parts[0] > 360:
            parts = [parts[0] // 10_000, parts[0] // 100 % 100, parts[0] % 100]
        letters = {word[0] for word in re.findall(r"[A-Z]+", text)}
        elsewhere = f"{entry.unit} {entry.description}".upper()
        said = re.findall(r"\b(?:DEG_?([NSEW])|(NORTH|SOUTH|EAST|WEST))\b", elsewhere)
        # A description such as "east positive" or "north/south" tells no side.
        if not letters and len(said) == 1 and not re.search("POS|NEG|[+-]", elsewhere):
            letters = {"".join(said[0])[0]} & {*sides}
        is_sexagesimal = all(part < 60 for part in parts[1:]) and not any(p % 1 for p in parts[:-1])
        if not (
            1 <= len(parts) <= 3 and is_sexagesimal and len(letters) < 2 and letters <= {*sides}
        ):
            raise InputError(f"{self.path}: {entry.mnemonic}: {entry.value!r} is no clear angle")
        size = sum(part / 60**place for place, part in enumerate(parts))
        return -size if text.startswith("-") or letters & {"S", "W"} else size


def is_vertical(curve: Entry) -> bool:
    """Return whether a curve holds vertical depths."""
    by_name = curve.mnemonic.startswith("TVD") or "tvd" in words(curve.mnemonic)
    return by_name or bool(re.search(r"(?i)\btvd\b|\bvertical depth", curve.description))


def length_unit(unit: str) -> str:
    return "ft" if unit.upper() == "F" else unit


def _number_and_rest(text: str) -> tuple[str, str]:
    number, *rest = re.split(r"\s*(?=[A-Za-z]{1,6}$)", text, maxsplit=1)
    return number, "".join(rest)


def _level(text: object) -> str:
    # The top of the casing is a point just above the ground, as the rig's are.
    return "kb" if words(text) == ["toc"] else headers.qualify("depth", words(text)).below or ""
