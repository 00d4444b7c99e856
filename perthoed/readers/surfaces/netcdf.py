"""Grids in netCDF, as GMT writes them, old or new, and as the CF conventions have them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers import headers, remarks, statements
from perthoed.readers.statements import Stated
from perthoed.readers.surfaces.grids import check_size, grid_between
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

_FREE_TEXT = ("title", "description", "comment")


def matches(magic: bytes) -> bool:
    return magic.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def read(path: Path, options: SurfaceOptions) -> Surface:
    import netCDF4

    # From memory, the library refuses to read past the end; from a file it would pad with zeros.
    with netCDF4.Dataset("grid", memory=path.read_bytes()) as file:
        variables = file.variables
        data: Gridded | Scattered
        if {"x_range", "y_range", "dimension", "z"} <= variables.keys():
            variable = variables["z"]
            east = variables["x_range"]
            data = _old_grid(path, variables)
        else:
            variable = _grid_variable(path, variables, options.horizon)
            east, data = _grid(path, file, variable)
        said = [*_of_values(path, file, variable, options), *_of_map(path, file, variable, east)]
    return Surface(data, tuple(said))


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
    steps = [np.diff(axis) for axis in (x, y)]
    # Axes in single precision are even to a few per cent of a step alone.
    if all(each[0] and np.allclose(each, each.mean(), rtol=0.05) for each in steps):
        is_pixel = bool(getattr(file, "node_offset", getattr(variable, "node_offset", 0)))
        mean_steps = np.diag([each.mean() for each in steps])
        return east, Gridded(values, np.array([x[0], y[0]]), mean_steps, is_pixel)
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    return east, arranged(path, points, values.ravel())[0]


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
    if "degree" in unit and ("east" in unit or "north" in unit):
        return "longitude" if "east" in unit else "latitude"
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
    mappings = [file.variables.get(getattr(variable, "grid_mapping", "")), file]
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
    return [said, *named, Stated(horizontal=LENGTHS.get(" ".join(words(_unit_text(east)))))]
