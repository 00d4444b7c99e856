"""Tables that come as a pandas DataFrame or a GeoDataFrame.

Each is stored under the hash of its content, and then read like any file. So it gets a file's
checks, and a result can name it and be run again.
"""

import hashlib
import json
import math
import os
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.readers import headers
from perthoed.readers.files import read_text, reading
from perthoed.readers.formats import head_of
from perthoed.readers.rows import Row
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import Anchor, Sheet, find_header

_START = b'{"DataFrame": '


def stored(value: Any, folder: Path, label: str) -> Any:
    """Return a value with each DataFrame in it replaced by a file in a folder.

    `label` is what messages call the value.
    """
    if isinstance(value, Mapping):
        return {key: stored(item, folder, f"{label}.{key}") for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [stored(item, folder, f"{label}[{index}]") for index, item in enumerate(value)]
    # Told by their methods, so that other tables need no pandas.
    if hasattr(value, "geom_type") and hasattr(value, "to_frame"):
        value = value.to_frame("geometry")
    if not hasattr(value, "itertuples"):
        return value
    source = f"the DataFrame for {label}"
    if value.empty:
        raise InputError(f"{source}: is empty")
    if not getattr(value, "active_geometry_name", None):
        return _store(folder, _table(value, source))
    system = value.crs.to_wkt() if value.crs else ""
    if value.geom_type.isin(["Polygon", "MultiPolygon"]).any():
        zones = value.geometry.reset_index(drop=True).to_json(show_bbox=False)
        return _store(folder, json.loads(zones) | {"crs": system})
    return _store(folder, _table(_with_coordinates(value, source), source), system)


def matches(path: Path) -> bool:
    return head_of(path).startswith(_START)


def read(path: Path, options: TableOptions, anchor: Anchor) -> Sheet:
    """Return a stored table."""
    with reading(path, "a stored DataFrame"):
        table = json.loads(read_text(path))
        source = table["DataFrame"]
        header = Row(-1, table["columns"])
        numbered = map(Row, table["numbers"], table["rows"])
        rows = [row for row in numbered if any(cell != "" for cell in row.cells)]
    if find_header([header], options, anchor) is None:
        raise InputError(f"{source}: no columns name {anchor.description}; it has {header.cells}")
    return Sheet(source, "", header, rows)


def _with_coordinates(frame: Any, source: str) -> Any:
    """Return a frame whose points are columns, in the place of any that also give a position."""
    is_point = ((frame.geom_type == "Point") & ~frame.geometry.is_empty).to_numpy()
    if not is_point.all():
        raise InputError(
            f"{source}, row {_row_numbers(frame)[is_point.argmin()]}: its geometry is no point"
        )
    found = [headers.recognise(str(title)) for title in frame.columns]
    quantities = [heading.quantity if heading else "" for heading in found]
    is_kept = [
        quantity not in headers.COORDINATES and title != frame.active_geometry_name
        for quantity, title in zip(quantities, frame.columns, strict=True)
    ]
    east, north = ("longitude", "latitude") if frame.crs and frame.crs.is_geographic else ("x", "y")
    columns = {east: frame.geometry.x.to_numpy(), north: frame.geometry.y.to_numpy()}
    if frame.has_z.all() and not {"depth", "z", "elevation"} & set(quantities):
        columns["z"] = frame.geometry.z.to_numpy()
    return frame.loc[:, is_kept].assign(**columns)


def _table(frame: Any, source: str) -> dict[str, Any]:
    numbers = _row_numbers(frame)
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(named)
    # A second level of headings may hold the units.
    titles = [title if isinstance(title, tuple) else (title,) for title in frame.columns]
    values = frame.astype(object).where(frame.notna(), "")
    return {
        "DataFrame": source,
        "columns": [" ".join(map(str, parts)).strip() for parts in titles],
        "numbers": numbers,
        "rows": [[*map(_cell, row)] for row in values.itertuples(index=False, name=None)],
    }


def _row_numbers(frame: Any) -> list[int]:
    """Return the rows' numbers: the index if it is distinct integers, else their places."""
    index = frame.index
    is_numbered = index.dtype.kind == "i" and index.is_unique and not index.hasnans
    return [*map(int, index if is_numbered else range(len(index)))]


def _cell(value: Any) -> float | str:
    if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
        return str(value).strip()
    if isinstance(value, Integral):
        return int(value)
    return float(value) if math.isfinite(value) else str(value)


def _store(folder: Path, document: dict[str, Any], system: str = "") -> Path:
    content = json.dumps(document)
    digest = hashlib.sha256((content + system).encode()).hexdigest()
    path = folder / f"DataFrame-{digest[:16]}.json"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in ((path.with_suffix(".prj"), system), (path, content)):
            if text:
                partial = file.with_name(f".{file.name}-{os.getpid()}")  # others may read it
                partial.write_text(text, "utf-8")
                partial.replace(file)
    except OSError as error:
        raise InputError(f"{folder}: a DataFrame cannot be stored here: {error.strerror}") from None
    return path
