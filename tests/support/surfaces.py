"""One plane, in every format."""

import struct

import netCDF4
import numpy as np
import rasterio

from perthoed.geology.horizon import read_horizon
from perthoed.study.sections import Tables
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
