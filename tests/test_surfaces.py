"""Surface files, and the rules for gaps, units and crossings."""

import json
import struct

import netCDF4
import numpy as np
import pytest
import rasterio
from damage import damaged
from hypothesis import given, settings
from hypothesis import strategies as st

from perthoed.errors import InputError
from perthoed.geology.horizon import read_horizon
from perthoed.readers.projection import transform
from perthoed.readers.zones import inside, read_zones
from perthoed.study.schema import Tables
from perthoed.study.values import SurfaceFile

X, Y = np.meshgrid(1000 + 100 * np.arange(5), 5000 + 100 * np.arange(4))
PROBES = np.random.default_rng(0).uniform([1000, 5000], [1400, 5300], (20, 2))
FOOTPRINT = np.array([[1000, 1400], [5000, 5300]])


def plane(x, y):
    return -2000.5 + 0.25 * x - 0.125 * y


Z = plane(X, Y)


def words(values):
    return "\n".join(" ".join(map(str, row)) for row in values) + "\n"


def xyz(template, header=""):
    lines = [
        template.format(x=x, y=y, z=z, n=n)
        for n, (x, y, z) in enumerate(zip(X.flat, Y.flat, Z.flat, strict=True))
    ]
    return header + "\n".join(lines[::-1] if "{n}" not in template else lines)


def irap_binary():
    def record(layout, *values):
        body = struct.pack(layout, *values)
        return len(body).to_bytes(4) + body + len(body).to_bytes(4)

    head = record(">2i6f", -996, 4, 1000, 1400, 5000, 5300, 100, 100) + record(
        ">i3f", 5, 0, 1000, 5000
    )
    return head + record(">7i", *[0] * 7) + b"".join(record(">5f", *row) for row in Z)


def raster(driver="GTiff", values=Z, corner=(950, 5350), step=100, **options):
    mapping = rasterio.Affine(step, 0, corner[0], 0, -step, corner[1])
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver=driver, width=5, height=4, count=1, dtype="float64", transform=mapping, **options
        ) as file:
            file.write(values[::-1], 1)
        return memory.read()


def netcdf(old=False, **attributes):
    file = netCDF4.Dataset("grid", "w", memory=1, format="NETCDF3_CLASSIC")
    if old:
        ranges = {"x_range": [1000, 1400], "y_range": [5000, 5300], "dimension": [5, 4]}
        variables = {name: (("side",), pair) for name, pair in ranges.items()}
        variables["z"] = ("xysize",), Z[::-1].ravel()
    else:
        variables = {
            "x": (("x",), X[0]),
            "y": (("y",), Y[::-1, 0]),
            "z": (("y", "x"), -Z[::-1] / 1000),
        }
    for name, (axes, values) in variables.items():
        if axes[0] not in file.dimensions:
            file.createDimension(axes[0], len(values))
        file.createVariable(name, "i4" if name == "dimension" else "f8", axes)[:] = values
    file["z"].setncatts(attributes)
    return bytes(file.close())


