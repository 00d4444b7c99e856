"""The binary rasters that GDAL reads: GeoTIFF, and Surfer 6 and 7."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.processes.children import environment_kept
from perthoed.readers import remarks, statements
from perthoed.readers.projection import exact_text
from perthoed.readers.statements import Stated
from perthoed.readers.surfaces.grids import check_size, without_packed_codes
from perthoed.readers.surfaces.surface import (
    Gridded,
    Surface,
    SurfaceOptions,
    named_one,
    stated_by_unit,
)
from perthoed.readers.units import words


def matches(magic: bytes) -> bool:
    return magic[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"DSBB", b"DSRB")


def read(path: Path, options: SurfaceOptions) -> Surface:
    with environment_kept():
        import rasterio

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a missing georeference is refused below
        # The environment registers GDAL's drivers, and has it report a vertical system.
        with (
            rasterio.Env(GTIFF_REPORT_COMPD_CS=True),
            rasterio.DatasetReader(path, driver=["GTiff", "GSBG", "GS7BG"]) as raster,
        ):
            if raster.transform.is_identity:
                raise InputError(f"{path}: is not georeferenced")
            check_size(path, raster.width * raster.height)
            names = [name or str(band) for band, name in enumerate(raster.descriptions, start=1)]
            band = named_one(path, names, options.horizon, "bands")
            return Surface(
                _grid(raster, band, options.nodata), tuple(_statements(path, raster, band, options))
            )


def _statements(path: Path, raster: Any, band: int, options: SurfaceOptions) -> list[Stated]:
    system = exact_text(raster.crs.to_wkt(), str(path)) if raster.crs else None
    said = [statements.of_crs(system, path)]
    tags = {key.lower(): value for key, value in (raster.tags() | raster.tags(band + 1)).items()}
    units = [raster.units[band], tags.pop("units", None), tags.pop("unit", None)]
    said += [stated_by_unit(unit, path, options.given) for unit in units if unit]
    description = raster.descriptions[band] or ""
    said.append(Stated(speaks_of_depth="depth" in words(description)))
    lines = [description, *(f"{key}: {value}" for key, value in tags.items())]
    # Free text may name the system of the data's source; the raster's own is in its keys.
    return said + [statements.of_values(each) for each in remarks.stated_in(lines, path)]


def _grid(raster: Any, band: int, code: float | None) -> Gridded:
    stored = raster.read(band + 1, masked=True).astype(float).filled(np.nan)
    pixel_to_map = np.reshape(raster.transform[:6], (2, 3))
    scale, offset = raster.scales[band], raster.offsets[band]
    return Gridded(
        values=without_packed_codes(stored * scale + offset, scale, offset, code),
        origin=pixel_to_map @ [0.5, 0.5, 1],  # the first pixel's centre
        steps=pixel_to_map[:, :2],
        cell_centred=raster.driver == "GTiff",
    )
