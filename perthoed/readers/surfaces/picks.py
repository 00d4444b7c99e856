"""Which rows and which column of a table hold one surface, among the tops of several horizons.

A *long* table has a row for each top, and a column that names its horizon. A *wide* one has a row
for each well, and a column for each horizon.
"""

import re
from dataclasses import replace

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers import headers, units
from perthoed.readers.columns import is_id
from perthoed.readers.headers import Heading
from perthoed.readers.statements import Stated
from perthoed.readers.surfaces.surface import SurfaceOptions
from perthoed.readers.tables.choice import Chooser
from perthoed.readers.tables.sheet import columns_of, columns_titled
from perthoed.readers.tables.wells import REFERENCES
from perthoed.readers.units import words

_LEVELS = ("z", "elevation", "depth")
# Of a grid's nodes, in EarthVision's files.
_INDICES = (["column"], ["row"])
# Written so, outside brackets, these are parts of a formation's name, and no unit or level.
_IN_NAMES = re.compile(r"(?<= )(Ss|Km|Cm|Mm|Sea|Ft(?=\.? [A-Z][a-z]))\b(?![^(\[]*[)\]])")


def values_of(chooser: Chooser, options: SurfaceOptions) -> tuple[Chooser, int, Heading]:
    """Return a chooser of the horizon's rows alone, and the column of its values."""
    horizon = options.horizon
    if horizon is None:
        _check_one_horizon(chooser)
    elif rows_chooser := _rows_of(chooser, horizon):
        chooser = rows_chooser
    else:
        column = _column_of(chooser, horizon)
        return chooser, column, _assumed(chooser, column, options, horizon)

    if options.quantity == "temperature":
        found = chooser.find("temperature")
        if found is None and chooser.has("z"):
            found = chooser.require("z")
            return chooser, found, headers.assume("temperature", chooser.title(found))
    else:
        found = chooser.find("z", also=_LEVELS[1:])
        if found is not None and horizon is not None:
            _check_no_rival_top(chooser, found)
    if found is not None:
        return chooser, found, chooser.recognised[found]
    column = _remaining_column(chooser, options)
    return chooser, column, _assumed(chooser, column, options)


def references(chooser: Chooser) -> dict[str, tuple[int, Heading]]:
    """Return the columns with the elevations of the wells' heads."""
    found = {name: chooser.find(name) for name in REFERENCES}
    return {name: (at, chooser.recognised[at]) for name, at in found.items() if at is not None}


def with_direction(
    stated: Stated, heading: Heading, chooser: Chooser, values: FloatArray, options: SurfaceOptions
) -> Stated:
    """Add what a column's name implies: that it holds depths, and from which level."""
    source = chooser.sheet.source
    if heading.quantity == "temperature":
        return stated
    stated.metres(source)  # refuses travel times
    is_given = options.given.down is not None
    is_bare = (
        heading.quantity == "z" and options.horizon and not columns_of("z", chooser.recognised)
    )
    if is_bare and stated.down is None and not (stated.speaks_of_depth or stated.below):
        raise InputError(
            f"{source}: does not say whether {options.horizon!r} holds depths or elevations; set "
            'positive = "up", or below = "sea", "ground" or "kb"'
        )
    if heading.quantity != "depth":
        return stated
    if not is_given and (stated.down is False or np.nanmedian(values) < 0):
        if stated.down is None:
            raise InputError(f'{source}: its depths are negative; set positive to "up" or "down"')
        return stated
    has_rig = chooser.has("kb") or chooser.has("kb_height")
    by_driller = heading.along_hole or (has_rig and heading.along_hole is not None)
    below = stated.below or ("kb" if by_driller else None)
    if below is None and references(chooser):
        raise InputError(
            f"{source}: gives the wells' elevations, but not from what its depths count; set "
            'below to "sea", "ground" or "kb"'
        )
    return replace(stated, below=below, speaks_of_depth=True)


def _check_no_rival_top(chooser: Chooser, found: int) -> None:
    """Beside a column "Top", the one that was found may be the well's collar or its bottom."""
    if any(map(chooser.is_named, _LEVELS)):
        return
    for index, cell in enumerate(chooser.sheet.header.cells):
        is_top = words(cell)[:1] == ["top"] and index not in chooser.recognised
        if is_top and chooser.holds_numbers(index) and not headers.is_about_another(cell):
            raise chooser.unclear("several columns could be", "depth", sorted([found, index]))
    if headers.is_total_depth(chooser.title(found)):
        raise InputError(
            f"{chooser.place}: {chooser.title(found)!r} is the wells' total depth; name the column "
            f"of the tops in {chooser.key}.depth"
        )


def _label_columns(chooser: Chooser) -> list[int]:
    """Return the columns that may name horizons: one that is called so, or else those of text."""
    called = columns_of("horizon", chooser.recognised)
    # A column "Surface" of elevations has no value twice.
    named = [
        index
        for index in called
        if not chooser.holds_numbers(index)
        or 3 * len(set(chooser.cells(index))) <= len(chooser.body.rows)
    ]
    everything = range(len(chooser.sheet.header.cells))
    return named or [
        index
        for index in everything
        if not chooser.holds_numbers(index) and not _describes_others(chooser.title(index))
    ]


