"""The temperature's cube as an xarray Dataset, after the CF conventions."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from perthoed.geology.horizon import cell_centres
from perthoed.report.fields import Cube
from perthoed.report.wording import taken_as_known
from perthoed.results.kinds import Assessment

if TYPE_CHECKING:
    import xarray

BANDS = {
    "mean": ("expected temperature", "degC"),
    "std": ("standard deviation of the temperature", "K"),
    "q10": ("temperature with a 10 % chance of a lower one", "degC"),
    "q90": ("temperature with a 90 % chance of a lower one", "degC"),
    "std_before": ("standard deviation of the temperature before drilling", "K"),
    "std_after": ("standard deviation of the temperature after drilling", "K"),
}
AXES = ("depth", "y", "x")
SYSTEM = "crs"


def as_dataset(cube: Cube, result: Assessment) -> "xarray.Dataset":
    """Return a copy of the cube's values, with their coordinates, units and system."""
    import xarray

    def described(title: str, unit: str) -> dict[str, str]:
        mapping = {"grid_mapping": SYSTEM} if result.crs else {}
        return {"long_name": title, "units": unit, **mapping}

    variables: dict[str, Any] = {
        name: (AXES, band.copy(), described(*BANDS[name])) for name, band in cube.bands.items()
    }
    coordinates = _coordinates(cube)
    if cube.chances:
        isotherms = sorted(cube.chances)
        chances = np.array([cube.chances[each] for each in isotherms])
        about = described("chance that the temperature reaches the isotherm", "1")
        variables["chance"] = (("isotherm", *AXES), chances, about)
        coordinates["isotherm"] = (
            "isotherm",
            isotherms,
            {"long_name": "isotherm", "units": "degC"},
        )
    variables["ground"] = (AXES[1:], cube.ground.copy(), described("elevation of the ground", "m"))
    if result.crs:
        import pyproj

        variables[SYSTEM] = ((), np.int32(0), pyproj.CRS(result.crs).to_cf())
    about = {
        "Conventions": "CF-1.8",
        "title": result.title,
        "source": f"perthoed {result.versions.perthoed}, {result.command}",
        "comment": taken_as_known(result),
    }
    return xarray.Dataset(variables, coordinates, about)


def write_cube(path: Path, cube: Cube, result: Assessment) -> None:
    dataset = as_dataset(cube, result)
    complete = {name: {"_FillValue": None} for name in dataset.coords}
    # SciPy's writer needs no HDF5, of which a process with DOLFINx has several already.
    path.write_bytes(dataset.to_netcdf(engine="scipy", encoding=complete))


def read_cube(path: Path) -> "xarray.Dataset":
    import xarray

    return xarray.load_dataset(path, engine="scipy")


def _coordinates(cube: Cube) -> dict[str, Any]:
    down = {"long_name": "depth below the ground", "units": "m", "positive": "down", "axis": "Z"}
    found = {"depth": ("depth", cube.depths.copy(), {"standard_name": "depth", **down})}
    titles = {"x": "easting", "y": "northing"}
    rows, cells = cube.grid.shape
    positions = cell_centres(cube.grid.bounds, [cells, rows])
    for name, centres in (("x", positions[:cells, 0]), ("y", positions[::cells, 1])):
        about = {"standard_name": f"projection_{name}_coordinate", "units": "m"}
        found[name] = (name, centres, {**about, "axis": name.upper(), "long_name": titles[name]})
    return found
