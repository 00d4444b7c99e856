"""Surface files, one format a module.

GDAL reads the binary rasters. It has no driver for Irap, CPS-3 or GOCAD, takes ZMAP+ nodes for cell
edges and pads some truncated text grids with zeros, so those formats are parsed here.
"""

from perthoed.readers.surfaces.detection import read_surface
from perthoed.readers.surfaces.surface import Gridded, Scattered, Surface, SurfaceOptions

__all__ = ["Gridded", "Scattered", "Surface", "SurfaceOptions", "read_surface"]
