"""Typical rocks, after Hantschel and Kauerauf (2009). docs/rocks.md says how loose they are."""

import difflib
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

# A filled-in conductivity is uncertain by this share, either way.
LOOSENESS = 0.3


class Rock(NamedTuple):
    conductivity: float  # of the grains, upward, in W/(m·K)
    anisotropy: float
    porosity: float  # at the ground
    compaction: float  # per km
    heat_production: float  # µW/m³


ROCKS = {
    "sandstone": Rock(3.95, 1.15, 0.41, 0.31, 0.70),
    "siltstone": Rock(2.05, 1.50, 0.55, 0.51, 0.96),
    "shale": Rock(1.64, 1.60, 0.70, 0.83, 2.03),
    "marl": Rock(2.00, 1.45, 0.50, 0.50, 1.18),
    "chalk": Rock(2.90, 1.07, 0.70, 0.90, 0.60),
    "limestone": Rock(3.00, 1.19, 0.51, 0.52, 0.35),
    "dolomite": Rock(4.20, 1.06, 0.35, 0.39, 0.29),
    "coal": Rock(0.30, 1.20, 0.76, 0.43, 0.38),
    "salt": Rock(6.50, 1.01, 0.0, 0.0, 0.01),
    "anhydrite": Rock(6.30, 1.05, 0.0, 0.0, 0.09),
    "basalt": Rock(1.80, 1.17, 0.0, 0.0, 0.52),
    "granite": Rock(2.60, 1.15, 0.0, 0.0, 2.57),
    "gneiss": Rock(2.70, 1.40, 0.0, 0.0, 2.50),
}
OTHER_NAMES = {
    "sandstone": ("sand", "sst", "ss", "arenite"),
    "siltstone": ("silt", "sltst"),
    "shale": ("clay", "claystone", "mud", "mudstone", "mudrock", "argillite", "sh", "clst"),
    "marl": ("marlstone",),
    "limestone": ("carbonate", "lime", "lst", "ls"),
    "dolomite": ("dolostone", "dol"),
    "coal": ("lignite",),
    "salt": ("halite", "rocksalt"),
    "anhydrite": ("anh",),
}
_BY_SPELLING = {spelling: name for name in ROCKS for spelling in (name, *OTHER_NAMES.get(name, ()))}


def rock_named(spelling: str) -> Rock:
    """Return a rock of the table, whatever the name's case, spaces and number."""
    letters = re.sub(r"[\s._-]", "", spelling.lower())
    for each in (letters, letters.removesuffix("s"), letters.removesuffix("es")):
        if each in _BY_SPELLING:
            return ROCKS[_BY_SPELLING[each]]
    close = difflib.get_close_matches(letters, _BY_SPELLING, 3, cutoff=0.5)
    nearest = " or ".join(dict.fromkeys(_BY_SPELLING[each] for each in close))
    hint = f"did you mean {nearest}? The" if nearest else "the"
    raise ValueError(f"{spelling!r} is no known rock; {hint} rocks are {', '.join(ROCKS)}")


def keys_of_rock(rock: str | Mapping[str, float]) -> dict[str, Any]:
    """Return the keys of a layer of one rock, or of a mixture by shares or percentages."""
    amounts = {rock: 1.0} if isinstance(rock, str) else rock
    total = sum(amounts.values())
    if not (abs(total - 1) <= 0.02 or abs(total - 100) <= 2):
        raise ValueError(f"the shares add up to {total:g}, and must add up to 1")
    parts = [(amount / total, rock_named(name)) for name, amount in amounts.items()]
    conductivity = math.prod(each.conductivity**share for share, each in parts)
    porosity = sum(share * each.porosity for share, each in parts)
    keys = {
        "conductivity": tuple(round(conductivity * (1 + sign * LOOSENESS), 6) for sign in (-1, 1)),
        "anisotropy": round(math.prod(each.anisotropy**share for share, each in parts), 6),
        "porosity": round(porosity, 6),
        "heat_production": round(sum(share * each.heat_production for share, each in parts), 6),
    }
    if porosity:  # the mixture loses its pores as fast as its parts do at the ground
        loss = sum(share * each.porosity * each.compaction for share, each in parts)
        keys["compaction_length"] = round(1000 * porosity / loss, 3)
    return keys
