"""What a column's heading means: which quantity, in which unit, from which level."""

import re
from typing import NamedTuple

from perthoed.readers import units
from perthoed.readers.units import Level, Unit, words

_ALIASES = {
    "name": "name id well wellbore wellborename wellname wellid hole holeid holename borehole "
    "boreholeid boreholename bore site siteid sitename label station uwi",
    "x": "x easting eastings east e xcoord xcoordinate coordx utmx utme xutm utmeasting xc "
    "rechtswert ostwert este",
    "y": "y northing northings north nort n ycoord ycoordinate coordy utmy utmn yutm utmnorthing "
    "yc hochwert nordwert norte",
    "longitude": "longitude lon long lng longdegree",
    "latitude": "latitude lat latdegree",
    "z": "z zcoord zcoordinate zc",
    # In a table of wells this is the collar; on a surface it is z.
    "elevation": "elevation elev rl height altitude topography",
    "ground": "ground gl egl groundlevel groundelevation groundelev glelevation glelev "
    "surfaceelevation collarelevation collarrl elevationgl",
    "kb": "kb ekb rkb kbe kbelevation kbelev kellybushing kellybushingelevation elevationkb elevkb "
    "rt rte rtelevation rtelev rotarytable dfe dfelevation dfelev",
    "floor": "elevationdf",
    "kb_height": "kbheight rtheight dfheight kbagl kbaboveground kellybushingheight",
    "depth": "depth depths dept tvd md td totaldepth eodh eoh welldepth holedepth boreholedepth "
    "verticaldepth trueverticaldepth measureddepth deat ahdepth tvdepth "
    "depthofmeasurement measurementdepth readingdepth",
    "temperature": "temperature temp t bht cbht bottomholetemperature measuredtemperature",
    "kind": "kind readingkind readingtype measurementtype temperaturetype temptype tmethod "
    "temperaturemethod tempmethod tmethodbottom",
    "hours": "hours timesincecirculation hourssincecirculation tsc shutintime",
    "circulation": "circulation circulationtime circulationduration circulationhours",
    "heat_flow": "heatflow surfaceheatflow heatflowdensity hfd hf q",
    "heat_flow_std": "heatflowstd heatflowerror heatflowuncertainty hfstd hferror qstd qerror "
    "quncertainty qunc",
    "cost": "cost price",
    "cores": "cores",
    "std": "std stdev stddev standarddeviation tstd tempstd temperaturestd",
    "horizon": "horizon horizonname formation formationname fm surface surfacename marker pick "
    "topname layer stratigraphy",
    "inclination": "inclination incl inc devi deviation devangle",
    "dip": "dip",
    "azimuth": "azimuth azim azi az hazi",
}
QUANTITIES = {alias: quantity for quantity, text in _ALIASES.items() for alias in text.split()}
COORDINATES = ("x", "y", "longitude", "latitude")

_UNITS: dict[str, dict[str, Unit]] = {
    "temperature": units.TEMPERATURES,
    "std": units.TEMPERATURE_DIFFERENCES,
    **dict.fromkeys(("inclination", "dip", "azimuth"), units.ANGLES),
    **{quantity: {} for quantity in ("cost", "cores", "name", "horizon", "id", "kind")},
    **dict.fromkeys(("hours", "circulation"), units.HOURS),
    **dict.fromkeys(("heat_flow", "heat_flow_std"), units.FLOWS),
}
# Words that may follow a quantity and leave it that quantity. Some name its coordinate system.
_NEUTRAL = re.compile(
    r"in|deg|degrees?|dd|decimal|asl|amsl|above|below|level|table|tvd|md|ah|corr|corrected|zone"
    r"|raw|uncorrected|ns|ew|rd"
    r"|grid|true|usd|eur|aud|gbp|cad|chf|nzd|z?\d+[ns]?"
    r"|(utm|mga|amg|gda|agd|wgs|etrs|nad|nzgd|osgb|epsg)\w*|ed50"
)
# Words that may stand before some quantities, as in POINT_X.
_PREFIXES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(
        ("point", "pt", "coord", "map", "centre", "center", "centroid"), (*COORDINATES, "z")
    ),
    "surface": COORDINATES,
    **dict.fromkeys(("corrected", "corr"), ("temperature",)),
}
# Words that make a column speak about a quantity rather than hold it.
_ABOUT = re.compile(
    r"err|error|unc|uncertainty|\d?sigma|std|stdev|sd|accuracy|precision|units?|uom|type|method"
    r"|source|quality|class|flag|code|count|date|time|gradient|grad|ref|reference|datum|correction"
    r"|water|air|mud|casing|per|offset|d"
)
_OF_READING = ("depthofmeasurement", "measurementdepth", "readingdepth", "measuredtemperature")


