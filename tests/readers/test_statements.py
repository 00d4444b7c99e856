"""What tables, surfaces and voxels say about themselves is used, or refused."""

import re

import numpy as np
import openpyxl
import pyproj
import pytest
import rasterio

import perthoed
from perthoed.errors import InputError
from perthoed.readers.tables import Column, TableOptions, read_table
from tests.support.meshes import BOX, IDS, load
from tests.support.surfaces import ESRI, FILES, PROBES, Z, netcdf, plane, raster, words, xyz
from tests.support.surfaces import load as load_surface
from tests.support.tables import read, rows

UTM = "EPSG:28350"
# One reading, at 402,000, 6,502,000 in MGA zone 50, 304.8 m down, at 50 °C.
READING = [402_000, 6_502_000, 304.8, 50]
AMG = pyproj.Transformer.from_crs(UTM, 20350, always_xy=True).transform(*READING[:2])
AGD = pyproj.Transformer.from_crs(UTM, 4203, always_xy=True).transform(*READING[:2])


@pytest.mark.parametrize(
    "text",
    [
        rows("x,y,Depth (ft bgs),T", "402000,6502000,1000,50"),
        rows("x,y,Depth,Depth unit,Temp,Temp units", "402000,6502000,1000,ft,122,degF"),
        rows("x,y,Depth,Unit,Temp,UOM", "402000,6502000,1000,feet,323.15,K"),
        rows("x,y,Depth,Temp,Unit", "402000,6502000,304.8,50,Lesueur"),
        rows("# Depths in feet; temperatures in °F", "x,y,depth,T", "402000,6502000,1000,122"),
        rows("# x, y in km, depth in ft", "x,y,depth,T", "402,6502,1000,50"),
        rows("Elevations in m, depths in ft", "x;y;depth;T", "402000;6502000;1000;50"),
        rows("x,y,depth,T", "402000,6502000,1000,50", "All depths are in feet"),
        rows("x,y,depth,T", "#m,m,ft,F", "402000,6502000,1000,122"),
        rows("# Wells deeper than 900 ft", "x,y,depth,T", "402000,6502000,304.8,50"),
        rows("# Depths converted from feet to metres", "x,y,depth,T", "402000,6502000,304.8,50"),
        rows("X (EPSG:20350),Y,depth,T", f"{AMG[0]},{AMG[1]},304.8,50"),
        rows("# CRS: EPSG:20350", "x,y,depth,T", f"{AMG[0]},{AMG[1]},304.8,50"),
        rows("x,y,EPSG,depth,T", f"{AMG[0]},{AMG[1]},20350,304.8,50"),
        rows("Lon (AGD84),Lat (AGD84),depth,T", f"{AGD[0]},{AGD[1]},304.8,50"),
        rows("lon,lat,Datum,depth,T", f"{AGD[0] - 360},{AGD[1]},AGD84,304.8,50"),
        rows("Easting_MGA94_Z50,Northing_MGA94_Z50,depth,T", "402000,6502000,304.8,50"),
        rows("x,y,MD (ftKB),KB (ft),GL (ft),T", "402000,6502000,1020,320,300,50"),
        rows("x,y,MD,KB height,T", "402000,6502000,310.8,6,50"),
        rows("x,y,TD,Depth,T,T error,Temp source", "402000,6502000,304.8,304.8,50,2,DST"),
        rows("# All measurements in feet and Fahrenheit", "x,y,depth,T", "402000,6502000,1000,122"),
        rows(
            "# Depth of test in feet; temperature data (°F)",
            "x,y,depth,T",
            "402000,6502000,1000,122",
        ),
        rows("# Depth to Ft Union, grid in km", "x,y,depth,T", "402000,6502000,304.8,50"),
        rows("# Temperature gradient in degF per 100 ft", "x,y,depth,T", "402000,6502000,304.8,50"),
        rows("x,y,depth,T,LengthUnits", "402000,6502000,1000,50,ft"),
        rows("lon,lat,SRS,depth,T", f"{AGD[0]},{AGD[1]},EPSG:4203,304.8,50"),
        rows("x,y,Depth (m b.g.l.),Corrected BHT (ºC)", "402000,6502000,304.8,50"),
        rows("x,y,RT,GL,MD,T", "402000,6502000,110,100,314.8,50"),
        rows("x,y,RT,MD,T", "402000,6502000,35,304.8,50"),
        rows("x,y,depth,Reference,KB,GL,T", "402000,6502000,314.8,KB,110,100,50"),
        rows("x,y,depth,Reference,T", "402000,6502000,304.8,North Sea atlas,50"),
    ],
)
def test_a_table_is_read_as_it_says(workspace, text):
    values, table = read(workspace.write("t.csv", text), UTM)
    np.testing.assert_allclose(values, [READING], atol=0.01)
    assert "took " in table.notes[-1] or "vertical" in table.notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("x,y,TD,Depth of test,T", "1,2,9,3,4"), "among ['TD', 'Depth of test']"),
        (rows("x,y,MD,TVDSS,T", "1,2,9,3,4"), "among ['MD', 'TVDSS']"),
        (rows("x,y,depth,BHT,BHT_corrected", "1,2,3,4,5"), "could be the temperature"),
        (rows("x,y,depth,T,Horner temp", "1,2,3,4,5"), "could be the temperature"),
        (rows("x,y,depth,BHT,Tcorr", "1,2,3,4,5"), "could be the temperature"),
        (rows("x,y,MD,Subsea,T", "1,2,9,3,4"), "among ['MD', 'Subsea']"),
        (rows("x,y,TD,Z,T", "1,2,9,-3,4"), "at 'TD', or at 'Z'"),
        (rows("x,y,MD,KB,GL,T", "1,2,900,8,100,4"), "row 2: the kelly bushing, at 8 m"),
        (rows("x,y,Bottom X,Bottom Y,depth,T", "1,2,3,4,5,6"), "could be the x"),
        (rows("# depths in m", "x,y,Depth (ft),T", "1,2,3,4"), "contradicts itself"),
        (rows("x,y,Depth,Depth unit,T", "1,2,3,fathoms,4"), "row 2, column 'Depth unit'"),
        (rows("x,y,Depth (ms),T", "1,2,3,4"), "travel times"),
        (rows("X (AGD84),Y (AGD84),depth,T", "1,2,3,4"), "names the datum AGD84"),
        (rows("x,y,UTM zone,depth,T", "1,2,51,3,4"), "names the zone 51"),
        (rows("x,y,TVDSS,T", "1,2,-300,4"), "below sea level are negative"),
        (rows("x,y,depth,Depth ref,T", "1,2,3,casing,4"), "is not the ground, KB or sea level"),
    ],
)
def test_a_table_that_leaves_doubt_is_refused(workspace, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(workspace.write("t.csv", text), UTM)


@pytest.mark.parametrize("name", ["t.prj", "t.PRJ", "t.csv.prj"])
def test_a_prj_beside_a_table(workspace, name):
    workspace.write(name, pyproj.CRS(20350).to_wkt("WKT1_ESRI"))
    path = workspace.write("t.csv", rows("x,y,depth,T", f"{AMG[0]},{AMG[1]},304.8,50"))
    np.testing.assert_allclose(read(path, UTM)[0], [READING], atol=0.01)


def test_units_and_systems_may_differ_from_row_to_row(workspace):
    lines = [f"{AMG[0]},{AMG[1]},20350,1000,ft,50", "402000,6502000,28350,304.8,m,50"]
    path = workspace.write("t.csv", rows("x,y,EPSG,depth,depth_unit,T", *lines))
    np.testing.assert_allclose(read(path, UTM)[0], [READING] * 2, atol=0.01)


def test_the_study_names_any_column_with_its_unit(workspace):
    path = workspace.write("t.csv", rows("a,b,c,d,e", f"{AGD[0]},{AGD[1]},1000,122,1.8"))
    columns = {
        "longitude": Column("a"),
        "latitude": Column("b"),
        "depth": Column("c", "ft"),
        "temperature": Column("d", "°F"),
        "std": Column("e"),
    }
    options = TableOptions(columns=columns, crs="EPSG:4203")
    table = read_table(path, options, UTM, ["depth", "temperature"], ["std"])
    found = [table.columns[key][0] for key in ("x", "y", "depth", "temperature", "std")]
    np.testing.assert_allclose(found, [*READING, 1], atol=0.01)
    assert "depth from 'c' (ft below the ground)" in table.notes[-1]


def test_depths_below_the_rig_and_the_sea_meet_the_models_ground(workspace):
    lines = ["350000,6650000,1510,KB,1010", "360000,6650000,500,MSL,", "370000,6650000,1500,GL,"]
    workspace.write("wells.csv", rows("x,y,depth,Depth reference,KB", *lines))
    result = workspace.open(constraints={"existing": "wells.csv"}).check()
    assert [well.z for well in result.existing] == pytest.approx([-500] * 3)


@pytest.mark.parametrize("kb", [0, -999])
def test_a_stand_in_for_the_rigs_elevation_is_not_used(workspace, kb):
    path = workspace.write("t.csv", rows("x,y,MD,KB,GL,T", f"402000,6502000,304.8,{kb},600,50"))
    values, table = read(path, UTM)
    np.testing.assert_allclose(values, [READING])
    assert "were taken as below the ground" in table.notes[-1]


def test_costs_in_one_currency(workspace):
    def costs(*cells):
        path = workspace.write("t.csv", rows("x,y,cost", *(f'1,2,"{cell}"' for cell in cells)))
        return read_table(path, TableOptions(), None, optional=["cost"]).columns["cost"].tolist()

    assert costs("€1,500,000", "2,000,000.5 €") == [1.5e6, 2_000_000.5]
    with pytest.raises(InputError, match="several currencies"):
        costs("$1", "€2")


def test_a_formula_with_no_stored_value_is_named(tmp_path):
    book = openpyxl.Workbook()
    for row in (["x", "y", "depth", "T", "note"], [1, 2, 3, 4, "=A2"], [5, 6, "=C2*2", 8]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="cell C3: holds a formula"):
        read(tmp_path / "t.xlsx")


def tagged_raster(unit=None, **options):
    with rasterio.MemoryFile() as memory, rasterio.MemoryFile(raster(**options)) as plain:
        with plain.open() as source, memory.open(**source.profile) as file:
            file.write(source.read())
            file.units = [unit or ""]
        return memory.read()


FEET_DOWN = -Z / 0.3048


def in_feet_down(header, template="{x},{y},{z}"):
    nodes = ((1000 + 100 * x, 5000 + 100 * y, FEET_DOWN[y, x]) for y, x in np.ndindex(4, 5))
    return rows(header, *(template.format(x=x, y=y, z=z, up=-z) for x, y, z in nodes))


@pytest.mark.parametrize(
    "content",
    [
        in_feet_down("X,Y,Elev_ft_msl", "{x},{y},{up}"),
        in_feet_down("POINT_Y,POINT_X,Top (ft TVDSS)", "{y},{x},{z}"),
        in_feet_down("x,y,depth,depth unit", "{x},{y},{z},ft"),
        in_feet_down("# Z units: feet\n# z is positive down", "{x} {y} {z}"),
        in_feet_down("# x, y, depth_ft", "{x} {y} {z}"),
        xyz("{x} {y} {z}") + "\n999.0 999.0 999.0",
        FILES["zmap"]
        .replace("! note", "! Depths in feet")
        .replace(words(Z[::-1].T), words(FEET_DOWN[::-1].T)),
        ESRI + "NODATA_value null\n" + words(Z[::-1]),
        tagged_raster("ft", values=-FEET_DOWN),
        tagged_raster(values=-Z, crs="EPSG:32631+5715"),
        tagged_raster("m bsl", values=-Z),
        netcdf(Units="km", comment="positive down"),
        in_feet_down("x,y,Z_TVDSS_ft"),
        in_feet_down("# Top Lesueur depth structure (ft)", "{x} {y} {z}"),
        in_feet_down("# Top Lesueur, feet below sea level", "{x} {y} {z}"),
    ],
    ids=range(15),
)
def test_a_surface_is_read_as_it_says(tmp_path, content):
    np.testing.assert_allclose(
        load_surface(tmp_path, content).sample(PROBES, None), plane(*PROBES.T)
    )


ARC_INFO = "Projection UTM\nZone 13\nDatum WGS84\nUnits METERS\nZunits FEET\nParameters\n"


@pytest.mark.parametrize(
    ("name", "text", "sign"),
    [
        ("surface.PRJ", pyproj.CRS("EPSG:32613+8228").to_wkt("WKT1_ESRI"), -1),
        ("surface.prj", pyproj.CRS("EPSG:32613+8051").to_wkt(), 1),
        ("surface.prj", ARC_INFO, -1),
    ],
    ids=["height in feet", "depth in feet", "Arc/Info"],
)
def test_a_prj_gives_the_vertical_unit_and_direction_too(workspace, name, text, sign):
    workspace.write(name, text)
    horizon = load_surface(workspace.folder, ESRI + words(sign * FEET_DOWN[::-1]))
    np.testing.assert_allclose(horizon.sample(PROBES, None), plane(*PROBES.T))
    assert horizon.crs == "EPSG:32613"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (xyz("{x},{y},{z}", "X,Y,TWT_ms\n"), "travel times"),
        (xyz("{x} {y} {z}", "# Z units: ms\n"), "travel times"),
        (tagged_raster("ms"), "travel times"),
        (tagged_raster("furlong"), "'furlong' of its values is not known"),
        (xyz("{y},{x},{z}", "a,b,c\n"), "not clear which of"),
        (xyz("{x},{y},{z},0", "x,y,z,Depth of top\n"), "several columns could be"),
        (xyz("{x} {y} {z}") + "\n" + xyz("{x} {y} 0"), "holds several surfaces"),
        (FILES["zmap"].replace(f"{Z[0, 0]}", "-23755"), "implied decimals"),
        (xyz("{x} {y} {z}", "# TWT picked from 2D seismic\n"), "travel times"),
    ],
    ids=range(9),
)
def test_a_surface_that_leaves_doubt_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load_surface(tmp_path, content)


