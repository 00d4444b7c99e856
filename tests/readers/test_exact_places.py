"""What a grid or a zone states of its place is used as it stands."""

import json
import sqlite3

import netCDF4
import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely

from perthoed.errors import InputError
from perthoed.readers.zones import inside, read_zones
from tests.support.surfaces import load
from tests.support.tables import rows

MAP = "EPSG:28350"
OLD_MAP = "EPSG:20350"  # about 200 m from it
WEST, SOUTH = 420_000.0, 6_470_000.0
FOOTPRINT = np.array([[WEST, WEST + 9000], [SOUTH, SOUTH + 9000]])


def moved(source, x, y, target=MAP):
    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x, y)


def with_shift(shift):
    """Return the study's system as text, with a stated shift to WGS 84."""
    text = pyproj.CRS(MAP).to_wkt("WKT1_GDAL")
    return text.replace('AUTHORITY["EPSG","7019"]]', f'AUTHORITY["EPSG","7019"]],TOWGS84[{shift}]')


def geotiff(values, crs, scale=1.0, offset=0.0):
    mapping = rasterio.Affine(1000, 0, WEST - 500, 0, -1000, SOUTH + 2500)
    shape = {"width": 3, "height": 3, "count": 1, "dtype": values.dtype}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", transform=mapping, crs=crs, **shape) as file:
            file.write(values, 1)
            file.scales = [scale]
            file.offsets = [offset]
        return memory.read()


def test_a_system_is_not_taken_for_the_nearest_code(tmp_path):
    system = "+proj=utm +zone=50 +south +ellps=GRS80 +towgs84=-80,120,60 +units=m"
    corner = load(tmp_path, geotiff(np.zeros((3, 3)), system)).extent(MAP)[:, 0]
    expected = moved(system, WEST - 500, SOUTH - 500)
    assert np.hypot(expected[0] - WEST + 500, expected[1] - SOUTH + 500) > 50
    np.testing.assert_allclose(corner, expected, atol=1)


@pytest.mark.parametrize("keys", [{}, {"nodata": -32768}])
def test_no_data_is_told_before_the_values_are_scaled(tmp_path, keys):
    values = np.full((3, 3), 40, dtype=np.int16)
    values[1, 1] = -32768
    horizon = load(tmp_path, geotiff(values, MAP, scale=0.25, offset=7), **keys)
    assert horizon.sample(np.array([[WEST + 1000, SOUTH + 1000]]), MAP) == pytest.approx(17)


def test_a_zone_may_be_named_beside_a_system_with_a_shift(tmp_path):
    (tmp_path / "surface.prj").write_text(with_shift("0,0,0,0,0,0,0"))
    corners = [f"{x} {y} 5" for x in FOOTPRINT[0] for y in FOOTPRINT[1]]
    horizon = load(tmp_path, rows("# UTM zone 50\nx y z", *corners))
    assert horizon.coverage_notes(FOOTPRINT, MAP) == ()
    np.testing.assert_allclose(horizon.extent(MAP), FOOTPRINT, atol=0.01)


def netcdf(x, y, z, units=("m", "m"), mapping=None):
    file = netCDF4.Dataset("grid", "w", memory=1, format="NETCDF3_CLASSIC")
    for name, values, unit in zip("xy", (x, y), units, strict=True):
        file.createDimension(name, len(values))
        file.createVariable(name, "f8", (name,))[:] = values
        file[name].units = unit
    file.createVariable("z", "f8", ("y", "x"))[:] = z(*np.meshgrid(x, y))
    if mapping:
        file.createVariable("system", "i4").setncatts(pyproj.CRS(OLD_MAP).to_cf())
        file["z"].grid_mapping = mapping
    return bytes(file.close())


@pytest.mark.parametrize("mapping", ["system", "system: x y"])
def test_a_grid_mapping_in_either_form(tmp_path, mapping):
    content = netcdf(*FOOTPRINT, lambda x, y: 0 * x - 900, mapping=mapping)
    corner = load(tmp_path, content).extent(MAP)[:, 0]
    np.testing.assert_allclose(corner, moved(OLD_MAP, WEST, SOUTH), atol=1)


def test_a_small_grid_with_a_long_header_is_refused_if_cut_short(tmp_path):
    content = netcdf(*FOOTPRINT, lambda x, y: 0 * x - 900, mapping="system")
    with pytest.raises(InputError, match="surface"):
        load(tmp_path, content[:-12])


