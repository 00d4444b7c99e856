"""What a column's heading means: which quantity, in which unit."""

import re
import unicodedata
from typing import NamedTuple

_ALIASES = {
    "name": "name id well wellname wellid hole holeid holename borehole boreholeid boreholename "
    "bore site siteid sitename label station uwi",
    "x": "x easting eastings east e xcoord xcoordinate coordx utmx utme xutm utmeasting",
    "y": "y northing northings north nort n ycoord ycoordinate coordy utmy utmn yutm utmnorthing",
    "longitude": "longitude lon long lng",
    "latitude": "latitude lat",
    "z": "z zcoord zcoordinate",
    # In a table of wells this is the collar; on a surface it is z.
    "elevation": "elevation elev rl height altitude topography",
    "depth": "depth depths tvd md td totaldepth eodh eoh welldepth holedepth boreholedepth "
    "verticaldepth trueverticaldepth measureddepth",
    "temperature": "temperature temp t bht bottomholetemperature",
    "cost": "cost price",
    "cores": "cores",
    "std": "std stdev stddev standarddeviation tstd tempstd temperaturestd",
}
QUANTITIES = {alias: quantity for quantity, text in _ALIASES.items() for alias in text.split()}

# Each unit as (factor, offset) to metres or °C.
_LENGTHS = (
    dict.fromkeys(["m", "metre", "metres", "meter", "meters", "mbgl", "masl"], (1.0, 0.0))
    | dict.fromkeys(["ft", "feet", "foot"], (0.3048, 0.0))
    | dict.fromkeys(["usft", "ftus"], (1200 / 3937, 0.0))
    | {"km": (1000.0, 0.0), "cm": (0.01, 0.0), "mm": (0.001, 0.0)}
)
_TEMPERATURES = (
    dict.fromkeys(["c", "degc", "oc", "celsius"], (1.0, 0.0))
    | dict.fromkeys(["f", "degf", "of", "fahrenheit"], (5 / 9, -160 / 9))
    | dict.fromkeys(["k", "kelvin"], (1.0, -273.15))
)
_TEMPERATURE_DIFFERENCES = {word: (factor, 0.0) for word, (factor, _) in _TEMPERATURES.items()}
_UNITS = {
    "temperature": _TEMPERATURES,
    "std": _TEMPERATURE_DIFFERENCES,
    "cost": {},
    "cores": {},
    "name": {},
}
# Words that may follow a quantity and change nothing about it.
_NEUTRAL = re.compile(
    r"in|deg|degrees?|dd|decimal|bgl|asl|tvd|md|below|ground|surface|zone|usd|eur|aud|gbp|cad|chf"
    r"|(utm|mga|gda|wgs|etrs|nad|epsg)\w*|\d+[ns]?"
)


class Heading(NamedTuple):
    """A recognised column. `unit` is None if the heading states none."""

    quantity: str
    unit: tuple[float, float] | None = None
    unknown: str = ""  # a word in brackets that may be a unit, but not one we know

    @property
    def factor(self) -> float | None:
        """The metres, or the kelvin, in one of its unit."""
        return self.unit[0] if self.unit else None


def words(text: object) -> list[str]:
    """Split a heading into lower-case words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(text)))
    with_feet = re.sub(r"[(\[]['′][)\]]", " ft", spaced)
    return re.findall(r"[^\W_]+", with_feet.lower())


def qualify(quantity: str, qualifiers: list[str]) -> Heading:
    """Return a quantity with the unit that the words after its name give."""
    units = _UNITS.get(quantity, _LENGTHS)
    stated = {units[word] for word in qualifiers if word in units}
    unknown = [word for word in qualifiers if word not in units and not _NEUTRAL.fullmatch(word)]
    is_elevation = quantity == "depth" and not {"asl", "masl"}.isdisjoint(qualifiers)
    if len(stated) > 1 or is_elevation:
        unknown = qualifiers
    return Heading(quantity, next(iter(stated), None), " ".join(unknown))


def recognise(cell: object) -> Heading | None:
    """Return what a heading such as "Depth (m)", "easting_ft" or "Well name" means."""
    name, *bracketed = re.split(r"[(\[]", str(cell), maxsplit=1)
    parts = words(name)
    for cut in range(len(parts), 0, -1):
        quantity = QUANTITIES.get("".join(parts[:cut]))
        # "Depth start" or "temperature error" is some other quantity.
        if quantity and not qualify(quantity, parts[cut:]).unknown:
            return qualify(quantity, parts[cut:] + words(bracketed))
    return None


def assume(quantity: str, cell: object) -> Heading:
    """Return a column that is known to hold a quantity, with the unit in its heading."""
    name, *bracketed = re.split(r"(?=[(\[])", str(cell), maxsplit=1)
    qualifiers = words("".join(bracketed))
    # Outside brackets, only a last word that is a known unit counts, as in "Planned_ft".
    name_words = words(name)
    if len(name_words) > 1 and qualify(quantity, name_words[-1:]).unit:
        qualifiers.insert(0, name_words[-1])
    return qualify(quantity, qualifiers)


def mentioned(cell: object) -> set[str]:
    """Return the quantities of which any word in a heading speaks."""
    return {"depth" if word.startswith("tvd") else QUANTITIES.get(word, "") for word in words(cell)}
