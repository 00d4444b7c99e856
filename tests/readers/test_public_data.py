"""Real files from other projects. These tests skip where the files are absent."""

import numpy as np
import pytest

from perthoed.errors import InputError
from perthoed.geology.horizon import read_horizon
from perthoed.readers.tables import Column, TableOptions, read_table
from perthoed.study.sections import Tables
from perthoed.study.values import SurfaceFile


def horizon(path, **options):
    return read_horizon(SurfaceFile(file=str(path), **options), Tables())


@pytest.mark.parametrize(
    ("name", "tags"),
    [
        ("meshes/golem_GMS.e", [[0], [1], [2]]),
        ("meshes/gres_ReservoirTest_Hexa.msh", [["Burdens"], [2], ["Reservoir"]]),
        ("meshes/ogs_geoterrain_3d_41.msh", [["DomainVolume"]]),
        ("meshes/pylith_faults3d_tet_41bin.msh", [[1]]),
        ("meshes/ogs_feflow_2layers.vtu", [[1], [2]]),
        ("moose/RB_mesh_3layers.e", [[2], [1], [0]]),
    ],
)
def test_meshes_carry_a_uniform_flux(workspace, data, name, tags):
    import meshio

    basin = {"mesh": str(data / name), "top": None, "bottom": None, "cells": None}
    basin |= {"layer_array": "LAYER"} if name.endswith("vtu") else {}
    layers = [{"name": str(own), "tags": own, "conductivity": 2} for own in tags]
    record = workspace.run(basin=basin, layers=layers, flux={"degree": 0}, sites={"depths": [0.1]})
    assert min(record["layer_cells"]) > 0
    mesh = workspace.stages(basin=basin, layers=layers, sites={"depths": [0.1]}).mesh
    ground, bottom = mesh.facet_nodes(mesh.top), mesh.facet_nodes(mesh.bottom)
    temperature = meshio.read(workspace.out / "basin.vtu").point_data["temperature"]
    thickness = mesh.points[ground, 2].mean() - mesh.points[bottom, 2].mean()
    # The formula is that of a flat slab, and some tops are uneven.
    assert temperature[bottom].mean() == pytest.approx(0.03 * thickness, rel=0.05)


def test_grids(data):
    zmap = horizon(data / "grids/NSLCU.dat")
    assert np.diag(zmap.data.steps).tolist() == [3000, 3000]
    elevations = zmap.sample(np.array([[-630_000.0, 2_621_000]]), None)
    assert elevations == pytest.approx(-16481.957)
    irap = horizon(data / "grids/topreek_rota.fgr", positive="down").data
    assert np.degrees(np.arctan2(*irap.steps[::-1, 0])) == pytest.approx(140)
    assert -2100 < np.nanmin(irap.values) < np.nanmax(irap.values) < -1400
    surfer = horizon(data / "grids/surfer-grid.grd").data.values
    assert (surfer.shape, np.nanmin(surfer), np.nanmax(surfer)) == ((182, 222), -251.926, 175.437)
    assert np.nanmin(horizon(data / "grids/hugo_site_filled.asc").data.values) > 0


@pytest.mark.parametrize("name", ["Points", "Foliations"])
def test_picks_of_many_horizons_are_no_surface(data, name):
    with pytest.raises(InputError, match="several labels"):
        horizon(data / f"perth/Paper_GU2F_sc_faults_topo_{name}.csv")


def test_mississippi_in_feet_and_two_coordinate_systems(workspace, data):
    def surface(name):
        return {"file": str(next((data / "mississippi").glob(f"*{name}*"))), "unit": "ft"}

    with pytest.raises(InputError, match=r"ucaq_surf\.tif: holds no data"):
        horizon(surface("ucaq")["file"])
    layers = [{"name": name, "base": surface(name), "conductivity": 2} for name in ("mcaq", "lcaq")]
    basin = {"top": surface("dem"), "bottom": surface("mdwy"), "crs": "EPSG:5070"}
    record = workspace.run(
        basin=basin, layers=[*layers, {"name": "rest", "conductivity": 3}], sites={"depths": [100]}
    )
    assert 20 < record["extent"][2][1] < 200
    assert len(record["boreholes"]) == 6


def test_tables(data):
    def table(name, *required, **options):
        return read_table(data / name, TableOptions(**options), "EPSG:2157", required)

    assert len(table("sydney/bottom_hole_temperatures.csv", "depth", "temperature").rows) == 254
    assert (
        table("wells/well_based_temperature.csv", "depth", "temperature").columns["z"][0] == 1680.6
    )
    wells = table("wells/wells-database-small.xlsx", "depth")
    assert all(name == name.strip() != "" for name in wells.names)
    with pytest.raises(InputError, match="are not degrees"):
        table("wells/ireland_heat_flow_proj.csv")
    renamed = {"x": Column("Longitude"), "y": Column("Latitude"), "depth": Column("Depth end")}
    assert (
        table("wells/ireland_heat_flow_proj.csv", "depth", columns=renamed).columns["depth"][0]
        == 579
    )
    for name in ("wells/pybasin_temperature_data.csv", "sydney/material_properties.csv"):
        with pytest.raises(InputError, match="no header names the coordinates"):
            table(name)


@pytest.mark.usefixtures("few_samples")
@pytest.mark.long
def test_sydney_from_end_to_end(workspace, data):
    folder, wells = data / "sydney", data / "sydney/bottom_hole_temperatures.csv"
    patch = {"file": str(folder / "05_Jurassic_bottom.csv"), "gaps": "absent"}
    changes = {
        "basin": {
            "top": str(folder / "00_Elevation_5km.csv"),
            "bottom": -12_000,
            "cells": [10, 24, 24],
            "crs": "EPSG:28355",
            "surface_temperature": 18,
        },
        "layers": [
            {"name": "Jurassic", "base": patch, "conductivity": 2},
            {
                "name": "Sediments",
                "base": str(folder / "16_Complete_Basement.csv"),
                "conductivity": [1.5, 2.5],
            },
            {"name": "Basement", "conductivity": 3.2, "heat_production": 1.8},
        ],
        "flux": {"degree": 1, "mean": 45},
        "noise": {"range": 1e5, "correlated_variance": 16, "independent_variance": 16},
        "constraints": {
            "existing": str(wells),
            "exclude": str(next((data / "polygons").iterdir())),
        },
        "tables": {"outside": "skip"},
    }
    selected = workspace.run(**changes)
    assert 200 < len(selected["existing"]) < 254
    assert selected["excluded"]
    assert selected["posterior"]["flux_std"] < selected["before"]["flux_std"]
    assert 20 < workspace.run("infer", wells, **changes)["posterior"]["mean"][0] < 80