def test_an_uneven_axis_is_not_made_even(tmp_path):
    x = WEST + np.cumsum([0] + [97] * 60 + [103] * 60)
    horizon = load(tmp_path, netcdf(x, FOOTPRINT[1], lambda x, y: -800 - 0.2 * (x - WEST)))
    assert horizon.sample(np.array([[WEST + 6000, SOUTH + 50]]), None) == pytest.approx(-2000)


@pytest.mark.parametrize("units", [("degree_E", "degree_N"), ("degreesE", "degreesN")])
def test_axes_in_degrees_by_any_of_their_names(tmp_path, units):
    content = netcdf([116.0, 117], [-32.0, -31], lambda x, y: -1000 * (x - 115), units)
    found = load(tmp_path, content).sample(np.array([moved("EPSG:4326", 116.25, -31.5)]), MAP)
    assert found == pytest.approx(-1250, abs=0.1)


def test_petrels_well_tops_in_feet(tmp_path):
    tops = [
        f'{x} {y} {level - (x - WEST) / 9} -999 {20 - level} Horizon "{name}" "Well {x:.0f}"'
        for x in FOOTPRINT[0]
        for y in FOOTPRINT[1]
        for name, level in (("Top Coal", -2000), ("Top Gneiss", -9000))
    ]
    head = "# Petrel well tops\n# Unit in X and Y direction: m\n# Unit in depth: ft\nVERSION 2"
    columns = "BEGIN HEADER\nX\nY\nZ\nTWT picked\nMD\nType\nSurface\nWell\nEND HEADER"
    horizon = load(tmp_path, rows(head, columns, *tops), horizon="Top Gneiss")
    found = horizon.sample(np.array([[WEST + 4500, SOUTH + 100]]), None)
    assert found == pytest.approx(-9500 * 0.3048)


def test_petrels_points_with_attributes(tmp_path):
    points = [f"{x} {y} -1500 0.2" for x in FOOTPRINT[0] for y in FOOTPRINT[1]]
    head = "# Petrel Points with attributes\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\nFLOAT,Porosity"
    horizon = load(tmp_path, rows(head, "END HEADER", *points))
    assert horizon.sample(np.array([[WEST + 10, SOUTH + 10]]), None) == pytest.approx(-1500)


SQUARE = shapely.box(WEST + 2000, SOUTH + 2000, WEST + 4000, SOUTH + 4000)
# Just within the square's north-east corner, and just beyond its south-west one.
PROBES = np.array([[WEST + 3970, SOUTH + 3970], [WEST + 1970, SOUTH + 1970]])


def ring_in(system):
    return np.column_stack(moved(MAP, *SQUARE.exterior.xy, target=system)).tolist()


def assert_is_the_square(path):
    assert inside(read_zones(path, MAP, FOOTPRINT).polygons, PROBES).tolist() == [True, False]


@pytest.mark.parametrize("holder", ["geometry", "feature", "collection"])
def test_a_geojson_system_counts_wherever_it_stands(workspace, holder):
    geometry = {"type": "Polygon", "coordinates": [ring_in(OLD_MAP)]}
    feature = {"type": "Feature", "properties": {}, "geometry": geometry}
    collection = {"type": "FeatureCollection", "features": [feature]}
    holders = {"geometry": geometry, "feature": feature, "collection": collection}
    holders[holder]["crs"] = {"type": "name", "properties": {"name": OLD_MAP}}
    assert_is_the_square(workspace.write("zone.geojson", json.dumps(collection)))


@pytest.mark.parametrize(
    "template",
    [
        "<Placemark><MultiPolygon>{}</MultiPolygon></Placemark>",
        '<Folder xsi:schemaLocation="kml22.xsd"><Placemark>{}</Placemark></Folder>',
    ],
)
def test_kml_that_is_not_quite_standard(workspace, template):
    corners = " ".join(f"{x},{y}" for x, y in ring_in("EPSG:4326"))
    ring = f"<LinearRing><coordinates>{corners}</coordinates></LinearRing>"
    body = template.format(f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>")
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'
    assert_is_the_square(workspace.write("zone.kml", text))


@pytest.mark.parametrize("undefined", [0, -1])
def test_a_geopackage_with_no_system_is_in_the_studys(tmp_path, undefined):
    path = tmp_path / "zone.gpkg"
    shapes = np.array([SQUARE.wkb], dtype=object)
    pyogrio.raw.write(path, shapes, [], [], geometry_type="Polygon", crs=MAP)
    with sqlite3.connect(path) as database:
        database.execute("update gpkg_contents set srs_id = ?", [undefined])
        database.execute("update gpkg_geometry_columns set srs_id = ?", [undefined])
    assert_is_the_square(path)
