"""The shapes in a file of zones, in the file's own coordinates."""

import json
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import shapely

from perthoed.errors import InputError
from perthoed.readers.files import MAX_TEXT_BYTES, read_text, reading
from perthoed.readers.formats import archived_names, head_of, refuse_foreign
from perthoed.readers.isolation import isolated
from perthoed.readers.zones import kml
from perthoed.readers.zones.layer import Layer


def read_layers(path: Path) -> list[Layer]:
    head = head_of(path)
    # macOS adds a file of its own, named "._...", for each one that it zips.
    names = [name for name in archived_names(path) if not Path(name).name.startswith("._")]
    shapefiles = [name for name in names if name.lower().endswith(".shp")]
    documents = [name for name in names if name.lower().endswith(".kml")]
    if shapefiles or head.startswith((b"\x00\x00\x27\x0a", b"SQLite format 3")):
        layers = isolated(_through_gdal, "a file of polygons", path, shapefiles)
        return layers + _archived_kml(path, documents)
    if documents:
        return _archived_kml(path, documents)
    if kml.matches(head):
        with reading(path, "KML"):
            return kml.read(path, path.read_bytes())
    if not head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        refuse_foreign(path, "zones")
        raise InputError(
            f"{path}: is in no format that perthoed reads zones from: GeoJSON, Shapefile, "
            "GeoPackage or KML; ogr2ogr may convert it"
        )
    with reading(path, "GeoJSON"):
        document = json.loads(read_text(path))
        by_system = defaultdict(list)
        for crs, shape in _geojson_shapes(path, document, None):
            by_system[crs].append(shape)
        return [Layer("", crs, shapes) for crs, shapes in by_system.items()] or [
            Layer("", None, [])
        ]


def _geojson_crs(path: Path, document: dict[str, Any]) -> str | None:
    stated = document.get("crs")
    if not stated or isinstance(stated, str):
        return stated or None
    properties = stated.get("properties", {})
    if "code" in properties:
        return f"EPSG:{properties['code']}"
    if "name" not in properties:
        raise InputError(f'{path}: its crs is not given by a name, such as "EPSG:28350"')
    return str(properties["name"])


def _geojson_shapes(
    path: Path, node: dict[str, Any], crs: str | None
) -> Iterator[tuple[str | None, Any]]:
    """Yield each shape with its system. Any object may state one for all that it holds."""
    kind = node.get("type")
    if kind in (None, "Topology"):
        raise InputError(f"{path}: is JSON, but not GeoJSON; ogr2ogr may convert it")
    crs = _geojson_crs(path, node) or crs
    has_systems = any("crs" in each for each in node.get("geometries", ()))
    if kind == "FeatureCollection" or has_systems:
        for member in node["geometries" if has_systems else "features"]:
            yield from _geojson_shapes(path, member, crs)
    elif kind != "Feature":
        yield crs, shapely.geometry.shape(node)
    elif node["geometry"]:
        yield from _geojson_shapes(path, node["geometry"], crs)
    else:
        yield crs, None


def _through_gdal(path: Path, archived: list[str]) -> list[Layer]:
    import pyogrio

    sources = [f"/vsizip/{{{path.absolute()}}}/{name}" for name in archived] or [
        str(path.absolute())
    ]
    layers = []
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        for source in sources:
            for name, _ in pyogrio.list_layers(source):
                meta, _, geometries, _ = pyogrio.raw.read(source, layer=name, columns=[])
                if geometries is not None:
                    # A GeoPackage always has a system, and calls it so if it has none.
                    crs = None if re.match(r'\w+\["Undefined', meta["crs"] or "") else meta["crs"]
                    layers.append(Layer(name, crs, list(shapely.from_wkb(geometries))))
    # GDAL skips a shape that it cannot read, and may not even warn of it.
    if any(shape is None for layer in layers for shape in layer.shapes):
        cause = f" ({doubts[0].message})" if doubts else ""
        raise InputError(
            f"{path}: some of its features have no shape that can be read{cause}; if they are "
            "meant to be empty, remove them"
        )
    return layers


def _archived_kml(path: Path, names: list[str]) -> list[Layer]:
    if not names:
        return []
    with reading(path, "KML"), zipfile.ZipFile(path) as archive:
        if any(archive.getinfo(name).file_size > MAX_TEXT_BYTES for name in names):
            raise InputError(f"{path}: its KML is past the limit of {MAX_TEXT_BYTES >> 30} GiB")
        return [layer for name in names for layer in kml.read(path, archive.read(name))]
