"""Name a sound file's format where it is not read, and say how to convert it."""

import re
import zipfile
from pathlib import Path

from perthoed.errors import InputError
from perthoed.readers.files import reading

_UNPACK = "unpack it"
_AS_RASTER = "convert it to GeoTIFF, as with gdal_translate"
_AS_VTU = "save it as .vtu with ParaView or meshio"
_AS_TABLE = "save it as .xlsx or .csv"
_AS_POINTS = "export its points as x, y and z in a text file"
_AS_VECTOR = "convert it with ogr2ogr: to CSV for points, or to GeoPackage for zones"

# How each format starts, its name, and what to do with it.
_FORMATS = [
    (rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd", "a compressed archive", _UNPACK),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file itself with git lfs pull"),
    (rb"%PDF-", "a PDF document", "ask for the data behind it"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8", "a picture", "ask for the data behind it"),
    (rb"\xd0\xcf\x11\xe0", "in Excel's old .xls format, or locked by a password", _AS_TABLE),
    (rb"PAR1|ARROW1", "a Parquet or Arrow table", _AS_TABLE),
    (rb"\x00\x01\x00\x00Standard (Jet|ACE)", "an Access database", _AS_TABLE),
    (rb"MATLAB \d", "a MATLAB file", _AS_POINTS),
    (rb"\x93NUMPY", "a NumPy array", _AS_POINTS),
    (rb"II[*+]\x00|MM\x00[*+]", "a TIFF raster", _AS_POINTS),
    (rb"CDF[\x01\x02\x05]|\x89HDF", "a netCDF or HDF5 file", _AS_POINTS),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", _AS_RASTER),
    (rb"EHFA_HEADER", "an Erdas Imagine raster", _AS_RASTER),
    (rb"\x00\x00\x00\x0cjP", "a JPEG 2000 raster", _AS_RASTER),
    (rb"GRID1\.2", "part of an Arc/Info binary grid", _AS_RASTER),
    (rb"\s*DatasetHeader Begin", "an ER Mapper header", _AS_RASTER),
    (rb"ENVI\s", "an ENVI header", _AS_RASTER),
    (rb"\s*north:\s", "a GRASS ASCII grid", _AS_RASTER),
    (rb"(?s).*#POINTS\s.*#ROWS\s", "a Geosoft GXF grid", _AS_RASTER),
    (rb"\xc3[\x40\xf0]\xf1|C 1 .{76}C 2 ", "SEG-Y seismic data", "pick a horizon, and export that"),
    (rb"LASF", "a LAS point cloud", "grid it, and save that as a GeoTIFF"),
    (rb"\s*1V1\.00RECORD", "a DLIS well log", "convert it to LAS"),
    (rb"\x00\x00\x27\x0a", "a Shapefile", _AS_VECTOR),
    (rb"SQLite format 3", "a GeoPackage or another SQLite database", _AS_VECTOR),
    (rb"(?s).*<kml", "a KML file", _AS_VECTOR),
    (rb"(?s).*<(gml:|ogr:|gpx)", "a GML or GPX file", _AS_VECTOR),
    (rb"\s*0\s+SECTION\s|AC10\d\d", "an AutoCAD drawing", _AS_VECTOR),
    (rb"(?i)\s*version \d+\s+charset|!table", "a MapInfo file", _AS_VECTOR),
    (rb"\s*\{\s*\"", "a JSON file", _AS_VECTOR),
    (rb"# vtk DataFile", "in VTK's legacy format", _AS_VTU),
    (rb"(?s).*<VTKFile", "a VTK file of another kind than an unstructured grid", _AS_VTU),
    (rb"(?is).*^\*node\b", "an Abaqus mesh", _AS_VTU),
    (rb"\s*MeshVersionFormatted", "a Medit mesh", _AS_VTU),
    (rb"PROBLEM:", "a FEFLOW model", "export its mesh as .vtu"),
    (rb"(?s).*^(SPECGRID|ZCORN)\b", "an Eclipse corner-point grid", "export its horizons"),
    (rb"GOCAD (Voxet|SGrid|TSolid|Model3d)", "a GOCAD volume", "export its horizons as TSurf"),
    (rb"ply\s|solid\b.*\s+facet", "a PLY or STL surface", _AS_POINTS),
]
_IN_ARCHIVES = [
    ("content.xml", "an OpenDocument file", _AS_TABLE),
    ("xl/workbook.bin", "in Excel's binary .xlsb format", _AS_TABLE),
    ("word/document.xml", "a Word document", _AS_TABLE),
]


def head_of(path: Path) -> bytes:
    with reading(path, "a file"), path.open("rb") as file:
        return file.read(2000)


def archived_names(path: Path) -> list[str]:
    """Return what a zip archive holds; nothing for any other file."""
    if not head_of(path).startswith(b"PK\x03"):
        return []
    with reading(path, "a zip archive"), zipfile.ZipFile(path) as archive:
        return archive.namelist()


def refuse_foreign(path: Path, role: str) -> None:
    """Refuse a file that is in a known format. The caller has ruled out those that it reads."""
    head = head_of(path)
    found = [entry for entry in _FORMATS if re.match(entry[0], head, re.MULTILINE)]
    advice = [(name, remedy) for _, name, remedy in found]
    if names := archived_names(path):
        advice = [(name, remedy) for part, name, remedy in _IN_ARCHIVES if part in names]
        advice.append(("a zip archive", _UNPACK))
    if advice:
        name, remedy = advice[0]
        raise InputError(f"{path}: is {name}, which perthoed does not read as {role}; {remedy}")
