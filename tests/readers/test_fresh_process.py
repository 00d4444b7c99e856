"""Every documented format is read by the command line, in a process that has written none."""

import pytest
import shapely

from tests.support.meshes import NO_SURFACES, WRITERS, layers, write_voxels
from tests.support.surfaces import FILES
from tests.support.tables import las, workbook
from tests.support.zones import write_zones

# A command reads one mesh, and these files in the other roles.
BESIDE = {
    "a.vtu": ("zones.shp", "wells.xlsx"),
    "a.xdmf": ("zones.gpkg", "wells.las"),
    "a.e": ("zones.kml", "wells.csv"),
    "41.msh": ("zones.geojson", "wells.csv"),
    "voxels": ("zones.geojson", "wells.csv"),
}


def test_surfaces(workspace):
    """GeoTIFF comes first, as whatever opens GDAL before it would register its drivers."""
    names = sorted(FILES, key=lambda name: name != "geotiff")
    for name in names:
        content = FILES[name]
        (workspace.folder / name).write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
    stack = [{"name": name, "base": name, "conductivity": 2} for name in names]
    workspace.study(basin={"top": 0}, layers=[*stack, {"name": "rest", "conductivity": 2}])
    finished = workspace.cli("check")
    assert "x 1,000 to 1,400, y 5,000 to 5,300" in finished.stdout, finished.stderr


@pytest.mark.parametrize("name", BESIDE)
def test_meshes_zones_and_tables(workspace, name):
    zones, wells = BESIDE[name]
    if name == "voxels":
        path, basin = write_voxels(workspace.folder, "block")
        basin |= {"voxels": str(path), "air": [8]}
    else:
        basin = NO_SURFACES | {"mesh": str(WRITERS[name](workspace.folder / name))}
    write_zones(workspace.folder / zones, [shapely.box(116, -28, 117.02, -27)])
    workbook(workspace.folder / "wells.xlsx", "A", values=[(502_000, 7_001_000, 900, 40)])
    workspace.write("wells.las", las(place=("X.M 502000", "Y.M 7001000")))
    workspace.write("wells.csv", "x,y,depth\n502000,7001000,900")
    workspace.study(
        basin=basin | {"crs": "EPSG:32750"},
        layers=layers([7], [3]),
        sites={"grid": [4, 4], "depths": [400]},
        noise={"independent_variance": 1},
        constraints={"exclude": zones, "existing": wells},
    )
    finished = workspace.cli("check")
    count = "6 existing" if wells.endswith("las") else "1 existing"
    assert f"8 candidates at 8 sites, and has {count}" in finished.stdout, finished.stderr
