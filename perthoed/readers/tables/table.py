"""From a file to its points: the sheet, its columns, their values, and each point's place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.readers import headers
from perthoed.readers.companions import logs_in
from perthoed.readers.files import locate
from perthoed.readers.tables import kinds, las, wells
from perthoed.readers.tables.choice import Chooser
from perthoed.readers.tables.detection import read_sheet
from perthoed.readers.tables.frame import Frame
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import Sheet
from perthoed.readers.tables.values import (
    check_possible,
    complete_rows,
    in_standard_units,
    list_rows,
    on_map,
)
from perthoed.readers.units import Unit

# Degrees that were rounded may be off by this many metres.
SAME_PLACE = 100.0


@dataclass(frozen=True)
class Table:
    """Points from a file, in map coordinates, metres and °C.

    Attributes:
        source: The file, as messages name it.
        rows: Each point's row in it.
        names: Each point's name, or "".
        columns: The x and y of each well's head, and those of the wanted quantities that the file
            has. NaN is missing. A point has a `depth` below the ground at the head, or else an
            elevation `z`. In a deviated well it lies `east` and `north` of the head.
        notes: What was taken, guessed, assumed or skipped.
        kinds: Each measurement's, as it is spelled; none if the table holds no measurements.
    """

    source: str
    rows: IntArray
    names: list[str]
    columns: dict[str, FloatArray]
    notes: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()

    def take(self, which: IntArray) -> "Table":
        columns = {name: values[which] for name, values in self.columns.items()}
        names = [self.names[index] for index in which.tolist()]
        labels = tuple(self.kinds[index] for index in which.tolist()) if self.kinds else ()
        return replace(self, rows=self.rows[which], names=names, columns=columns, kinds=labels)

    def noted(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))


def read_table(
    name: str | Path,
    options: TableOptions,
    crs: str | None,
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
) -> Table:
    """Read x, y and further quantities, in the map projection `crs`.

    A required depth may be given as the elevation z. A LAS log, or a folder of them, is a table of
    depths and temperatures.
    """
    logs = logs_in(Path(name)) if Path(name).is_dir() else []
    if not logs:
        path = locate(name)
        if not las.matches(path):
            return _points(read_sheet(path, options), path, options, crs, required, optional)
        logs = [path]
    heads = None
    if options.wellheads:
        heads = read_table(options.wellheads, replace(options, wellheads=None), crs)
    runs = [(path, run) for path in map(locate, logs) for run in las.read(path, options)]
    tables = [_log(path, run, options, crs, heads) for path, run in runs]
    wanted = {"x", "y", "z", "east", "north", *required, *optional}
    return Table(
        source=str(name),
        rows=np.concatenate([table.rows for table in tables]),
        names=[well for table in tables for well in table.names],
        columns={
            key: np.concatenate([table.columns[key] for table in tables])
            for key in wanted & tables[0].columns.keys()
        },
        notes=tuple(dict.fromkeys(note for table in tables for note in table.notes)),
        kinds=tuple(kind for table in tables for kind in table.kinds),
    )


def _log(
    path: Path, run: las.Run, options: TableOptions, crs: str | None, heads: Table | None
) -> Table:
    sheet, is_placed, elsewhere = run
    keys = [wells.well_key(name) for name in heads.names] if heads else []
    key = wells.well_key(sheet.rows[0].cells[0])
    if not is_placed and key not in keys:
        raise InputError(
            f"{path}: its header gives neither LATI and LONG nor X and Y; list the well "
            f"{sheet.rows[0].cells[0]!r} in a table of name, x and y, as tables.wellheads"
        )
    # The study's headings are those of its tables, and its system may be too.
    own = replace(options, columns={}, crs=options.crs if is_placed else None)
    table = _points(sheet, path, own, crs, ["depth", "temperature"], (), options.log_spacing)
    if heads and key in keys:
        place = {
            axis: np.full(len(table.rows), heads.columns[axis][keys.index(key)]) for axis in "xy"
        }
        table = replace(table, columns=table.columns | place).noted(*heads.notes)
    elif elsewhere:
        table = table.noted(*_about_two_places(table, elsewhere, own, crs))
    return table.noted(f"{path}: kept one reading every {options.log_spacing:g} m")


def _about_two_places(
    table: Table, elsewhere: Sheet, options: TableOptions, crs: str | None
) -> Iterator[str]:
    """Warn if a log's X and Y are not where its degrees are."""
    try:
        other = _points(elsewhere, Path(table.source), options, crs, [], [])
    except InputError as error:
        yield f"{table.source}: LATI and LONG place the well; its X and Y are not used: {error}"
        return
    distance = np.hypot(*(other.columns[axis][0] - table.columns[axis][0] for axis in "xy"))
    if distance > SAME_PLACE:
        yield (
            f"Warning: {table.source}: LATI and LONG place the well, but its X and Y lie "
            f"{distance:,.0f} m from there. If those are right, list it in tables.wellheads"
        )


