"""A sheet's chosen columns as numbers, with all that the sheet says of their units and system."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.readers import headers, remarks, statements, units
from perthoed.readers.headers import Heading
from perthoed.readers.numbers import parse_numbers, without_currency
from perthoed.readers.statements import Stated
from perthoed.readers.tables.choice import Chooser
from perthoed.readers.units import Level, Unit, words

_UNIT_TITLES = {"unit", "units", "uom"}
_SYSTEM_TITLE = re.compile(
    r"epsg( code)?|srid|crs|srs|projection|coordinate system|(geodetic |horizontal )?datum"
    r"|((utm|mga|amg) )?zone"
)
_LEVEL_TITLE = re.compile(r"(depth|md|tvd) (ref|reference|datum)( point)?|measured from")
# These may hold the level, or something else.
_PERHAPS_LEVEL = ("datum", "reference", "ref", "depth type")


@dataclass(frozen=True)
class Frame:
    """Some columns of a sheet.

    Attributes:
        chooser: Of the sheet.
        path: The file, beside which a .prj may lie.
        chosen: The index and the heading of each quantity's column.
    """

    chooser: Chooser
    path: Path
    chosen: Mapping[str, tuple[int, Heading]]

    @property
    def source(self) -> str:
        return self.chooser.sheet.source

    @cached_property
    def rows(self) -> IntArray:
        return np.array([row.number for row in self.chooser.body.rows], dtype=np.int64)

    @cached_property
    def numbers(self) -> dict[str, FloatArray]:
        """Each column as it stands in the file."""
        columns = {name: self.chooser.cells(index) for name, (index, _) in self.chosen.items()}
        if "cost" in columns:
            columns["cost"] = without_currency(columns["cost"], self.source)
        names = list(columns)

        def place(cell: int) -> str:
            row, column = divmod(cell, len(names))
            return f"{self.source}, row {self.rows[row]}, {names[column]}"

        # All at once, as one decimal mark must fit every column.
        cells = [cell for row in zip(*columns.values(), strict=True) for cell in row]
        separator = self.chooser.sheet.separator
        numbers = parse_numbers(cells, self.chooser.options.decimal, separator, place)
        return dict(zip(names, numbers.reshape(-1, len(names)).T, strict=True))

    def groups(self, quantity: str, given: Stated) -> Iterator[tuple[IntArray, Stated]]:
        """Yield the rows of which the same is stated, as far as it bears on a quantity.

        Columns of units, systems or reference levels may differ from row to row.
        """
        index, _ = self.chosen[quantity]
        fixed = self._fixed_statements(quantity, given)
        describing = self._describing_columns(quantity)
        keys = list(zip(*map(self.chooser.cells, describing), strict=True))
        members: dict[tuple[Any, ...], list[int]] = {} if keys else {(): [*range(len(self.rows))]}
        for row, key in enumerate(keys):
            members.setdefault(key, []).append(row)
        for key, rows in members.items():
            place = f"{self.source}, column {self.chooser.title(index)!r}"
            if len(members) > 1:
                place += f", row {self.rows[rows[0]]}"
            said = [
                statement
                for column, cell in zip(describing, key, strict=True)
                for statement in self._in_cell(quantity, column, cell, rows[0], given)
            ]
            yield np.array(rows), statements.combine(place, *fixed, *said, overriding=given)

    def given(self, quantity: str) -> Stated:
        """Return what the study states of a quantity's column."""
        options = self.chooser.options
        stated = Stated()
        if quantity in headers.COORDINATES:
            stated = statements.only(statements.of_crs(options.crs, "tables.crs"), "crs")
        if not self.chooser.is_named(quantity):
            return stated
        column = options.columns[quantity]
        heading = headers.qualify(quantity, words(column.unit or ""))
        if heading.unknown:
            raise InputError(f"{self.chooser.key}.{quantity}: {_unknown_unit(heading)}")
        return replace(_as_stated(heading), crs=stated.crs, below=column.below)

    def describe(self, details: Mapping[str, str]) -> str:
        """Return the note that says which columns were taken, with some words on each."""
        taken = [
            f"{name} from {self.chooser.title(index)!r}"
            + f" ({details[name]})" * bool(details[name])
            for name, (index, _) in self.chosen.items()
        ]
        return f"{self.source}: took {', '.join(taken)}"

    def _fixed_statements(self, quantity: str, given: Stated) -> list[Stated]:
        index, heading = self.chosen[quantity]
        body = self.chooser.body
        kind = heading.quantity
        of_units = [headers.qualify(kind, words(row.cells[index])) for row in body.unit_rows]
        place = f"{self.source}, column {self.chooser.title(index)!r}"
        found = [_checked(each, place, given) for each in (heading, *of_units)]
        skipping = {"depth": "height", "z": "", "surface": ""}.get(quantity, "depth")
        said = remarks.stated_in(body.remarks, self.source, skipping)
        said.append(statements.beside(self.path, statements.of_crs(self.chooser.options.crs, "")))
        if kind in headers.COORDINATES:
            for name in self.chooser.pair:
                other = self.chosen[name][0]
                titles = [self.chooser.title(other), *(row.cells[other] for row in body.unit_rows)]
                said += [each for text in titles for each in remarks.systems_in(str(text), place)]
            kept = ["crs", "datum", "zone", *["horizontal"] * (kind in ("x", "y"))]
        elif quantity in ("z", "surface"):
            kept = ["vertical", "down", "below", "speaks_of_depth"]
        elif headers.units_of(kind) is units.LENGTHS:
            # A vertical system, or a title about travel times, says nothing of a well's depths.
            said = [each for each in said if each.down is None or quantity != "depth"]
            said = [each for each in said if each.vertical != units.TRAVEL_TIME]
            kept = ["vertical", "below"]
        else:
            kept = ["temperature"] * (kind == "temperature")
        return found + [statements.only(each, *kept) for each in said]

    def _describing_columns(self, quantity: str) -> list[int]:
        taken = {index for index, _ in self.chosen.values()}
        kind = self.chosen[quantity][1].quantity
        found = []
        for column, cell in enumerate(self.chooser.sheet.header.cells):
            title = " ".join(words(cell))
            of_system = kind in headers.COORDINATES and _SYSTEM_TITLE.fullmatch(title)
            of_level = kind == "depth" and (
                _LEVEL_TITLE.fullmatch(title) or title in _PERHAPS_LEVEL
            )
            if column not in taken and (of_system or of_level or self._has_units(column, quantity)):
                found.append(column)
        return found

    def _has_units(self, column: int, quantity: str) -> bool:
        """Return whether a column gives a quantity's unit, row by row."""
        index, heading = self.chosen[quantity]
        parts = words(self.chooser.title(column))
        subject = [word for word in parts if word not in _UNIT_TITLES and word != "of"]
        if _UNIT_TITLES.isdisjoint(parts) or not headers.units_of(heading.quantity):
            return False
        if subject:
            own = words(self.chooser.title(index))
            if heading.quantity in ("x", "y") and subject[0] in ("xy", "coord", "coordinate"):
                return True
            named = headers.QUANTITIES.get("".join(subject))
            is_upright = quantity in ("depth", "z", "surface", "kb", "kb_height", "ground")
            if subject in (["length"], ["vertical"]) or (named, quantity) == ("depth", "surface"):
                return is_upright
            return named == heading.quantity or own[: len(subject)] == subject
        # A bare "unit" may be a rock's. If not, it serves the column before it, or the main one.
        stated = [
            headers.qualify(heading.quantity, words(c)) for c in set(self.chooser.cells(column))
        ]
        if not any(each.unit for each in stated):
            return False
        follows_other = column - 1 != index and any(
            other == column - 1 and headers.units_of(each.quantity) is units.LENGTHS
            for other, each in self.chosen.values()
        )
        is_main = quantity in ("depth", "z", "surface", "temperature") and not follows_other
        return is_main or column - 1 == index or (heading.quantity, column - 2) == ("x", index)

    def _in_cell(
        self, quantity: str, column: int, cell: Any, row: int, given: Stated
    ) -> list[Stated]:
        title = " ".join(words(self.chooser.title(column)))
        place = f"{self.source}, row {self.rows[row]}, column {self.chooser.title(column)!r}"
        kind = self.chosen[quantity][1].quantity
        if cell == "":
            return []
        if not _UNIT_TITLES.isdisjoint(title.split()):
            return [_checked(headers.qualify(kind, words(cell)), place, given)]
        level = _level(cell)
        if kind == "depth":
            if title in _PERHAPS_LEVEL:
                is_other = title != "datum" and headers.qualify("depth", words(cell)).unknown
                return [] if is_other else [Stated(below=level)]
            if level is None and not given.below:
                raise InputError(f"{place}: {cell!r} is not the ground, KB or sea level")
            return [Stated(below=level)]
        return [] if level or given.crs else _system_in_cell(title, cell, place)


