"""Surfaces from tables: x, y and z with or without a header, EarthVision's, and well tops."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers.columns import is_id, sheet_of_numbers
from perthoed.readers.numbers import is_number
from perthoed.readers.rows import Row
from perthoed.readers.statements import Stated
from perthoed.readers.surfaces import earthvision, picks
from perthoed.readers.surfaces.points import arranged
from perthoed.readers.surfaces.surface import Surface, SurfaceOptions
from perthoed.readers.tables import petrel, wells
from perthoed.readers.tables.choice import Chooser
from perthoed.readers.tables.detection import read_sheet
from perthoed.readers.tables.frame import Frame, unit_of
from perthoed.readers.tables.sheet import Sheet
from perthoed.readers.tables.values import in_standard_units, map_groups, without_codes
from perthoed.readers.units import METRE
from perthoed.words import count

# Irap ends a set of points with a row that has this for x, y and z.
CLOSING_VALUES = (999.0, -999.0)


def read_cells(path: Path, options: SurfaceOptions) -> Surface:
    return _from_sheet(path, read_sheet(path, options.table), options)


def read_text(path: Path, text: str, options: SurfaceOptions) -> Surface:
    if earthvision.matches(text[:5000]):
        return _from_sheet(path, earthvision.read(path, text), options)
    if petrel.matches(text):
        return _from_sheet(path, read_sheet(path, options.table), options)
    sheet = sheet_of_numbers(path, text, options.table, "a surface")
    if sheet.header.cells:
        return _from_sheet(path, sheet, options)
    surface = _from_sheet(path, replace(sheet, header=Row(0, _titles(path, sheet))), options)
    return replace(surface, notes=surface.notes[:-1])  # it has no columns to name


def _titles(path: Path, sheet: Sheet) -> list[str]:
    """Name the columns of a file with no header: x, y and z in order, with labels or an id."""
    rows = [row for row in sheet.rows if row.cells[0].rstrip(".,0") != "999"] or sheet.rows
    width = len(rows[0].cells)
    columns = [index for index in range(width) if any(is_number(row.cells[index]) for row in rows)]
    if len(columns) == 4:
        cells = {index: [row.cells[index] for row in rows] for index in (columns[0], columns[3])}
        ids = [index for index, each in cells.items() if is_id(each)]
        # A flat surface's z looks like a constant id; a running number does not look like x.
        if len(ids) == 1 or (ids and len(set(cells[columns[0]])) > 1):
            columns.remove(ids[0])
    if len(columns) != 3:
        raise InputError(
            f"{path}: has {count(len(columns), 'column')}, and it is not clear which are x, y and "
            "z; add a header that names them"
        )
    return [dict(zip(columns, "xyz", strict=True)).get(index, "?") for index in range(width)]


def _from_sheet(path: Path, sheet: Sheet, options: SurfaceOptions) -> Surface:
    chooser = Chooser(sheet, options.table, key="the surface's columns")
    chooser, column, heading = picks.values_of(chooser, options)
    chosen = {name: (at := chooser.require(name), chooser.recognised[at]) for name in chooser.pair}
    quantity = options.quantity
    frame = Frame(chooser, path, chosen | {quantity: (column, heading)})
    values, of_values = _in_one_unit(frame, options)
    of_values = picks.with_direction(of_values, heading, chooser, values, options)
    notes = [*sheet.notes, *chooser.body.notes]
    if of_values.below in ("kb", "ground") and (references := picks.references(chooser)):
        frame = replace(frame, chosen={**frame.chosen, **references})
        values, of_values = _from_rig(frame, values, of_values, options)

    points, of_map = _positions(frame, options.given)
    is_closing = (values == points.T).all(axis=0) & np.isin(values, CLOSING_VALUES)
    is_point = ~is_closing & ~(np.isnan(points).any(axis=1) & np.isnan(values))
    unplaced = np.isnan(points).any(axis=1) & is_point
    if unplaced.any():
        raise InputError(f"{sheet.source}, row {frame.rows[unplaced][0]}: has no x or y")
    data, more = arranged(path, points[is_point], values[is_point])
    details = dict.fromkeys(frame.chosen, "") | dict.fromkeys(chooser.pair, of_map.describe_map())
    unit = unit_of(of_values, heading.quantity)
    details[quantity] = unit.name if unit else ""
    notes += [*more, frame.describe(details)]
    return Surface(data, (of_map, replace(of_values, crs=None)), tuple(notes), is_table=True)


def _in_one_unit(frame: Frame, options: SurfaceOptions) -> tuple[FloatArray, Stated]:
    """Return the values as they stand, so that no-data codes stay; unless their units differ."""
    quantity = options.quantity
    values = frame.numbers[quantity].copy()
    (_, first), *others = groups = list(frame.groups(quantity, options.given))
    if all(stated == first for _, stated in others):
        return values, first
    if quantity != "surface" or len({(each.down, each.below) for _, each in groups}) > 1:
        raise InputError(f"{frame.source}: its rows differ in their unit or reference level")
    values = without_codes(values, "z")
    for rows, stated in groups:
        values[rows] *= stated.metres(frame.source) / first.metres(frame.source)
    return values, first


def _from_rig(
    frame: Frame, depths: FloatArray, stated: Stated, options: SurfaceOptions
) -> tuple[FloatArray, Stated]:
    """Return well tops as elevations if the table gives those of the wells, in the same unit."""
    metres = stated.metres(frame.source)
    unit = stated.vertical or METRE
    present = [name for name in wells.REFERENCES if name in frame.chosen]
    found = {name: in_standard_units(frame, name, unit)[0] for name in present}
    found = wells.checked_rigs(found, frame.rows, frame.source)
    depths = np.where(depths == options.nodata, np.nan, without_codes(depths, "depth"))
    blank = np.full(len(depths), np.nan)
    kb, height, ground = (found.get(name, blank) / metres for name in ("kb", "kb_height", "ground"))
    level = ground
    if stated.below == "kb":
        level = np.where(np.isnan(kb), ground + np.nan_to_num(height), kb)
    if np.isnan(level).all():
        return depths - np.nan_to_num(height) * (stated.below == "kb"), replace(
            stated, below="ground"
        )
    lacking = np.isnan(level) & ~np.isnan(depths)
    if lacking.any():
        raise InputError(f"{frame.source}, row {frame.rows[lacking][0]}: the well has no elevation")
    return depths - level, replace(stated, below="sea")


def _positions(frame: Frame, given: Stated) -> tuple[FloatArray, Stated]:
    """Return the points in one coordinate system, and what is stated of that."""
    pair = frame.chooser.pair
    points = np.column_stack([frame.numbers[name] for name in pair])
    groups = map_groups(frame, given.crs)
    # Map coordinates under the name of longitude are taken as they are.
    if pair[0] == "longitude" and np.nanmax(np.abs(points[points[:, 0] != 999])) <= 360:
        groups = [(rows, stated.in_degrees(frame.source)) for rows, stated in groups]
    (_, first), *others = groups
    for rows, stated in others:
        if stated != first:
            if not (stated.crs and first.crs):
                raise InputError(f"{frame.source}: its rows differ in their coordinate system")
            moved = stated.to_map(points[rows, 0], points[rows, 1], first.crs, frame.source)
            points[rows] = np.column_stack(moved) / first.map_scale(frame.source)
    return points, first