def _points(
    sheet: Sheet,
    path: Path,
    options: TableOptions,
    crs: str | None,
    required: Sequence[str],
    optional: Sequence[str],
    spacing: float | None = None,
) -> Table:
    chooser = Chooser(sheet, options)
    is_measured = "temperature" in (*required, *optional)
    if is_measured:
        required, optional = kinds.measured_quantities(chooser, [*required], [*optional])
    frame = _frame(chooser, path, required, optional)
    x, y, system = on_map(frame, crs)
    columns = {"x": x, "y": y}
    details = dict.fromkeys(chooser.pair, system)
    found: dict[str, list[Unit]] = {}
    for quantity in list(frame.chosen)[2:]:
        # An error has its reading's unit, and the rig's elevation that of the depths.
        like = found.get("temperature" if quantity == "std" else "depth", [])
        if quantity == "heat_flow_std" or (quantity == "std" and "heat_flow" in required):
            like = found["heat_flow"]
        is_alike = len(like) == 1 and quantity in ("std", "heat_flow_std", *wells.REFERENCES)
        columns[quantity], found[quantity] = in_standard_units(
            frame, quantity, like[0] if is_alike else None
        )
        details[quantity] = ", ".join(unit.name for unit in found[quantity])

    levels = _levels(frame)
    for quantity, values in columns.items():
        below_ground = (levels != "sea") | (quantity != "depth")
        check_possible(quantity, values[below_ground], frame.rows[below_ground], sheet.source)
    skip = options.incomplete == "skip"
    may_lack = [*optional, *wells.REFERENCES]
    has_flow = ~np.isnan(columns.get("heat_flow", np.full(len(levels), np.nan)))
    needed = dict(columns)
    if has_flow.any() and "temperature" in columns:  # such a row needs no temperature
        is_excused = has_flow & np.isnan(columns["temperature"])
        for quantity in needed.keys() & {"temperature", "depth", "z"}:
            needed[quantity] = np.where(is_excused, 0.0, needed[quantity])
    complete = complete_rows(needed, may_lack, frame.rows, sheet.source, skip)
    notes = [*sheet.notes, *chooser.absent_titles([*chooser.pair, *required, *optional])]
    notes += chooser.body.notes
    if not complete.all():
        notes.append(
            f"{sheet.source}: skipped for missing values: {list_rows(frame.rows[~complete])}"
        )
    if "z" in columns:
        details["z"] += ", the elevation of each reading"
    if "depth" in columns:
        details["depth"] += " below " + " or ".join(
            wells.LEVEL_NAMES[each] for each in np.unique(levels)
        )

    named = [index for index, heading in chooser.recognised.items() if heading.quantity == "name"]
    names = [str(cell) for cell in chooser.cells(named[0])] if named else [""] * len(levels)
    table = Table(sheet.source, frame.rows, names, columns, (*notes, frame.describe(details)))
    if "temperature" in columns:
        columns = columns | kinds.said_of_temperatures(chooser, frame.chosen["temperature"][0])
        table = replace(table, columns=columns, kinds=tuple(kinds.kind_labels(chooser)))
    kept = np.flatnonzero(complete)
    if spacing:
        kept = kept[las.thinned(columns["depth"][kept], spacing)]
    table = table.take(kept)
    if "depth" not in columns:
        return table
    if frame.chosen["depth"][1].along_hole is not False:
        table = _along_courses(table, options, frame, levels[kept])
    elif options.survey:
        table = table.noted(
            f"{table.source}: its depths are vertical, so its readings lie under its x and y, "
            "whatever tables.survey says"
        )
    return _from_levels(table, levels[kept])


