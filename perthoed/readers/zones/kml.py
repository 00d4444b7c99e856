"""The shapes in KML, by folder.

GDAL's reader is not used. It takes a picture's frame for a polygon, forgets how folders nest, and
drops all but one of a placemark's polygons.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import shapely

from perthoed.errors import InputError
from perthoed.readers.zones.layer import Layer

_CONTAINERS = ("Document", "Folder")
_PICTURES = ("GroundOverlay", "PhotoOverlay")
# Geometries that are no area, and whose places do not matter, as they are refused.
_LINES = ("LineString", "LinearRing", "Track", "MultiTrack")


def matches(head: bytes) -> bool:
    return re.search(rb"<(\w+:)?kml\b", head.replace(b"\0", b"")) is not None


def read(path: Path, content: bytes) -> list[Layer]:
    root = _parsed(content)
    if root.find(".//NetworkLink") is not None:
        raise InputError(f"{path}: links to other KML files; save a copy that holds the polygons")
    return list(_layers(root, (path.stem,)))


def _parsed(content: bytes) -> ElementTree.Element:
    """Return the elements without their prefixes, which many exports do not declare."""
    builder = ElementTree.TreeBuilder()
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, keys: builder.start(tag.rpartition(":")[2], keys)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.Parse(content.lstrip(b" \t\r\n"), True)
    return builder.close()


def _layers(container: ElementTree.Element, names: tuple[str, ...]) -> Iterator[Layer]:
    if name := (container.findtext("name") or "").strip():
        names = (*names, name)
    shapes = [_shape(each) for each in container if _is_feature(each)]
    if shapes:
        yield Layer(names[-1], "EPSG:4326", shapes, within=names[:-1])
    for child in container:
        if child.tag in _CONTAINERS:
            yield from _layers(child, names)


def _is_feature(element: ElementTree.Element) -> bool:
    """Older KML lets a placemark have a tag of the file's own."""
    has_polygon = element.tag not in _CONTAINERS and element.find(".//Polygon") is not None
    return has_polygon or element.tag in ("Placemark", *_PICTURES)


def _shape(feature: ElementTree.Element) -> Any:
    parts = [] if feature.tag in _PICTURES else list(_geometries(feature))
    if sum(part.geom_type == "Polygon" for part in parts) < len(feature.findall(".//Polygon")):
        raise ValueError(f"a {feature.tag} holds a Polygon within an element that is no geometry")
    return shapely.GeometryCollection(parts) if parts else None


def _geometries(parent: ElementTree.Element) -> Iterator[Any]:
    for element in parent:
        if element.tag.startswith("Multi") and element.tag not in _LINES:
            yield from _geometries(element)
        elif element.tag == "Polygon":
            (shell,) = _rings(element, "outerBoundaryIs")
            yield shapely.Polygon(shell, _rings(element, "innerBoundaryIs"))
        elif element.tag in ("Point", "Model"):
            yield shapely.Point(0, 0)
        elif element.tag in _LINES:
            yield shapely.LineString([(0, 0), (1, 1)])


def _rings(polygon: ElementTree.Element, boundary: str) -> list[list[tuple[float, float]]]:
    rings = []
    for coordinates in polygon.iterfind(f"{boundary}//coordinates"):
        text = re.sub(r"\s*,\s*", ",", coordinates.text or "")
        corners = [corner.split(",") for corner in text.split()]
        if any(len(corner) not in (2, 3) for corner in corners):
            raise ValueError("a corner is not a longitude, a latitude and perhaps a height")
        rings.append([(float(corner[0]), float(corner[1])) for corner in corners])
    return rings
