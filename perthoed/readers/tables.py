"""The one reader for tables of sites, boreholes, wells, targets and readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray, IntArray
from perthoed.errors import InputError
from perthoed.readers import cells, headers
from perthoed.readers.cells import Row
from perthoed.readers.files import locate, read_text, reading
from perthoed.readers.headers import Heading
from perthoed.readers.projection import transform
from perthoed.study.schema import Tables

SUMMARIES = ("total", "totals", "sum", "average", "mean")
# Numbers that stand for "missing". The second set could be real coordinates.
MISSING_CODES = (-999.25, -9999.0, -99999.0, -999999.0, -9999.25, 9999900.0, 1e30, -1e30)
MISSING_MEASUREMENTS = (-99.0, -99.9, -999.0, -999.9, -999.99, 9999.0, 99999.0)


@dataclass(frozen=True)
class Table:
    """Points from a file, in the study's coordinates, metres and °C.

    Attributes:
        source: The file, as messages name it.
        rows: Each point's row in it.
        names: Each point's name, or "".
        columns: x and y, and those of the wanted quantities that the file has. NaN is missing.
    """

    source: str
    rows: IntArray
    names: list[str]
    columns: dict[str, FloatArray]


def read_table(
    name: str | Path,
    options: Tables,
    crs: str | None,
    notes: list[str],
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
) -> Table:
    """Read x, y and further quantities. A required depth may be given as the elevation z."""
    source, separator, (header, *rows) = _find_table(locate(name), options, notes)
    found = _headings(header, options)
    present = {heading.quantity for heading in found.values()}
    geographic = not {"x", "y"} <= present
    wanted = [*(("longitude", "latitude") if geographic else ("x", "y")), *required, *optional]
    _check_unrecognised(header, found, set(wanted) - present, source)
    notes += [
        f"{source}: has no column {title!r}, which tables.columns names"
        for key, title in options.columns.items()
        if key in wanted and headers.words(title) not in map(headers.words, header.cells)
    ]
    if "depth" in required and "depth" not in present and "z" in present:
        wanted[wanted.index("depth")] = "z"
        notes.append(f"{source}: has no depth, so z was read as the elevation of the reading")
    places = {}
    for quantity in wanted:
        matches = [index for index, heading in found.items() if heading.quantity == quantity]
        if len(matches) > 1 or not (matches or quantity in optional):
            problem = "several columns could be" if matches else "no column is"
            listed = [header.cells[index] for index in matches] or header.cells
            raise InputError(
                f"{source}, row {header.number}: {problem} the {quantity}, among {listed}; "
                f"rename the right one, or name it in tables.columns.{quantity}"
            )
        if matches:
            places[quantity] = matches[0]

    rows = _data_rows(rows, header, found, list(places.values()), separator, source, notes)
    width = len(places)
    values = cells.parse_numbers(
        [row.cells[index] for row in rows for index in places.values()],
        options.decimal,
        separator,
        lambda at: f"{source}, row {rows[at // width].number}, {list(places)[at % width]}",
    ).reshape(-1, width)
    columns = {
        quantity: _converted(column, found[index], f"{source}, column {header.cells[index]!r}")
        for (quantity, index), column in zip(places.items(), values.T, strict=True)
    }
    numbers = np.array([row.number for row in rows], dtype=np.int64)
    kept = _complete(columns, optional, numbers, source, options, notes)
    columns = {quantity: column[kept] for quantity, column in columns.items()}
    if geographic:
        degrees = columns.pop("longitude"), columns.pop("latitude")
        columns["x"], columns["y"] = _projected(*degrees, crs, numbers[kept], source)
    label = next((index for index, heading in found.items() if heading.quantity == "name"), None)
    names = ["" if label is None else str(rows[index].cells[label]) for index in kept]
    return Table(source, numbers[kept], names, columns)


def _headings(row: Row, options: Tables) -> dict[int, Heading]:
    """Return the recognised columns of a row, by index. The user's own choices come first."""
    found = {i: heading for i, cell in enumerate(row.cells) if (heading := headers.recognise(cell))}
    for quantity, title in options.columns.items():
        for index, cell in enumerate(row.cells):
            if headers.words(cell) == headers.words(title):
                found = {i: other for i, other in found.items() if other.quantity != quantity}
                found[index] = headers.assume(quantity, cell)
    return found