def test_voxels_with_further_columns_in_feet_and_depths(workspace):
    x, y, z = BOX.points[BOX.cells].mean(axis=1).T
    table = np.column_stack([np.arange(len(x)), y, x, -z / 0.3048, 0 * x + 2.5, IDS.T.ravel()])
    path = workspace.table("block.csv", "block_id,Northing,Easting,Depth (ft),rho,Lithology", table)
    mesh = load(path, ([7, 8], [3]), "voxels")
    np.testing.assert_array_equal(mesh.layers, BOX.layers)
    np.testing.assert_allclose(mesh.points, BOX.points, atol=1e-6)


def flat_study(workspace, **basin):
    layers = [{"name": "rock", "conductivity": 2}]
    return workspace.open(basin={"top": 0, "bottom": -4000} | basin, layers=layers).check()


def test_a_distorted_map_and_a_map_in_feet_get_warnings(workspace):
    extent = {"x": [0, 2e4], "y": [9e6, 9.02e6]}
    assert "scale is off by up to" in flat_study(workspace, crs="EPSG:3857", **extent).notes[0]
    (workspace.folder / "dem.tif").write_bytes(
        raster(values=0 * Z, corner=(3.1e6, 1.7e6), step=5000, crs="EPSG:2232")
    )
    assert "gives no unit" in flat_study(workspace, top="dem.tif", crs="EPSG:26913").notes[0]