def _frame(chooser: Chooser, path: Path, required: Sequence[str], optional: Sequence[str]) -> Frame:
    indices = {}
    for quantity in (*chooser.pair, *required, *optional):
        takes_z = quantity == "depth" and quantity in required and chooser.has("z")
        prefers_z = chooser.is_named("z") and not chooser.is_named("depth")
        if takes_z and (prefers_z or chooser.find("depth") is None):
            indices["z"] = chooser.require("z")
        elif quantity not in optional:
            indices[quantity] = chooser.require(quantity)
        elif (index := chooser.find(quantity)) is not None:
            indices[quantity] = index
    if "temperature" in required and "depth" in indices:
        _check_not_total_depth(chooser, indices["depth"])
    frame = _framed(chooser, path, indices)
    if "depth" in indices and "kb" in _levels(frame):
        for quantity in wells.REFERENCES:
            if (index := chooser.find(quantity)) is not None:
                indices[quantity] = index
    return _framed(chooser, path, indices)


def _check_not_total_depth(chooser: Chooser, depth: int) -> None:
    """Beside the well's total depth, a column z may be where the reading was taken."""
    is_total = headers.is_total_depth(chooser.title(depth)) and not chooser.is_named("depth")
    if is_total and chooser.has("z"):
        raise InputError(
            f"{chooser.place}: is the reading at {chooser.title(depth)!r}, or at "
            f"{chooser.title(chooser.require('z'))!r}? Name one in {chooser.key}.depth or .z"
        )


def _framed(chooser: Chooser, path: Path, indices: dict[str, int]) -> Frame:
    return Frame(chooser, path, {key: (at, chooser.recognised[at]) for key, at in indices.items()})


def _levels(frame: Frame) -> np.ndarray:
    """Return each depth's reference. An MD or a TVD counts from the rig, if that is listed."""
    levels = np.full(len(frame.rows), "ground", dtype=object)
    if "depth" in frame.chosen:
        has_rig = any(map(frame.chooser.has, ("kb", "kb_height", "floor")))
        default = "kb" if has_rig and frame.chosen["depth"][1].along_hole is not None else "ground"
        for rows, stated in frame.groups("depth", frame.given("depth")):
            levels[rows] = stated.below or default
    return levels


def _along_courses(table: Table, options: TableOptions, frame: Frame, levels: np.ndarray) -> Table:
    if not options.survey:
        note = f"{table.source}: its measured depths were taken as vertical; see tables.survey"
        return table.noted(note) if frame.chosen["depth"][1].along_hole else table
    if "sea" in levels:
        raise InputError(f"{table.source}: depths along a survey cannot count from sea level")
    courses, notes = wells.read_courses(options.survey, options)
    offsets, more = wells.deviations(courses, table.names, table.columns["depth"], table.source)
    moved = dict(zip(("east", "north", "depth"), offsets.T, strict=True))
    return replace(table, columns=table.columns | moved).noted(*notes, *more)


def _from_levels(table: Table, levels: np.ndarray) -> Table:
    depths = table.columns["depth"]
    if "sea" in levels and (depths[levels == "sea"] < 0).all():
        raise InputError(
            f"{table.source}: all its depths below sea level are negative; if they are elevations, "
            "or the readings do lie that high, give them as elevations in a column z"
        )
    references = wells.checked_rigs(table.columns, table.rows, table.source)
    below, elevations, doubtful = wells.referred(depths, levels, references)
    kept = {key: values for key, values in table.columns.items() if key not in wells.REFERENCES}
    unmoved = dict.fromkeys(("east", "north"), np.zeros(len(depths)))
    table = replace(table, columns=unmoved | kept | {"depth": below, "z": elevations})
    if not len(doubtful):
        return table
    return table.noted(
        f"Warning: {table.source}: depths below the kelly bushing were taken as below the ground, "
        f"as no column kb gives its elevation: {list_rows(table.rows[doubtful])}"
    )
