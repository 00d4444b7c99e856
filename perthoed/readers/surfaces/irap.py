"""Irap grids, as text or binary. They may be turned about a pivot."""

import re
import struct
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers.surfaces.grids import check_spacing, parse_values, shape_values
from perthoed.readers.surfaces.surface import Gridded, Surface

MARK = -996  # the first number of every file
NULL = 9_999_900.0


def matches_text(head: str) -> bool:
    return re.match(rf"{MARK}\s+\d+\s+\S+[ \t]+\S", head) is not None


def matches_binary(magic: bytes) -> bool:
    return magic[4:8] == MARK.to_bytes(4, signed=True)


def read_text(path: Path, text: str) -> Surface:
    *header, body = text.split(maxsplit=19)
    _, rows, x_step, y_step, x, _, y, _, columns, angle, *pivot = map(float, header[:12])
    values = parse_values(path, body, rows, columns)
    return _turned(path, values, (x, y), (x_step, y_step), angle, pivot)


def read_binary(path: Path) -> Surface:
    records = _fortran_records(path)
    _, rows, x, _, y, _, x_step, y_step = struct.unpack(">2i6f", records[0])
    columns, angle, *pivot = struct.unpack(">i3f", records[1])
    numbers = np.frombuffer(b"".join(records[3:]), ">f4").astype(float)
    values = shape_values(path, numbers, rows, columns)
    return _turned(path, values, (x, y), (x_step, y_step), angle, pivot)


def _fortran_records(path: Path) -> list[memoryview]:
    """Return the file's records, each of which lies between two big-endian copies of its length."""
    data = memoryview(path.read_bytes())
    records = []
    position = 0
    while position < len(data):
        start = position + 4
        length = data[position:start]
        end = start + int.from_bytes(length)
        if data[end : end + 4] != length:
            raise InputError(f"{path}: the Irap record at byte {position} is truncated or damaged")
        records.append(data[start:end])
        position = end + 4
    return records


def _turned(
    path: Path,
    values: FloatArray,
    origin: tuple[float, float],
    steps: tuple[float, float],
    degrees: float,
    pivot: list[float],
) -> Surface:
    """Turn the grid anticlockwise about the pivot. A negative y step flips its rows."""
    check_spacing(path, np.abs(steps))
    cosine = np.cos(np.radians(degrees))
    sine = np.sin(np.radians(degrees))
    rotation = np.array([[cosine, -sine], [sine, cosine]])
    turned_origin = pivot + rotation @ np.subtract(origin, pivot)
    values[values >= NULL] = np.nan
    return Surface(Gridded(values, turned_origin, rotation * steps))
