"""Excluded and included areas, in every format."""

import json
import zipfile

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from perthoed.errors import InputError
from perthoed.readers.projection import transform
from perthoed.readers.zones import inside, read_zones
from tests.support.damage import damaged
from tests.support.zones import SQUARES, write_zones

UTM = "EPSG:32750"
FOOTPRINT = np.array([[4e5, 6e5], [6.5e6, 6.7e6]])
# In one of the squares, in both, and in neither.
POINTS = np.column_stack(
    transform("EPSG:4326", UTM, np.array([116.9, 117.05, 117.25]), np.array([-31.1, -30.95, -31.1]))
)


def hits(path, **options):
    return inside(read_zones(path, UTM, FOOTPRINT, **options).polygons, POINTS).tolist()


@pytest.mark.parametrize("suffix", [".geojson", ".shp", ".zip", ".gpkg", ".kml"])
def test_every_format_keeps_an_overlap(tmp_path, suffix):
    path = (tmp_path / "zones").with_suffix(suffix)
    write_zones(
        path.with_suffix(".shp") if suffix == ".zip" else path, [shapely.MultiPolygon(SQUARES)]
    )
    assert hits(path) == [True, True, False]


def test_an_outline_that_loops_over_itself_keeps_the_loop(workspace):
    loop = [(0, 0), (4, 0), (4, 3), (1, 3), (1, 1), (3, 1), (3, 4), (0, 4), (0, 0)]
    ring = [[45e4 + 1e4 * x, 655e4 + 1e4 * y] for x, y in loop]
    path = workspace.write("z.json", json.dumps({"type": "Polygon", "coordinates": [ring]}))
    assert inside(read_zones(path, UTM, FOOTPRINT).polygons, np.array([[47e4, 657e4]])).all()


def kml_polygon(square):
    """Its ring is left open, as some programs leave it."""
    corners = " ".join(f"{x}, {y},0" for x, y in square.exterior.coords[:-1])
    ring = f"<LinearRing><coordinates>{corners}</coordinates></LinearRing>"
    return f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"


WEST, EAST = (f"<Placemark>{kml_polygon(square)}</Placemark>" for square in SQUARES)
PICTURE = "<GroundOverlay><LatLonBox><north>0</north><south>-40</south><east>120</east><west>110"
PICTURE += "</west></LatLonBox></GroundOverlay>"


@pytest.mark.parametrize(
    "body",
    [
        f"{WEST}{EAST}{PICTURE}",
        f"{WEST}<Folder><name>National</name>{EAST}</Folder>",
        f"{WEST}</Folder><Folder><name>Parks</name>{EAST}",
        f"<Placemark>{''.join(map(kml_polygon, SQUARES))}</Placemark><Placemark/>",
    ],
    ids=["picture", "subfolder", "namesake", "two in one"],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_folder_in_kml_counts_with_all_its_polygons_and_nothing_else(tmp_path, body, encoding):
    other = f"<Placemark>{kml_polygon(shapely.box(110, -40, 120, -20))}</Placemark>"
    folders = f"<Folder><name>Parks</name>{body}</Folder><Folder>{other}</Folder>"
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    (tmp_path / "zones.kml").write_text(text, encoding)
    zones = read_zones(tmp_path / "zones.kml", UTM, FOOTPRINT, layer="Parks").polygons
    assert (inside(zones, POINTS).tolist(), len(zones)) == ([True, True, False], 2)


def test_files_that_come_with_a_shapefile_do_no_harm(tmp_path):
    write_zones(tmp_path / "zones.shp")
    with zipfile.ZipFile(tmp_path / "zones.zip", "a") as archive:
        archive.writestr("__MACOSX/in/._zones.shp", bytes(100))
    assert hits(tmp_path / "zones.zip") == [True, True, False]
    (tmp_path / "zones.prj").write_text(pyproj.CRS(UTM).to_wkt("WKT1_ESRI"))
    assert hits(write_zones(tmp_path / "zones.kml")) == [True, True, False]


def test_the_layers_of_a_geopackage(tmp_path):
    path = write_zones(tmp_path / "z.gpkg", SQUARES[:1], layer="park")
    write_zones(path, SQUARES[1:], layer="town", append=True)
    assert hits(path) == [True, True, False]
    write_zones(path, [shapely.Point(117, -31)], layer="wells", append=True)
    with pytest.raises(InputError, match=r"layer 'wells', feature 1: is a Point.*name the layer"):
        hits(path)
    assert hits(path, layer="town") == [False, True, False]


@pytest.mark.parametrize(
    "rings",
    [[(179.9, 180), (-180, -179.9)], [(179.9, -179.9)], [(179.9, 180.1)]],
    ids=["cut", "across", "past 180"],
)
def test_a_zone_on_the_180th_meridian(workspace, rings):
    shape = shapely.MultiPolygon([shapely.box(west, -17, east, -16) for west, east in rings])
    path = workspace.write("z.json", shapely.to_geojson(shape))
    longitudes = np.array([179.85, 179.95, -179.95, -179.85])
    points = np.column_stack(transform("EPSG:4326", "EPSG:3460", longitudes, np.full(4, -16.6)))
    footprint = np.array([[2.11e6, 2.16e6], [4.02e6, 4.07e6]])
    zones = read_zones(path, "EPSG:3460", footprint)
    assert inside(zones.polygons, points).tolist() == [False, True, True, False]


@settings(max_examples=8)
@given(st.sampled_from([".geojson", ".shp", ".gpkg", ".kml"]), st.integers(0, 10**6))
def test_damaged_zones_are_read_or_refused(tmp_path_factory, suffix, seed):
    path = write_zones(tmp_path_factory.mktemp("zones") / f"damaged{suffix}")
    path.write_bytes(damaged(path.read_bytes(), seed))
    try:
        polygons = read_zones(path, UTM, FOOTPRINT).polygons
    except InputError as error:
        assert path.name in str(error)  # noqa: PT017
    else:
        assert shapely.is_valid(polygons).all()


def test_zones_in_degrees_with_a_hole(workspace):
    def ring(radius):
        return [
            [117 + radius * dx, -31 + radius * dy]
            for dx, dy in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))
        ]

    shapes = [
        {"type": "Polygon", "coordinates": [ring(0.2), ring(0.1)]},
        None,
        {"type": "Polygon", "coordinates": [[[-63, 0], [-62, 0], [-62, 1], [-63, 0]]]},
    ]
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    path = str(
        workspace.write(
            "zones.geojson", json.dumps({"type": "FeatureCollection", "features": features})
        )
    )
    footprint = np.array([[4e5, 6e5], [6.5e6, 6.7e6]])
    points = np.array(
        transform("EPSG:4326", "EPSG:32750", np.array([117, 117.15, 117.3]), np.full(3, -31.0))
    ).T
    zones = read_zones(path, "EPSG:32750", footprint)
    assert inside(zones.polygons, points).tolist() == [False, True, False]
    with pytest.raises(InputError, match=r"needs basin\.crs"):
        read_zones(path, None, footprint)
    point = workspace.write("p.json", '{"type": "Point", "coordinates": [1, 2]}')
    with pytest.raises(InputError, match="is a Point"):
        read_zones(point, None, footprint)
