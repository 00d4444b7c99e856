"""What titles, comments and other free text say about a file's units and coordinate system."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from perthoed.readers import units
from perthoed.readers.projection import DATUMS, GRIDS
from perthoed.readers.statements import Stated, of_crs
from perthoed.readers.units import TRAVEL_TIME, words

_SUBJECTS = {
    "horizontal": "x y xy xyunits coordinate coordinates horizontal easting eastings northing "
    "northings",
    "vertical": "z zunit zunits vertical value values",
    "depth": "depth depths tvd md tops",
    "height": "elevation elevations height heights",
    "temperature": "temperature temperatures temp bht",
}
_SUBJECT_OF = {word: subject for subject, text in _SUBJECTS.items() for word in text.split()}
# Words that may stand between a subject and its unit or level.
_LINKS = re.compile(
    r"in|is|are|all|and|the|units?|uom|given|measured|converted|to|deg|degrees?|below|from|relative"
    r"|ref|reference|datum|mean|level|true|positive|up|down"
)
# After one of these, or after a number, a unit is not the subject's.
_OTHER_SUBJECTS = re.compile(
    r"spacing|size|cells?|increments?|intervals?|steps?|resolution|distances?|offsets?|radius|per"
    r"|diameter|thickness|gradients?|errors?|uncertainty|accuracy|casing|\d.*"
)
_COMMA = "comma"
_DOWN = re.compile(r"\bpositive (down|depth)|\bz (is|are) depth|\bdepths? positive(?! up)")
_UP = re.compile(r"\bpositive (up|elevation)|\bnegative down")


def stated_in(lines: Iterable[str], place: str | Path, skipping: str = "") -> list[Stated]:
    """Return all that some lines state, apart from what they say of "depth" or of "height"."""
    found = []
    for line in lines:
        found += systems_in(line, place)
        for clause in re.split(r"[;|]|\.\s", line[:500]):
            spelled = re.sub(r"[(\[](?!['′])", " in ", clause).replace(",", f" {_COMMA} ")
            found += _units_in(words(spelled), skipping)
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
    for name, code in GRIDS.items():
        if re.search(rf"\b({name})\b", plain):
            return [Stated(crs=f"EPSG:{code}")]
    found = [
        Stated(datum=code) for name, code in DATUMS.items() if re.search(rf"\b({name})\b", plain)
    ]
    zone = r"\b(?:utm|mga|amg)(?: ?(?:66|84|94|2020)\b)? ?(?:zone|z)? ?([1-6]?\d)[a-z]?\b"
    return found + [Stated(zone=int(number)) for number in re.findall(zone, plain)]


def _units_in(parts: list[str], skipping: str) -> Iterator[Stated]:
    """Follow phrases such as "depths in feet below KB", "z units: m" and "units: ft".

    Past other words, as in "depth to Ft Union in metres", a unit needs "in" or a bracket before
    it, and a level needs "below".
    """
    subjects: set[str] = set()
    is_answered = has_gap = has_comma = False
    for index, (previous, word) in enumerate(zip(["", *parts], parts, strict=False)):
        if named := _subjects_at(parts, index, bool(subjects)):
            subjects = named | (set() if is_answered or has_gap else subjects)
            is_answered = has_gap = has_comma = False
            if word not in units.LENGTHS:
                continue
        is_tied = not has_gap or previous == ("below" if word in units.LEVELS else "in")
        said = [each for one in subjects - {skipping} if is_tied and (each := _said(one, word))]
        if said or (is_tied and word in units.LENGTHS and skipping in subjects):
            is_answered = True
            has_gap = False
            if previous != "from" or word in units.LEVELS:
                yield from said
        elif word == _COMMA:
            has_comma = True
        elif not _LINKS.fullmatch(word) or (word == "to" and previous in _SUBJECT_OF):
            has_gap = True
        if _OTHER_SUBJECTS.fullmatch(word) or (has_gap and (has_comma or is_answered)):
            subjects = set()


def _subjects_at(parts: list[str], index: int, has_subject: bool) -> set[str]:
    """Return what a phrase that starts at some word speaks of."""
    word = parts[index]
    previous = parts[index - 1] if index else ""
    if word in _SUBJECT_OF:
        return {_SUBJECT_OF[word]}
    if has_subject:
        return set()
    if word in ("unit", "units", "measurements") and previous in ("", "all", "length"):
        return {"vertical", "temperature"}
    is_depth = word in units.LENGTHS and parts[index + 1 : index + 2] == ["below"]
    return {"depth"} if is_depth and not previous[:1].isdigit() else set()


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
    if is_time and not re.search(r"\b(depth|converted|from (the )?(twtt?|owt|time))\b", plain):
        yield Stated(vertical=TRAVEL_TIME)