def _check_unrecognised(
    header: Row, found: dict[int, Heading], lacking: set[str], source: str
) -> None:
    """Refuse to go on without a quantity that a heading such as "Planned depth" may hold."""
    for index, cell in enumerate(header.cells):
        for quantity in lacking & {"depth", "cost"} & headers.mentioned(cell):
            if index not in found:
                raise InputError(
                    f"{source}, row {header.number}: is {cell!r} the {quantity}? If so, call it "
                    f"{quantity} or name it in tables.columns.{quantity}; if not, remove it"
                )


def _header_index(rows: list[Row], options: Tables) -> int | None:
    for index, row in enumerate(rows[: cells.PREAMBLE]):
        present = {heading.quantity for heading in _headings(row, options).values()}
        if {"x", "y"} <= present or {"longitude", "latitude"} <= present:
            return index
    return None


def _find_table(path: Path, options: Tables, notes: list[str]) -> tuple[str, str, list[Row]]:
    """Return the table's name, its separator, and its rows from the header on."""
    with reading(path, "a table"), path.open("rb") as file:
        magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is in Excel's old .xls format; save it as .xlsx or .csv")
    if magic.startswith(b"PK\x03"):
        sheets = cells.workbook_rows(path)
        starts = {title: _header_index(rows, options) for title, rows in sheets.items()}
        fitting = [title for title, start in starts.items() if start is not None]
        fitting = [options.sheet] if options.sheet in fitting else fitting
        if len(fitting) > 1 or (
            fitting and options.sheet not in (None, fitting[0]) and len(sheets) > 1
        ):
            raise InputError(
                f"{path}: set tables.sheet to one of the sheets with points: {fitting}"
            )
        if fitting:
            rows = sheets[fitting[0]][starts[fitting[0]] :]
            return f"{path}, sheet {fitting[0]!r}", "", rows
        seen = [rows[0].cells for rows in sheets.values() if rows]
    else:
        text, best = read_text(path, options.encoding, notes), None
        for separator in cells.SEPARATORS:
            rows = cells.leading_rows(text, separator)
            if (start := _header_index(rows, options)) is not None and (
                # A title such as "X Y positions" splits at spaces, so those come last.
                best is None or (separator != " " and start < best[1])
            ):
                best = separator, start
        if best:
            with reading(path, "a table"):
                rows = list(cells.text_rows(text, best[0]))[best[1] :]
            if best[0] == " ":
                rows[0] = Row(rows[0].number, cells.joined_headings(rows[0].cells))
            return str(path), best[0], rows
        seen = [text.strip()[:200].split("\n")[:1]]
    raise InputError(
        f"{path}: no header names the coordinates, x and y (or longitude and latitude); "
        f"the file starts with {seen}"
    )