def _describes_others(title: str) -> bool:
    return not {"uom", "units", "epsg", "crs", "datum"}.isdisjoint(words(title)) or (
        len(words(title)) > 1
        and "unit" in words(title)
        and bool(headers.mentioned(words(title)[0]))
    )


def _check_one_horizon(chooser: Chooser) -> None:
    for index in _label_columns(chooser):
        labels = {str(cell) for cell in chooser.cells(index)} - {""}
        if 1 < len(labels) < len(chooser.body.rows):
            raise InputError(
                f"{chooser.sheet.source}: its points carry several labels, such as "
                f"{sorted(labels)[:5]}; name one as the surface's horizon, or drop that column if "
                "all belong together"
            )


def _rows_of(chooser: Chooser, horizon: str) -> Chooser | None:
    """Return the chooser of a long table's rows for a horizon, if there are any."""
    for index in _label_columns(chooser):
        labels = [f"{cell:g}" if isinstance(cell, float) else cell for cell in chooser.cells(index)]
        is_wanted = {label: _name_key(label) == _name_key(horizon) for label in set(labels)}
        if any(is_wanted.values()):
            pairs = zip(chooser.body.rows, labels, strict=True)
            others = {row.number for row, label in pairs if not is_wanted[label]}
            rows = [row for row in chooser.sheet.rows if row.number not in others]
            return replace(chooser, sheet=replace(chooser.sheet, rows=rows))
    return None


def _name_key(name: object) -> tuple[list[str], list[str]]:
    """Letter case and spacing do not tell horizons apart, but A' is not A."""
    return words(name), re.findall(r"['′+*]", str(name))


def _column_of(chooser: Chooser, horizon: str) -> int:
    """Return a wide table's column for a horizon. Its heading may go on, as in "Top A TVDSS"."""
    header = chooser.sheet.header
    wanted = words(horizon)
    found = columns_titled(horizon, header) or [
        index
        for index, parts in enumerate(map(words, header.cells))
        if parts[: len(wanted)] == wanted and headers.recognise(" ".join(parts[len(wanted) :]))
    ]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{chooser.place}: several columns could be {horizon!r}, among "
            f"{[*map(chooser.title, found)]}; give the whole heading as the horizon"
        )
    labels = [
        label
        for index in _label_columns(chooser)
        if index in columns_of("horizon", chooser.recognised)
        for label in dict.fromkeys(chooser.cells(index))
    ]
    raise InputError(
        f"{chooser.sheet.source}: has no horizon {horizon!r}, among {(labels or header.cells)[:40]}"
    )


def _remaining_column(chooser: Chooser, options: SurfaceOptions) -> int:
    """Return the one column of numbers that can be nothing else."""
    unnamed = [
        index
        for index, cell in enumerate(chooser.sheet.header.cells)
        if chooser.holds_numbers(index)
        and words(cell) not in _INDICES
        and index not in _label_columns(chooser)
        and chooser.recognised.get(index, Heading("ground")).quantity in ("ground", "horizon")
    ]
    found = unnamed if len(unnamed) == 1 else [at for at in unnamed if not is_id(chooser.cells(at))]
    if len(found) == 1:
        return found[0]
    names = "temperature" if options.quantity == "temperature" else "z, elevation or depth"
    raise InputError(
        f"{chooser.place}: the header must name exactly one column {names}; or name one of "
        f"{[*map(chooser.title, found or unnamed)]} as the surface's horizon"
    )


def _assumed(chooser: Chooser, column: int, options: SurfaceOptions, horizon: str = "") -> Heading:
    title = chooser.title(column)
    if options.quantity == "temperature":
        return headers.assume("temperature", title)
    title = _IN_NAMES.sub("", title) if horizon else title
    parts = words(title)
    if {"twt", "twtt", "owt", "ms", "msec", "time"}.intersection(parts):
        return Heading("z", units.TRAVEL_TIME)
    if {"thickness", "isopach", "isochore"}.intersection(parts) and not horizon:
        raise InputError(f"{chooser.place}: {title!r} is a thickness, and a surface needs levels")
    kinds = {headers.QUANTITIES.get(word) for word in parts} | headers.mentioned(title)
    kind = "depth" if "depth" in kinds else "elevation" if kinds & set(_LEVELS) else "z"
    heading = headers.assume(kind, title)
    # In "Top A (m TVDSS)" or "Top A (m asl)", the brackets say which way the values run.
    if kind == "z" and {"ss", "subsea", "bsl", "bgl", "bgs", "kb"}.intersection(parts):
        return headers.assume("depth", title)
    if kind == "z" and {"asl", "amsl", "msl", "ahd"}.intersection(parts):
        return heading._replace(quantity="elevation")
    return heading._replace(
        unknown=" ".join(word for word in heading.unknown.split() if word not in headers.QUANTITIES)
    )
