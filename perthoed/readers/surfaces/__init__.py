"""Surface files, one format a module.

GDAL reads the binary rasters. It has no Irap driver, takes ZMAP+ nodes for cell edges and pads
some truncated text grids with zeros, so those formats are parsed here.
"""

from perthoed.readers.surfaces.detection import read_surface
from perthoed.readers.surfaces.surface import Gridded, Scattered, Surface

__all__ = ["Gridded", "Scattered", "Surface", "read_surface"]