def _data_rows(
    rows: list[Row],
    header: Row,
    found: dict[int, Heading],
    used: list[int],
    separator: str,
    source: str,
    notes: list[str],
) -> list[Row]:
    """Return the rows of data, padded to the header's width. A row of units goes into `found`."""
    width = max(index for index, cell in enumerate(header.cells) if cell != "") + 1
    data: list[Row] = []
    for row in rows:
        first, filled = str(row.cells[0]), [cell for cell in row.cells if cell != ""]
        padded = row.cells + [""] * (width - len(row.cells))
        is_text = not any(cells.is_number(padded[index]) for index in used)
        is_name = 0 not in used and not first.startswith("# ") and not is_text  # such as "#12"
        if row.cells == header.cells or (first.startswith("#") and not is_name and first != "#N/A"):
            continue
        if is_text and not data:
            units = {i: headers.qualify(found[i].quantity, headers.words(padded[i])) for i in used}
            if any(heading.unit for heading in units.values()):
                found |= {i: unit for i, unit in units.items() if unit.unit or unit.unknown}
                continue
        if (is_text and len(filled) == 1 and first) or first.lower().rstrip(":") in SUMMARIES:
            notes.append(f"{source}, row {row.number}: skipped the remark {filled[0]!r:.60}")
            continue
        overflows = separator and any(cell != "" for cell in row.cells[len(header.cells) :])
        if overflows or (separator == " " and len(row.cells) != width):
            raise InputError(
                f"{source}, row {row.number}: has {len(row.cells)} values, but the header has "
                f"{width}; does a number or a name hold the separator {separator!r}?"
            )
        data.append(Row(row.number, padded))
    if not data:
        raise InputError(f"{source}: has a header, but no rows of data")
    return data


def _converted(values: FloatArray, heading: Heading, place: str) -> FloatArray:
    if heading.unknown:
        raise InputError(
            f"{place}: the unit {heading.unknown!r} is not known; use m, ft, km, °C, °F or K"
        )
    measured = heading.quantity in ("depth", "temperature", "cost")
    codes = MISSING_CODES + (MISSING_MEASUREMENTS if measured else ())
    if heading.quantity == "cost":
        codes = tuple(code for code in codes if code < 0)
    factor, offset = heading.unit or (1.0, 0.0)
    return np.where(
        np.isin(values, codes) | (np.abs(values) > 1e20), np.nan, values * factor + offset
    )


def _complete(
    columns: dict[str, FloatArray],
    optional: Sequence[str],
    rows: IntArray,
    source: str,
    options: Tables,
    notes: list[str],
) -> IntArray:
    """Return the indices of the points that have every required value; refuse impossible ones."""
    kept = np.ones(len(rows), dtype=bool)
    for quantity, values in columns.items():
        lowest = {"depth": 0.0, "cost": 0.0, "temperature": -273.15}.get(quantity, -np.inf)
        if (wrong := values < lowest).any():
            hint = "; depth is positive down from the ground" if quantity == "depth" else ""
            raise InputError(
                f"{source}, row {rows[wrong][0]}: the {quantity} {values[wrong][0]:g} is below "
                f"{lowest:g}{hint}"
            )
        if quantity not in optional and (missing := np.isnan(values)).any():
            kept &= ~missing
            if options.incomplete == "error" or not kept.any():
                raise InputError(
                    f"{source}, row {rows[missing][0]}: the {quantity} is missing (empty, NaN or a "
                    'missing-value code); set tables.incomplete = "skip" to leave such rows out'
                )
    if not kept.all():
        notes.append(f"{source}: skipped for missing values: {list_rows(rows[~kept])}")
    return np.flatnonzero(kept)


def _projected(
    longitude: FloatArray, latitude: FloatArray, crs: str | None, rows: IntArray, source: str
) -> tuple[FloatArray, FloatArray]:
    if (wrong := (np.abs(longitude) > 360) | (np.abs(latitude) > 90)).any():
        raise InputError(
            f"{source}, row {rows[wrong][0]}: longitude {longitude[wrong][0]:g} and latitude "
            f"{latitude[wrong][0]:g} are not degrees; if they are metres, call the columns x and "
            "y, or name them in tables.columns"
        )
    if crs is None:
        raise InputError(f"{source}: holds longitude and latitude, so the study needs basin.crs")
    return transform("EPSG:4326", crs, longitude, latitude)


def list_rows(rows: IntArray) -> str:
    """Name some rows, and count them all."""
    listed = ", ".join(map(str, rows[:8])) + (", ..." if len(rows) > 8 else "")
    return f"row {listed}" if len(rows) == 1 else f"{len(rows)} rows ({listed})"
