"""Areas, in every format."""

import zipfile

import numpy as np
import pyogrio
import shapely

# Two squares that overlap, in degrees.
SQUARES = [shapely.box(116.8, -31.2, 117.1, -30.9), shapely.box(117, -31, 117.3, -30.7)]


def write_zones(path, shapes=SQUARES, **options):
    kind = shapes[0].geom_type
    options |= {"driver": "KML"} if path.suffix == ".kml" else {}
    geometry = shapely.to_wkb(np.array(shapes, dtype=object))
    pyogrio.raw.write(path, geometry, [], [], geometry_type=kind, crs="EPSG:4326", **options)
    if path.suffix == ".shp":
        with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
            for suffix in (".shp", ".shx", ".dbf", ".prj"):
                archive.write(path.with_suffix(suffix), f"in/zones{suffix}")
    return path
