"""The words that files use for units, and for the level from which depths count."""

import re
import unicodedata
from typing import Literal, NamedTuple

# From what a depth counts: the ground, the kelly bushing (or other point on the rig), sea level.
Level = Literal["ground", "kb", "sea"]


class Unit(NamedTuple):
    """A value times `factor`, plus `offset`, is in metres, °C or degrees."""

    name: str
    factor: float
    offset: float = 0.0


METRE = Unit("m", 1.0)
CELSIUS = Unit("°C", 1.0)
TRAVEL_TIME = Unit("travel time", 0.0)


def _spelled(spellings: dict[str, Unit]) -> dict[str, Unit]:
    return {word: unit for text, unit in spellings.items() for word in text.split()}


LENGTHS = _spelled(
    {
        "m metre metres meter meters": METRE,
        "ft feet foot": Unit("ft", 0.3048),
        "usft ftus": Unit("US ft", 1200 / 3937),
        "km kilometre kilometres kilometer kilometers": Unit("km", 1000.0),
        "cm": Unit("cm", 0.01),
        "mm": Unit("mm", 0.001),
    }
)
TEMPERATURES = _spelled(
    {
        "c degc oc celsius centigrade": CELSIUS,
        "f degf of fahrenheit": Unit("°F", 5 / 9, -160 / 9),
        "k degk kelvin": Unit("K", 1.0, -273.15),
    }
)
TEMPERATURE_DIFFERENCES = {word: unit._replace(offset=0.0) for word, unit in TEMPERATURES.items()}
ANGLES = _spelled({"deg degree degrees": Unit("°", 1.0), "rad radians": Unit("rad", 57.29577951)})
HOURS = _spelled(
    {
        "h hr hrs hour hours": Unit("h", 1.0),
        "min mins minutes": Unit("min", 1 / 60),
        "day days": Unit("days", 24.0),
    }
)
FLOWS = _spelled(
    {"mwm2": Unit("mW/m²", 1.0), "wm2": Unit("W/m²", 1000.0), "hfu": Unit("HFU", 41.84)}
)
TIMES = _spelled({"twt twtt owt ms msec millisecond milliseconds s sec seconds time": TRAVEL_TIME})

_LEVELS: dict[Level, str] = {
    "ground": "bgl bgs bls gl ground surface seafloor mudline bsf",
    "kb": "kb rkb bkb rt brt df kelly bushing rotary drillfloor",
    "sea": "ss subsea bsl bmsl msl sea ahd nap nhn odn taw navd navd88 ngvd ngvd29",
}
LEVELS: dict[str, Level] = {word: level for level, text in _LEVELS.items() for word in text.split()}

# Those that say, besides the level, that values grow downwards.
DOWNWARDS = {"below", "bgl", "bgs", "bls", "bsf", "bkb", "brt", "ss", "subsea", "bsl", "bmsl"}

_PHRASES = {
    r"°\s?([cfk])\b": r" deg\1",
    r"[(\[]['′][)\]]": " ft",
    r"\b(us( survey)? (ft|feet|foot)|(ft|foot) us|survey (feet|foot))\b": "usft",
    r"\bsea (floor|bed)\b|\bseabed\b": "seafloor",
    r"\b(drill|derrick|rig) floor\b": "drillfloor",
    r"\b(two|one) way( travel)? time\b": "twt",
    r"\b(m ?w|w) ?[/·.*]? ?m ?\^?[ −]?2\b": r"\1m2",
    r"\bm wm2\b": "mwm2",
    r"\bsstvd\b": "tvd ss",
    r"\b(m|ft)(bgl|bgs|bsf|b?kb|rkb|b?rt|bsl|a?msl|asl|ss|ahd|ah|md|tvd|tvdss)\b": r"\1 \2",
    r"\b(tvd|md)(ss|msl|kb|rkb|rt|gl)\b": r"\1 \2",
}


def words(text: object) -> list[str]:
    """Split text into lower-case words, and run-together ones such as "mTVDSS" into their parts."""
    plain = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", str(text)))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain)
    lowered = re.sub(r"[\s_-]+", " ", spaced.lower())
    lowered = re.sub(r"\b[a-z](\.[a-z])+\b", lambda dotted: dotted[0].replace(".", ""), lowered)
    for pattern, replacement in _PHRASES.items():
        lowered = re.sub(pattern, replacement, lowered)
    return re.findall(r"[^\W_]+", lowered)
