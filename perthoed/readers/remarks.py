"""What titles, comments and other free text say about a file's units and coordinate system."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from perthoed.readers import units
from perthoed.readers.projection import DATUMS
from perthoed.readers.statements import Stated, of_crs
from perthoed.readers.units import TRAVEL_TIME, words

_SUBJECTS = {
    "horizontal": "x y xy coordinate coordinates horizontal easting eastings northing northings",
    "vertical": "z vertical values",
    "depth": "depth depths tvd md",
    "height": "elevation elevations height heights",
    "temperature": "temperature temperatures temp bht",
}
_SUBJECT_OF = {word: subject for subject, text in _SUBJECTS.items() for word in text.split()}
# Words that may stand between a subject and its unit or level.
_LINKS = re.compile(
    r"in|is|are|all|and|the|units?|uom|given|measured|converted|to|deg|degrees?|below|from|relative"
    r"|ref|reference|datum|mean|level|true|positive|up|down"
)
_DOWN = re.compile(r"\bpositive (down|depth)|\bz (is|are) depth|\bdepths? positive(?! up)")
_UP = re.compile(r"\bpositive (up|elevation)|\bnegative down")


def stated_in(lines: Iterable[str], place: str | Path, skipping: str = "") -> list[Stated]:
    """Return all that some lines state, apart from what they say of "depth" or of "height"."""
    found = []
    for line in lines:
        found += systems_in(line, place)
        for clause in re.split(r"[;|]|\.\s", line[:500]):
            found += _units_in(words(clause), skipping)
        found += _direction_in(" ".join(words(line[:500])))
    return found


def systems_in(text: str, place: str | Path) -> list[Stated]:
    """Return the coordinate systems, datums and zones that some text names."""
    if wkt := re.search(r"\b(PROJCS|PROJCRS|GEOGCS|GEOGCRS|COMPD_CS|COMPOUNDCRS)\[.*\]", text):
        return [of_crs(wkt[0], place)]
    if proj := re.search(r"\+proj=\S+( +\+\S+)*", text):
        return [of_crs(proj[0], place)]
    # What the file was converted from is not what it holds.
    text = re.sub(r"(?i)\b(converted|reprojected|transformed) from\b.*?(\bto\b|$)", " ", text)
    if codes := re.findall(r"(?i)(?:epsg|srid)[\W_]*(?:code\W*)?(\d{4,6}(?:\+\d{4,6})?)", text):
        return [of_crs(f"EPSG:{code}", place) for code in codes]
    plain = " ".join(words(text[:500]))
    found = [
        Stated(datum=code) for name, code in DATUMS.items() if re.search(rf"\b({name})\b", plain)
    ]
    zone = r"\b(?:utm|mga|amg)(?: ?(?:66|84|94|2020)\b)? ?(?:zone|z)? ?([1-6]?\d)[a-z]?\b"
    return found + [Stated(zone=int(number)) for number in re.findall(zone, plain)]


def _units_in(parts: list[str], skipping: str) -> Iterator[Stated]:
    """Follow phrases such as "depths in feet below KB", "z units: m" and "units: ft"."""
    subjects: set[str] = set()
    is_answered = False
    for previous, word in zip(["", *parts], parts, strict=False):
        if word in _SUBJECT_OF:
            subjects = {_SUBJECT_OF[word]} | (set() if is_answered else subjects)
            is_answered = False
        elif word in ("unit", "units") and not subjects and previous in ("", "all", "length"):
            subjects = {"vertical", "temperature"}
        elif said := [each for one in subjects - {skipping} if (each := _said(one, word))]:
            is_answered = True
            if previous != "from" or word in units.LEVELS:
                yield from said
        elif word in units.LENGTHS and skipping in subjects:
            is_answered = True
        elif not _LINKS.fullmatch(word):
            subjects = set()


def _said(subject: str, word: str) -> Stated | None:
    if subject == "temperature":
        is_unit = word in units.TEMPERATURES and word != "of"
        return Stated(temperature=units.TEMPERATURES[word]) if is_unit else None
    if subject == "horizontal":
        return Stated(horizontal=units.LENGTHS[word]) if word in units.LENGTHS else None
    if unit := units.LENGTHS.get(word) or (word not in ("s", "time") and units.TIMES.get(word)):
        return Stated(vertical=unit, speaks_of_depth=subject == "depth")
    # A "depth surface" is a horizon, not a depth below the surface.
    if subject == "depth" and word in units.LEVELS and word != "surface":
        return Stated(below=units.LEVELS[word], speaks_of_depth=True)
    return None


def _direction_in(plain: str) -> Iterator[Stated]:
    if _DOWN.search(plain):
        yield Stated(down=True)
    elif _UP.search(plain):
        yield Stated(down=False)
    is_time = re.search(r"\b(twtt?|owt|domain time|time domain|time structure)\b", plain)
    if is_time and not re.search(r"\b(depth|converted|from)\b", plain):
        yield Stated(vertical=TRAVEL_TIME)