GOCAD = "\n".join(
    [
        "GOCAD TSurf 1\nHEADER {\nname:base\n}\nGOCAD_ORIGINAL_COORDINATE_SYSTEM",
        'AXIS_UNIT "m" "m" "m"\nZPOSITIVE Depth\nEND_ORIGINAL_COORDINATE_SYSTEM\nTFACE',
        xyz("PVRTX {n} {x} {y} {z} 7").replace(" -", " "),
        "TRGL 0 1 5\nEND\n",
    ]
)
FIELDS = ["x", "y", "z meters", "column", "row"]
ESRI = "ncols 5\nnrows 4\nxllcorner 950\nyllcorner 4950\ncellsize 100\n"
FILES = {
    "esri": ESRI + "NODATA_value -1\n" + words(Z[::-1]),
    "esri centres": "NCOLS 5\nNROWS 4\nXLLCENTER 1000\nYLLCENTER 5000\nDX 100\nDY 100\n"
    + words(Z[::-1]),
    "surfer": "DSAA\n5 4\n1000 1400\n5000 5300\n-9 9\n" + words(Z),
    "zmap": "! note\n@G, GRID, 4\n15, 1E+30, , 3, 1\n4, 5, 1000, 1400, 5000, 5300\n0, 0, 0\n@\n"
    + words(Z[::-1].T),
    "irap": "-996 4 100 100\n1000 1400 5000 5300\n5 0 1000 5000\n0 0 0 0 0 0 0\n" + words(Z),
    "irap turned": "-996 5 100 100\n1400 1700 5000 5400\n4 90 1400 5000\n0 0 0 0 0 0 0\n"
    + words(Z.T[::-1]),
    "irap binary": irap_binary(),
    "geotiff": raster(),
    "surfer binary": raster("GS7BG"),
    "cps-3": "FSASCI 0 1 COMPUTED 0 0.1E+31\nFSATTR 0 0\nFSLIMI 1000 1400 5000 5300 -9 9\n"
    "FSNROW 4 5\nFSXINC 100 100\n->MSMODL: Surface of z\n" + words(Z[::-1].T),
    "gocad": GOCAD,
    "netcdf": netcdf(units="km", positive="down"),
    "netcdf old": netcdf(old=True),
    "xyz earthvision": "".join(f"# Field: {at} {name}\n" for at, name in enumerate(FIELDS, start=1))
    + xyz("{x} {y} {z} {n} 1", "# Units: meters\n# End:\n# Z_units: meters\n"),
    "xyz": xyz("{x} {y}\t{z}"),
    "xyz header": xyz("{z}, {y}, {x}", "Top of the reservoir\n# RL, Northing, Easting\n"),
    "xyz id": xyz("{n},{x},{y},{z}"),
    "xyz names": xyz("{x};{y};{z};P{n}").replace(".", ","),
    "xyz pandas": xyz("{n},{x},{y},{z}", ",X,Y,Z\n"),
    "xyz scattered": xyz("{x} {y} {z}")
    + f"\n1234 5111 {plane(1234, 5111)}\n1234 5111 {plane(1234, 5111)}",
}


def load(folder, content, **options):
    path = folder / "surface.dat"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_horizon(SurfaceFile(file=str(path), **options), Tables())


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_plane(tmp_path, name):
    horizon = load(tmp_path, FILES[name])
    values = horizon.sample(PROBES, None)
    np.testing.assert_allclose(values, plane(*PROBES.T), atol=1e-9)
    half = 50 if name.startswith(("esri", "geotiff")) else 0
    np.testing.assert_allclose(
        horizon.extent(None), [[1000 - half, 1400 + half], [5000 - half, 5300 + half]]
    )
    assert not horizon.coverage_notes(FOOTPRINT, None)


@pytest.mark.parametrize("name", [name for name in FILES if not name.startswith("xyz")])
def test_a_truncated_grid_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"surface\.dat: "):
        load(tmp_path, FILES[name][:-30])


@settings(max_examples=600)
@given(st.sampled_from([name for name in FILES if "netcdf" not in name]), st.integers(0, 10**6))
def test_damaged_surfaces_are_read_or_refused(tmp_path_factory, name, seed):
    read_or_refuse(tmp_path_factory, name, seed)


@settings(max_examples=10)  # each starts a process
@given(st.sampled_from(["netcdf", "netcdf old"]), st.integers(0, 10**6))
def test_damaged_netcdf_is_read_or_refused(tmp_path_factory, name, seed):
    read_or_refuse(tmp_path_factory, name, seed)


def read_or_refuse(tmp_path_factory, name, seed):
    content = FILES[name] if isinstance(FILES[name], bytes) else FILES[name].encode()
    try:
        horizon = load(tmp_path_factory.getbasetemp(), damaged(content, seed))
        values = horizon.sample(PROBES, None)
    except InputError as error:
        assert "surface.dat" in str(error)  # noqa: PT017
    else:
        assert np.isfinite(values).all()


