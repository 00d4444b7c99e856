"""The binary rasters that GDAL reads: GeoTIFF, and Surfer 6 and 7."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.readers import headers
from perthoed.readers.surfaces.surface import Gridded, Surface

MAX_NODES = 400_000_000


def matches(magic: bytes) -> bool:
    return magic[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"DSBB", b"DSRB")


def read(path: Path) -> Surface:
    import rasterio

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a missing georeference is refused by `_check`
        # The environment registers GDAL's drivers.
        with (
            rasterio.Env(),
            rasterio.DatasetReader(path, driver=["GTiff", "GSBG", "GS7BG"]) as raster,
        ):
            _check(path, raster)
            grid = _grid(raster)
            crs = raster.crs
            unit = raster.units[0]
    words = headers.words(unit or "")
    return Surface(
        grid,
        crs=crs.to_string() if crs else None,
        metres=headers.qualify("z", words).factor,
        celsius=headers.qualify("temperature", words).unit,
    )


def _check(path: Path, raster: Any) -> None:
    if raster.count != 1:
        raise InputError(f"{path}: has {raster.count} bands, but a surface has one")
    if raster.transform.is_identity:
        raise InputError(f"{path}: is not georeferenced")
    if raster.width * raster.height > MAX_NODES:
        raise InputError(f"{path}: has more than the limit of {MAX_NODES:,} nodes")


def _grid(raster: Any) -> Gridded:
    stored = raster.read(1, masked=True).astype(float).filled(np.nan)
    pixel_to_map = np.reshape(raster.transform[:6], (2, 3))
    return Gridded(
        values=stored * raster.scales[0] + raster.offsets[0],
        origin=pixel_to_map @ [0.5, 0.5, 1],  # the first pixel's centre
        steps=pixel_to_map[:, :2],
        cell_centred=raster.driver == "GTiff",
    )
