"""Grids in netCDF, as GMT writes them, old or new, and as the CF conventions have them."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers import headers, remarks, statements
from perthoed.readers.statements import Stated
from perthoed.readers.surfaces.grids import check_size, grid_between, without_packed_codes
from perthoed.readers.surfaces.points import arranged
from perthoed.readers.surfaces.surface import (
    Gridded,
    Scattered,
    Surface,
    SurfaceOptions,
    named_one,
    stated_by_unit,
)
from perthoed.readers.units import LENGTHS, words

# More than a block of the header, in bytes.
_PADDING = 1 << 16
_FREE_TEXT = ("title", "description", "comment")


def matches(magic: bytes) -> bool:
    return magic.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def read(path: Path, options: SurfaceOptions) -> Surface:
    with _opened(path.read_bytes()) as file:
        variables = file.variables
        data: Gridded | Scattered
        if {"x_range", "y_range", "dimension", "z"} <= variables.keys():
            variable = variables["z"]
            east = variables["x_range"]
            data = _old_grid(path, variables)
        else:
            variable = _grid_variable(path, variables, options.horizon)
            east, data = _grid(path, file, variable)
        scale, offset = getattr(variable, "scale_factor", 1), getattr(variable, "add_offset", 0)
        values = without_packed_codes(data.values, float(scale), float(offset), options.nodata)
        data = replace(data, values=values)
        said = [*_of_values(path, file, variable, options), *_of_map(path, file, variable, east)]
    return Surface(data, tuple(said))


def _opened(content: bytes) -> Any:
    """From memory, the library refuses to read past the end; from a file it pads with zeros."""
    import netCDF4

    try:
        return netCDF4.Dataset("grid", memory=content)
    except PermissionError:
        # The header's last block may pass the end of a sound file, whose values show no padding.
        file = netCDF4.Dataset("grid", memory=content + bytes(_PADDING))
        if not file.variables:
            raise
        with netCDF4.Dataset("padded", memory=content + b"\x01" * _PADDING) as other:
            for name in file.variables:
                if np.asarray(file[name][:]).tobytes() != np.asarray(other[name][:]).tobytes():
                    raise
        return file


def _grid_variable(path: Path, variables: Any, horizon: str | None) -> Any:
    grids = [
        variable
        for variable in variables.values()
        if len(_axes(variable)) == 2 and all(axis in variables for axis in _axes(variable))
    ]
    if not grids:
        raise InputError(
            f"{path}: is a netCDF or HDF5 file with no grid on an axis of x and one of y; convert "
            "the surface to GeoTIFF, as with gdal_translate"
        )
    return grids[named_one(path, [grid.name for grid in grids], horizon, "grids")]


def _axes(variable: Any) -> list[str]:
    lengths = zip(variable.dimensions, variable.shape, strict=True)
    return [name for name, length in lengths if length > 1]


def _filled(variable: Any) -> FloatArray:
    values: FloatArray = np.ma.filled(variable[:].astype(float), np.nan)
    return values


def _grid(path: Path, file: Any, variable: Any) -> tuple[Any, Gridded | Scattered]:
    """Return the variable of the eastward axis, and the data."""
    check_size(path, variable.size)
    north, east = (file.variables[name] for name in _axes(variable))
    values = _filled(variable).squeeze()
    if _quantity(north) in ("x", "longitude") or _quantity(east) in ("y", "latitude"):
        north, east, values = east, north, values.T
    x, y = _filled(east), _filled(north)
    steps = np.array([(axis[-1] - axis[0]) / (len(axis) - 1) for axis in (x, y)])
    columns, rows = ((axis - axis[0]) / step for axis, step in zip((x, y), steps, strict=True))
    if not all((np.diff(each) > 0).all() for each in (columns, rows)):
        points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        return east, arranged(path, points, values.ravel())[0]
    is_pixel = bool(getattr(file, "node_offset", getattr(variable, "node_offset", 0)))
    axes = (_evened(columns, east, steps[0]), _evened(rows, north, steps[1]))
    return east, Gridded(values, np.array([x[0], y[0]]), np.diag(steps), is_pixel, axes)


def _evened(places: FloatArray, axis: Any, step: float) -> FloatArray:
    """Return an axis in mean steps: whole ones, if just its stored precision keeps it from that."""
    whole = np.arange(len(places), dtype=float)
    precision = np.finfo(axis.dtype).eps if axis.dtype.kind == "f" else 0.0
    round_off = precision * np.abs(_filled(axis)).max() / abs(step)
    return whole if np.abs(places - whole).max() <= max(round_off, 1e-6) else places


def _old_grid(path: Path, variables: Any) -> Gridded:
    """The values are in one row, from the north-west."""
    columns, rows = variables["dimension"][:].tolist()
    values = _filled(variables["z"]).reshape(rows, columns)[::-1]
    limits = np.array([_filled(variables["x_range"]), _filled(variables["y_range"])])
    if not getattr(variables["z"], "node_offset", 0):
        return grid_between(path, values, *limits.ravel())
    steps = np.ptp(limits, axis=1) / (columns, rows)
    return Gridded(values, limits[:, 0] + steps / 2, np.diag(steps), cell_centred=True)


def _quantity(axis: Any) -> str:
    unit = str(getattr(axis, "units", "")).lower()
    if side := re.fullmatch(r"deg(?:rees?)?[ _]?(e|n)(?:ast|orth)?", unit):
        return "longitude" if side[1] == "e" else "latitude"
    if (standard := getattr(axis, "standard_name", "")) in ("longitude", "latitude"):
        return str(standard)
    heading = headers.recognise(axis.name) or headers.recognise(getattr(axis, "axis", ""))
    return heading.quantity if heading else ""


def _attribute(holder: Any, key: str) -> str:
    """Return an attribute in any letter case, or ""."""
    found = (name for name in holder.ncattrs() if name.lower() == key)
    return next((str(holder.getncattr(name)) for name in found), "")


def _unit_text(variable: Any) -> str:
    """GMT may give the unit in brackets after the long name, and fills an unset one with a word."""
    unit = _attribute(variable, "units")
    bracketed = re.search(r"[(\[](.*)[)\]]", f"{unit} {getattr(variable, 'long_name', '')}")
    if re.fullmatch(r"user_\w_unit|[xyz]|none|unknown|1|", unit.lower()):
        return bracketed[1] if bracketed else ""
    return bracketed[1] if bracketed and bracketed[1] in unit else unit


def _of_values(path: Path, file: Any, variable: Any, options: SurfaceOptions) -> list[Stated]:
    said = [stated_by_unit(_unit_text(variable), path, options.given)]
    if positive := _attribute(variable, "positive"):
        said.append(Stated(down=positive.lower() == "down"))
    names = [variable.name, *(getattr(variable, key, "") for key in ("long_name", "standard_name"))]
    said.append(Stated(speaks_of_depth=any("depth" in words(name) for name in names)))
    if any({"thickness", "isopach", "isochore"}.intersection(words(name)) for name in names):
        raise InputError(f"{path}: holds a thickness, and a surface needs levels")
    texts = [_attribute(each, key) for each in (file, variable) for key in _FREE_TEXT]
    of_values = [statements.of_values(each) for each in remarks.stated_in(texts, path)]
    return said + remarks.stated_in(names, path) + of_values


def _of_map(path: Path, file: Any, variable: Any, east: Any) -> list[Stated]:
    mappings = [_mapping(path, file, variable, east), file]
    keys = ("crs_wkt", "spatial_ref", "crs", "epsg_code")
    texts = [getattr(each, key) for each in mappings for key in keys if hasattr(each, key)]
    if not texts and hasattr(mappings[0], "grid_mapping_name"):
        import pyproj

        texts = [pyproj.CRS.from_cf(mappings[0].__dict__).to_wkt()]
    if texts:
        said = statements.of_crs(str(texts[0]), path)
    else:
        said = Stated(crs="EPSG:4326" if _quantity(east) == "longitude" else None)
    named = [] if texts else remarks.systems_in(_attribute(file, "projection"), path)
    unit = " ".join(words(_unit_text(east)))
    if unit and unit not in LENGTHS and not unit.startswith("deg"):
        raise InputError(f"{path}: the unit {unit!r} of its axis {east.name} is not known")
    return [said, *named, Stated(horizontal=LENGTHS.get(unit))]


def _mapping(path: Path, file: Any, variable: Any, east: Any) -> Any:
    """Return the variable of the grid's system. "crs: x y wgs: lat lon" names one for each pair."""
    stated = str(getattr(variable, "grid_mapping", "")).strip()
    pairs = re.findall(r"(\S+):((?:\s*[^\s:]+(?=\s|$))*)", stated)
    name = (
        next((name for name, axes in pairs if east.name in axes.split()), "") if pairs else stated
    )
    if name and name not in file.variables:
        raise InputError(f"{path}: names the grid_mapping {name!r}, and does not hold it")
    return file.variables.get(name)
