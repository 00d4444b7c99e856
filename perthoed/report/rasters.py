"""Write a map as a GeoTIFF."""

import warnings
from pathlib import Path

import numpy as np

from perthoed.processes.children import environment_kept
from perthoed.report.fields import Grid, Map, error_unit


def write_geotiff(folder: Path, shown: Map, grid: Grid, crs: str | None) -> None:
    """Each band has its name and its unit. NaN stands for no value."""
    with environment_kept():
        import rasterio

    bands = np.array(list(shown.bands.values()), dtype=np.float32)[:, ::-1]
    count, height, width = bands.shape
    (west, east), (south, north) = grid.bounds
    profile = {
        "driver": "GTiff",
        "count": count,
        "height": height,
        "width": width,
        "dtype": bands.dtype,
        "nodata": np.nan,
        "crs": crs,
        "transform": rasterio.transform.from_bounds(west, south, east, north, width, height),
    }
    # In memory, since GDAL gives a full disk no error that says so.
    with warnings.catch_warnings(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)  # cells of 1 m
        with memory.open(**profile) as raster:
            raster.write(bands)
            raster.descriptions = tuple(shown.bands)
            raster.units = [
                error_unit(shown.unit) if name == "std" else shown.unit for name in shown.bands
            ]
            raster.update_tags(TIFFTAG_IMAGEDESCRIPTION=shown.title)
        (folder / shown.file).write_bytes(memory.read())
