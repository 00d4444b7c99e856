"""Polygons on the map: GeoJSON, and through GDAL Shapefile, GeoPackage and KML."""

from perthoed.readers.zones.polygons import Zones, inside, read_zones

__all__ = ["Zones", "inside", "read_zones"]