@pytest.mark.parametrize(
    ("code", "options"), [(-9999, {}), (-999, {}), (1e30, {}), (np.nan, {}), (0, {"nodata": 0})]
)
def test_no_data_is_filled_from_the_nearest_node_or_left_absent(tmp_path, code, options):
    content = ESRI + words(np.where(X < 1200, code, Z)[::-1])
    points = np.array([[1000.0, 5100], [1300, 5100]])
    horizon = load(tmp_path, content, **options)
    filled = horizon.sample(points, None)
    assert filled.tolist() == [plane(1200, 5100), plane(1300, 5100)]
    assert "no data under 31.0% of the basin; filled" in horizon.coverage_notes(FOOTPRINT, None)[0]
    with_gaps = load(tmp_path, content, gaps="absent", **options).sample(points, None)
    assert np.isnan(with_gaps).tolist() == [True, False]


def test_a_surface_with_no_data_at_all_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no data"):
        load(tmp_path, raster(values=0 * Z, nodata=0))


def test_picks_of_several_horizons_are_refused(tmp_path):
    with pytest.raises(InputError, match="several labels"):
        load(tmp_path, xyz("{x},{y},{z},Top") + "\n" + xyz("{x},{y},0,Base"))


def test_feet_and_depths(tmp_path):
    expected = -0.3048 * plane(*PROBES.T)
    horizon = load(tmp_path, FILES["esri"], unit="ft", positive="down")
    np.testing.assert_allclose(horizon.sample(PROBES, None), expected)
    for header in ("y,x,Depth (ft)", "y,x,depth\nm,m,ft", "y,x,TVDSS [ft]\n# picked in May"):
        depths = xyz("{y},{x},{z}", f"{header}\n")
        horizon = load(tmp_path, depths.replace("-", ""))
        np.testing.assert_allclose(horizon.sample(PROBES, None), -expected)
    with pytest.raises(InputError, match="depths are negative"):
        load(tmp_path, depths)


def test_a_surface_in_degrees_is_read_in_the_studys_projection(workspace):
    longitude, latitude = np.meshgrid(116.25 + 0.5 * np.arange(5), -31.75 + 0.5 * np.arange(4))
    horizon = load(
        workspace.folder,
        raster(values=100 * longitude + latitude, corner=(116, -30), step=0.5, crs="EPSG:4326"),
    )
    point = np.array(transform("EPSG:4326", "EPSG:32750", np.array([117.3]), np.array([-31.1]))).T
    assert horizon.sample(point, "EPSG:32750") == pytest.approx(11730 - 31.1)
    with pytest.raises(InputError, match=r"set basin\.crs"):
        workspace.stages(basin={"top": "surface.dat"})


@pytest.mark.parametrize("mesher", ["grid", "gmsh"])
def test_layers_that_cross_pinch_out(workspace, mesher):
    corners = [(x, y) for x in (0, 8000) for y in (0, 8000)]
    workspace.table("base.csv", "x,y,z", [(x, y, 1000 - x / 2) for x, y in corners])
    layers = [{"name": name, "conductivity": 2} for name in "ABC"]
    layers[0]["base"], layers[1]["base"] = "base.csv", -2000
    stages = workspace.stages(
        basin={"top": 0, "bottom": -4000, "cells": [32, 4, 64], "mesher": mesher}, layers=layers
    )
    corners = stages.mesh.points[stages.mesh.cells]
    volumes = (
        np.linalg.det(corners[:, 1:4] - corners[:, :1])
        if mesher == "gmsh"
        else np.ones(len(corners))
    )
    # Triangles of 6 x 3 km, and of 2 x 2 km beside 4 x 2 km, in a section of 32 km².
    np.testing.assert_allclose(
        np.bincount(stages.mesh.layers, volumes) / volumes.sum(),
        np.array([9, 8, 15]) / 32,
        atol=0.005,
    )
    assert volumes.min() > 0
    assert ["rises above" in note for note in stages.setting.inputs.notes[1:]] == [True, True]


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