def unit_of(stated: Stated, quantity: str) -> Unit | None:
    """Return the stated unit that applies to a quantity."""
    if quantity in ("x", "y"):
        return stated.horizontal
    return stated.temperature if quantity in ("temperature", "std") else stated.vertical


def _level(cell: Any) -> Level | None:
    return headers.qualify("depth", words(cell)).below


def _system_in_cell(title: str, cell: Any, place: str) -> list[Stated]:
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    if title.endswith("zone"):
        # A bare "zone" with a bare number may be a geologist's.
        is_map_zone = title != "zone" or re.fullmatch(r"\d\d? ?[A-Za-z]", text)
        return remarks.systems_in(f"UTM zone {text}", place) if is_map_zone else []
    found = remarks.systems_in(f"EPSG:{text}" if text.isdecimal() else text, place)
    return found or [statements.only(statements.of_crs(text, place), "crs")]


def _checked(heading: Heading, place: str, given: Stated) -> Stated:
    """Return what a heading states. A unit that is not known is refused, unless one is given."""
    if heading.quantity in ("depth", "z", "elevation") and (
        units.TIMES.keys() & heading.unknown.split()
    ):
        return Stated(vertical=units.TRAVEL_TIME)
    if heading.unknown and not unit_of(given, heading.quantity):
        raise InputError(f"{place}: {_unknown_unit(heading)}")
    return _as_stated(heading)


def _unknown_unit(heading: Heading) -> str:
    known = dict.fromkeys(unit.name for unit in headers.units_of(heading.quantity).values())
    return f"the unit {heading.unknown!r} is not known; use {', '.join(known) or 'plain numbers'}"


def _as_stated(heading: Heading) -> Stated:
    if heading.quantity in ("x", "y"):
        return Stated(horizontal=heading.unit)
    if heading.quantity in ("temperature", "std"):
        return Stated(temperature=heading.unit)
    if heading.quantity in ("longitude", "latitude"):
        return Stated()
    return Stated(vertical=heading.unit, below=heading.below)