class Heading(NamedTuple):
    """A recognised column. What the heading does not state is None."""

    quantity: str
    unit: Unit | None = None
    unknown: str = ""  # words in brackets that may be a unit, but not one we know
    below: Level | None = None
    along_hole: bool | None = None  # a measured depth, or a vertical one


def units_of(quantity: str) -> dict[str, Unit]:
    return _UNITS.get(quantity, units.LENGTHS)


def qualify(quantity: str, qualifiers: list[str]) -> Heading:
    """Return a quantity with what the words after its name say of it."""
    known = units_of(quantity)
    stated = {known[word] for word in qualifiers if word in known}
    levels = {units.LEVELS[word] for word in qualifiers if word in units.LEVELS}
    unknown = [
        word
        for word in qualifiers
        if word not in known and word not in units.LEVELS and not _NEUTRAL.fullmatch(word)
    ]
    is_depth = quantity == "depth"
    points_up = not {"asl", "amsl", "above"}.isdisjoint(qualifiers)
    if len(stated) > 1 or (is_depth and (points_up or len(levels) > 1)):
        unknown = qualifiers
    below = next(iter(levels), None) if is_depth else None
    return Heading(quantity, next(iter(stated), None), " ".join(unknown), below)


def recognise(cell: object) -> Heading | None:
    """Return what a heading such as "Depth (m)", "easting_ft" or "Well name" means."""
    name, *bracketed = re.split(r"(?=[(\[])", str(cell), maxsplit=1)
    parts = words(name)
    prefixed = _PREFIXES.get(parts[0], ()) if len(parts) > 1 else ()
    if prefixed == COORDINATES and QUANTITIES.get(parts[1]) not in prefixed:  # a "surface name"
        prefixed = ()
    parts = parts[bool(prefixed) :]
    for cut in range(len(parts), 0, -1):
        quantity = QUANTITIES.get("".join(parts[:cut]))
        if quantity is None or (prefixed and quantity not in prefixed):
            continue
        if quantity == "z" and not units.DOWNWARDS.isdisjoint(words(cell)):
            quantity = "depth"
        # "Depth start" or "temperature error" is some other quantity.
        if not qualify(quantity, parts[cut:]).unknown:
            heading = qualify(quantity, parts[cut:] + words("".join(bracketed)))
            return heading._replace(along_hole=_along_hole(cell))
    return None


def assume(quantity: str, cell: object) -> Heading:
    """Return a column that is known to hold a quantity, with what its heading says of it."""
    name, *bracketed = re.split(r"(?=[(\[])", str(cell), maxsplit=1)
    # Outside brackets, words that say nothing we know belong to the name, as in "Planned_ft_KB".
    meaningful = units_of(quantity).keys() - {"of"} | units.LEVELS.keys() | {"asl", "amsl"}
    qualifiers = [word for word in words(name)[1:] if word in meaningful]
    heading = qualify(quantity, qualifiers + words("".join(bracketed)))
    return heading._replace(along_hole=_along_hole(cell))


def mentioned(cell: object) -> set[str]:
    """Return the quantities that a column may hold, going by any word in its heading."""
    if is_about_another(cell):
        return set()
    parts = words(re.split(r"[(\[]", str(cell))[0])
    # On their own these letters are quantities; among other words they are mostly not.
    telling = [word for word in parts if word not in ("e", "n", "id")]
    found = {QUANTITIES[word] for word in telling if word in QUANTITIES}
    for word in telling:
        if "depth" in word or word == "subsea":
            found.add("depth")
        if word.startswith(("bht", "temperatur", "tcor", "horner")):
            found.add("temperature")
    return found


def is_about_another(cell: object) -> bool:
    """Return whether a column speaks about a quantity, as "Depth error" does."""
    return any(map(_ABOUT.fullmatch, words(re.split(r"[(\[]", str(cell))[0])))


def is_of_reading(cell: object) -> bool:
    """Return whether a heading says that it is the measurement's own, among others of a well."""
    return "".join(words(cell)).startswith(_OF_READING)


def is_total_depth(cell: object) -> bool:
    """Return whether a heading gives how deep the well goes, rather than where something lies."""
    return not {"td", "total", "eoh", "eodh"}.isdisjoint(words(cell))


def _along_hole(cell: object) -> bool | None:
    parts = set(words(cell))
    if parts & {"tvd", "tv", "vertical"}:
        return False
    return True if parts & {"md", "measured", "ah"} else None
