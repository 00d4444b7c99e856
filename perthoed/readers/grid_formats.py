"""Gridded surfaces: ESRI ASCII, GeoTIFF, Surfer, ZMAP+ and Irap.

GDAL reads the binary rasters. It has no Irap driver, takes ZMAP+ nodes for cell edges and pads
some truncated text grids with zeros, so those formats are parsed here.
"""

import re
import struct
import warnings
from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import InputError
from perthoed.readers import headers
from perthoed.readers.surface import Gridded, Surface

MAX_NODES = 400_000_000
IRAP_MARK, IRAP_NULL = -996, 9_999_900.0


def read_esri(path: Path, text: str) -> Surface:
    """Rows run from north to south. The corner keys give a cell's edge, the centre keys a node."""
    header, position = {}, 0
    entry = re.compile(r"\s*(?!nan\b)([a-z_]+)[ \t]+(\S+)[ \t]*\n", re.IGNORECASE)
    while match := entry.match(text, position):
        header[match[1].lower()], position = float(match[2].replace(",", ".")), match.end()

    def value(*keys: str) -> float:
        for key in keys:
            if key in header:
                return header[key]
        raise InputError(f"{path}: the ESRI ASCII header has no {keys[0]}")

    values = _numbers(path, text[position:].replace(",", "."), value("nrows"), value("ncols"))
    values[values == header.get("nodata_value")] = np.nan
    steps = np.array([value("cellsize", "dx"), value("cellsize", "dy")])
    origin = np.array([value("xllcorner", "xllcenter"), value("yllcorner", "yllcenter")])
    origin += steps / 2 * ["xllcorner" in header, "yllcorner" in header]
    return Surface(
        Gridded(values[::-1], origin, np.diag(_positive(path, steps)), cell_centred=True)
    )


def read_surfer(path: Path, text: str) -> Surface:
    """Rows run from south to north, between the nodes that the header gives."""
    *header, body = text.split(maxsplit=9)
    columns, rows, west, east, south, north = map(float, header[1:7])
    return _between(path, _numbers(path, body, rows, columns), west, east, south, north)


def read_zmap(path: Path, text: str) -> Surface:
    """Columns run from west to east, each from north to south, between the header's nodes."""
    parts = re.split(r"(?m)^\s*@.*$", re.sub(r"(?m)^\s*[!+].*$", "", text))
    if len(parts) < 3:
        raise InputError(f"{path}: the ZMAP+ header is not closed by a line with @")
    first, second, *_ = [line.split(",") for line in parts[1].split("\n") if line.strip()]
    rows, columns, west, east, south, north = map(float, second[:6])
    body, width, decimals = parts[2], int(first[0]), int(first[3])
    if len(body.split()) < rows * columns:  # fields of a fixed width may touch
        lines = [line.rstrip() for line in body.split("\n")]
        body = " ".join(
            line[at : at + width] for line in lines for at in range(0, len(line), width)
        )
    values = _numbers(path, body, columns, rows).T[::-1]
    for null in filter(str.strip, first[1:3]):
        values[np.isclose(values, float(null), rtol=1e-7, atol=0)] = np.nan
    if "." not in body and decimals:
        raise InputError(
            f"{path}: the ZMAP+ values have implied decimals; export them with a point"
        )
    return _between(path, values, west, east, south, north)


def read_irap_text(path: Path, text: str) -> Surface:
    *header, body = text.split(maxsplit=19)
    _, rows, x_step, y_step, x, _, y, _, columns, angle, *pivot = map(float, header[:12])
    return _irap(path, _numbers(path, body, rows, columns), (x, y), (x_step, y_step), angle, pivot)


def read_irap_binary(path: Path) -> Surface:
    """The file is big-endian Fortran records, each between two copies of its length."""
    data, records, position = memoryview(path.read_bytes()), [], 0
    while position < len(data):
        end = position + 4 + int.from_bytes(data[position : position + 4])
        if data[end : end + 4] != data[position : position + 4]:
            raise InputError(f"{path}: the Irap record at byte {position} is truncated or damaged")
        records.append(data[position + 4 : end])
        position = end + 4
    _, rows, x, _, y, _, x_step, y_step = struct.unpack(">2i6f", records[0])
    columns, angle, *pivot = struct.unpack(">i3f", records[1])
    values = _shaped(path, np.frombuffer(b"".join(records[3:]), ">f4").astype(float), rows, columns)
    return _irap(path, values, (x, y), (x_step, y_step), angle, pivot)


def read_raster(path: Path, drivers: list[str]) -> Surface:
    """Read a GeoTIFF or a binary Surfer grid."""
    import rasterio

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a missing georeference is refused below
        with rasterio.DatasetReader(path, driver=drivers) as raster:
            if raster.count != 1:
                raise InputError(f"{path}: has {raster.count} bands, but a surface has one")
            if raster.transform.is_identity:
                raise InputError(f"{path}: is not georeferenced")
            if raster.width * raster.height > MAX_NODES:
                raise InputError(f"{path}: has more than the limit of {MAX_NODES:,} nodes")
            values = raster.read(1, masked=True).astype(float).filled(np.nan)
            values = values * raster.scales[0] + raster.offsets[0]
            mapping, crs, unit = (
                np.reshape(raster.transform[:6], (2, 3)),
                raster.crs,
                raster.units[0],
            )
            centred = raster.driver == "GTiff"
    stated = headers.qualify("z", headers.words(unit or "")).unit
    grid = Gridded(values, mapping @ [0.5, 0.5, 1], mapping[:, :2], centred)
    return Surface(grid, crs.to_string() if crs else None, stated and stated[0])


def _irap(
    path: Path,
    values: FloatArray,
    origin: tuple[float, float],
    steps: tuple[float, float],
    degrees: float,
    pivot: list[float],
) -> Surface:
    """The grid is turned anticlockwise about the pivot. A negative y step flips its rows."""
    _positive(path, np.abs(steps))
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cosine, -sine], [sine, cosine]])
    values[values >= IRAP_NULL] = np.nan
    return Surface(Gridded(values, pivot + turn @ np.subtract(origin, pivot), turn * steps))


def _between(
    path: Path, values: FloatArray, west: float, east: float, south: float, north: float
) -> Surface:
    steps = np.array([east - west, north - south]) / np.maximum(np.array(values.shape[::-1]) - 1, 1)
    return Surface(Gridded(values, np.array([west, south]), np.diag(_positive(path, steps))))


def _positive(path: Path, steps: FloatArray) -> FloatArray:
    if not (steps > 0).all():
        raise InputError(f"{path}: the header gives the node spacing {steps.tolist()}")
    return steps


def _numbers(path: Path, text: str, rows: float, columns: float) -> FloatArray:
    return _shaped(path, np.array(text.split(), dtype=float), rows, columns)


def _shaped(path: Path, values: FloatArray, rows: float, columns: float) -> FloatArray:
    if len(values) != rows * columns or min(rows, columns) < 1:
        raise InputError(
            f"{path}: the header promises {rows:g} x {columns:g} values, but the file holds "
            f"{len(values)}; is it truncated?"
        )
    return values.reshape(int(rows), int(columns))
