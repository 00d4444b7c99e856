"""The maps' cells, and the temperature's cube."""

import numpy as np
import pyproj
import pytest
import rasterio
import xarray

import perthoed
from perthoed.maps import columns, grid
from perthoed.study.sections import Maps
from tests.support.flat_layers import UNIFORM_FLUX, WHITE_NOISE, column, flat
from tests.support.varied import logs, wide

SYSTEM = "EPSG:28350"


def sections(**maps):
    study = flat([4, 3, 16])
    study["basin"] |= {"surface_temperature": 12, "crs": SYSTEM}
    maps = {"depths": [2345], "isotherms": [80]} | maps
    return study | {"noise": WHITE_NOISE, "flux": UNIFORM_FLUX, "maps": maps}


def test_the_cube_holds_the_closed_form_and_lies_where_the_maps_do(workspace):
    def temperature(depth, flux):
        return column(depth, flux, np.zeros(3), ground=12)

    table = workspace.table("well.csv", "x,y,depth,temperature", [(3000, 2000, 1000, 52)])
    result = workspace.open(**sections(cell_size=700)).infer(table)
    cube = result.to_xarray()
    flux = result.inferred.mean_flux
    assert cube["mean"].dims == ("depth", "y", "x")
    assert {0, 2345, 4000} <= set(cube.depth.values)
    for depth in cube.depth.values:
        at = cube.sel(depth=depth)
        np.testing.assert_allclose(at["mean"], temperature(depth, flux.mean), atol=1e-3)
        std = temperature(depth, flux.std) - 12
        np.testing.assert_allclose(at["std"], std, atol=1e-3)
        np.testing.assert_allclose(at.q90 - at.q10, 2.563 * std, rtol=0.08, atol=1e-3)

    result.save(workspace.out, plots=False)
    path = workspace.out / "temperature.nc"
    xarray.testing.assert_identical(xarray.load_dataset(path), cube)
    xarray.testing.assert_identical(perthoed.load_result(workspace.out).to_xarray(), cube)
    assert pyproj.CRS.from_cf(cube.crs.attrs) == pyproj.CRS(SYSTEM)
    for name in (f"netcdf:{path}:mean", workspace.out / "chance_80C_2345m.tif"):
        with rasterio.open(name) as raster:
            assert raster.crs.to_epsg() == 28350
            assert raster.res == pytest.approx((700, 700))
            assert raster.bounds == pytest.approx((0, 0, 7700, 6300))

    path.unlink()
    with pytest.raises(perthoed.InputError, match=r"temperature.nc: is missing; run infer again"):
        perthoed.load_result(workspace.out).to_xarray()


@pytest.mark.parametrize("command", ["infer", "evaluate"])
def test_tiles_change_nothing_and_the_cube_agrees_with_the_maps(workspace, monkeypatch, command):
    rows = [(x, y, depth, 10 + depth / 33 + x / 2e4) for x, y, depth in logs(4)]
    table = workspace.table("wells.csv", "x,y,depth,temperature", rows)
    run = getattr(workspace.open(**wide()), command)
    whole = run(table).to_xarray()
    monkeypatch.setattr(columns, "COLUMNS_IN_A_TILE", 40)
    tiled = run(table).save(workspace.out, plots=False)
    xarray.testing.assert_allclose(tiled.to_xarray(), whole, atol=2e-3)
    with rasterio.open(workspace.out / tiled.maps[0].file) as raster:
        for name, band in zip(raster.descriptions, raster.read(), strict=True):
            np.testing.assert_allclose(whole[name].sel(depth=2500), band[::-1], atol=2e-3)


@pytest.mark.parametrize(
    ("size", "cause"),
    [
        (0, "greater than 0"),
        (5000, "too large.*at most 3000 m"),
        (0.5, "in metres, and 10 would do"),
    ],
)
def test_a_cell_size_that_makes_no_map_is_refused_by_check(workspace, size, cause):
    with pytest.raises(perthoed.InputError, match=rf"study.toml: maps.cell_size: .*{cause}"):
        workspace.open(**sections(cell_size=size)).check()


@pytest.mark.parametrize(("length", "cells"), [(None, 50), (2e4, 50), (3000, 75), (10, 150)])
def test_the_default_cells_resolve_the_variation(monkeypatch, length, cells):
    monkeypatch.setattr(grid, "CELLS", 50)
    found = grid.map_grid(Maps(), np.array([[0, 1e5], [0, 4e4]]), length)
    assert found.shape == (0.4 * cells, cells)