def test_longitudes_wrap_and_bare_degrees_are_refused(workspace):
    workspace.write(
        "dem.asc", "ncols 2\nnrows 2\nxllcorner 255\nyllcorner 40\ncellsize 0.1\n7 7 7 7"
    )
    result = flat_study(workspace, top={"file": "dem.asc", "crs": "EPSG:4326"}, crs="EPSG:32613")
    assert result.extent[2][1] == pytest.approx(7)
    assert float(re.search(r"under ([\d.]+)%", result.notes[0])[1]) < 1
    for crs in ({"crs": "EPSG:32613"}, {}):
        with pytest.raises(InputError, match="look like degrees"):
            flat_study(workspace, top="dem.asc", **crs)


def test_one_system_in_two_spellings(workspace):
    grid = "ncols 2\nnrows 2\nxllcorner 1870000\nyllcorner 5715000\ncellsize 2500\n"
    workspace.write("top.asc", grid + "0 0 0 0")
    workspace.write("base.asc", grid + "-4000 " * 4)
    workspace.write("base.prj", pyproj.CRS(2193).to_wkt("WKT1_ESRI"))
    top = {"file": "top.asc", "crs": "EPSG:2193"}
    assert flat_study(workspace, top=top, bottom="base.asc").crs == "EPSG:2193"


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\x1f\x8b\x08\0", "compressed archive"),
        (b"# vtk DataFile Version 3.0\n", "legacy format"),
        (b"GOCAD Voxet 1\n", "GOCAD volume"),
        (b"north: 10\nsouth: 0\n", "GRASS"),
        (b"%PDF-1.4", "PDF"),
    ],
)
def test_a_sound_file_in_another_format_is_named(tmp_path, content, name):
    (path := tmp_path / "surface.dat").write_bytes(content)
    for reader in (lambda: load_surface(tmp_path, content), lambda: read(path), lambda: load(path)):
        with pytest.raises(InputError, match=name) as refusal:
            reader()
        assert not re.search("damaged|truncated", str(refusal.value))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp1250"])
def test_a_study_keeps_its_names_or_says_what_was_assumed(workspace, encoding):
    name = "Kříd" if encoding == "cp1250" else "Grès"
    path = workspace.study()
    path.write_bytes(path.read_text().replace("Upper", name).encode(encoding))
    result = perthoed.Study(path).check()
    is_said = any("read as Windows-1252" in note for note in result.notes)
    assert is_said == encoding.startswith("cp")
    assert result.study.layers[0].name == name or encoding == "cp1250"


@pytest.mark.parametrize("name", ["dem.tfw", "dem.PRJ", "dem.tif.aux.xml"])
def test_a_repeated_run_notices_a_file_beside_a_surface(workspace, name):
    (workspace.folder / "dem.tif").write_bytes(raster(values=0 * Z, step=2000))
    layers = [{"name": "rock", "conductivity": 2}]
    workspace.run(basin={"top": "dem.tif"}, layers=layers, flux={"degree": 0})
    perthoed.Study(workspace.out / "result.json")
    workspace.write(name, "1")
    with pytest.raises(InputError, match=r"dem\.tif has changed"):
        perthoed.Study(workspace.out / "result.json")
