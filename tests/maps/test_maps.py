"""The GeoTIFFs and the nodes' errors, against closed forms for flat layers."""

import meshio
import numpy as np
import pytest
import rasterio
import scipy.optimize
import scipy.special
import scipy.stats

import perthoed
from tests.support.dense import dense_posterior
from tests.support.flat_layers import LAYERS, LENGTH, UNIFORM_FLUX, WHITE_NOISE, WIDTH, column, flat
from tests.support.processes import python

GROUND = 12.0
HEAT = (2.0, 0.5, 1.0)
MAPS = {"depths": [2500], "layers": ["L1"], "isotherms": [70, 500]}
WELL = [(3000, 2000, 1000)]
DECILE = scipy.special.ndtri(0.9)


def sections(mesher="grid", heat=HEAT, coefficient=0.0, **changes):
    study = flat([4, 3, 16], mesher, heat)
    study["basin"] |= {
        "surface_temperature": GROUND,
        "temperature_coefficient": coefficient,
        "crs": "EPSG:28350",
    }
    noise = WHITE_NOISE | {"independent_variance": 4}
    usual = {"noise": noise, "flux": UNIFORM_FLUX, "sites": None, "maps": MAPS}
    return {key: value for key, value in (study | usual | changes).items() if value}


def read(workspace, name):
    with rasterio.open(workspace.out / f"{name}.tif") as raster:
        return dict(zip(raster.descriptions, raster.read().astype(float), strict=True))


def run(workspace, command, study, temperature=0, ranks=1):
    table = workspace.table("well.csv", "x,y,depth,temperature", [(*WELL[0], temperature)])
    if ranks == 1:
        workspace.run(command, table, **study)
    else:
        workspace.study(**study)
        finished = workspace.served(command, table, ranks=ranks)
        assert finished.returncode == 0, finished.stderr
    return perthoed.load_result(workspace.out)


def assert_near(bands, tolerance, **expected):
    assert list(bands) == list(expected)
    for name, value in expected.items():
        np.testing.assert_allclose(bands[name], value, atol=tolerance, rtol=0, err_msg=name)


@pytest.mark.parametrize(("mesher", "heat", "ranks"), [("grid", HEAT, 2), ("gmsh", (0, 0, 0), 1)])
def test_maps_with_known_conductivities_are_gaussian(workspace, mesher, heat, ranks):
    def temperature(depth, flux):
        return column(depth, flux, np.array(heat), ground=GROUND)

    def depth_to_70(flux):
        return scipy.optimize.brentq(lambda depth: temperature(depth, flux) - 70, 0, 4000)

    slope = temperature(1000, 1) - temperature(1000, 0)
    std = (1 / 10**2 + slope**2 / 4) ** -0.5
    mean = 60 + std**2 * slope / 4 * (58 - temperature(1000, 60))
    low, high = mean - DECILE * std, mean + DECILE * std
    result = run(workspace, "infer", sections(mesher, heat), temperature=58, ranks=ranks)

    # Quantiles come from 2,048 draws, which gives them to about 0.04 standard deviations.
    for name, depth in (("temperature_2500m", 2500), ("temperature_top_L1", 1000)):
        spread = temperature(depth, std) - temperature(depth, 0)
        moments = {"mean": temperature(depth, mean), "std": spread}
        deciles = {"q10": temperature(depth, low), "q90": temperature(depth, high)}
        bands = read(workspace, name)
        assert_near({key: bands[key] for key in moments}, 1e-3, **moments)
        assert_near(bands, 0.12 * spread, **moments, **deciles)
    depths = {"q50": depth_to_70(mean), "q10": depth_to_70(high), "q90": depth_to_70(low)}
    assert_near(read(workspace, "depth_70C"), 0.05 * (depths["q90"] - depths["q10"]), **depths)
    made = 1e-3 * np.dot(heat, [thickness for thickness, _ in LAYERS])
    for name, more in (("basal_flux", 0), ("surface_heat_flow", made)):
        bands = read(workspace, name)
        np.testing.assert_allclose(bands["mean"], mean + more, atol=1e-3)
        assert_near(bands, 0.12 * std, mean=mean + more, std=std, q10=low + more, q90=high + more)

    assert "Warning: the depth to 500 °C is not mapped" in "".join(result.notes)
    mesh = meshio.read(workspace.out / "basin.vtu")
    below = -mesh.points[:, 2].clip(-4000, 0)
    expected = temperature(below, std) - temperature(below, 0)
    np.testing.assert_allclose(mesh.point_data["temperature_std"], expected, atol=1e-4)


def hot_temperature(b, flux, resistance):
    """Return the temperature under rock that has some resistance at 20 °C, and makes no heat."""
    start = np.log1p(b * (GROUND - 20)) / b
    return 20 + np.expm1(b * (start + 1e-3 * flux * resistance)) / b


def hot_posterior(b):
    """Return a grid of fluxes and of the first layer's resistances, weighted by 58 °C under it."""
    conductivity, flux = np.meshgrid(np.linspace(1, 2, 401), np.linspace(10, 110, 801))
    resistance = 1000 / conductivity
    misfit = hot_temperature(b, flux, resistance) - 58
    return flux, resistance, np.exp(-(((flux - 60) / 10) ** 2 + misfit**2 / 4) / 2)


def test_maps_with_an_unknown_conductivity_in_hot_rock_against_quadrature(workspace):
    b = 0.002
    study = sections(heat=(0, 0, 0), coefficient=b, reduction={"tolerance": 1e-6})
    study["layers"][0]["conductivity"] = [1, 2]
    run(workspace, "infer", study, temperature=58)

    flux, resistance, weights = hot_posterior(b)

    def quantiles(values, *levels):
        return np.quantile(values, levels, weights=weights, method="inverted_cdf")

    to_70 = (np.log1p(b * 50) - np.log1p(b * (GROUND - 20))) / (1e-3 * b * flux) - resistance
    depths = 1000 + np.where(to_70 < 250, 4 * to_70, 1000 + 2.5 * (to_70 - 250))
    median, low, high = quantiles(depths, 0.5, 0.1, 0.9)
    assert_near(read(workspace, "depth_70C"), 0.06 * (high - low), q50=median, q10=low, q90=high)
    deep = hot_temperature(b, flux, resistance + 250 + 200)
    for name, values in (("temperature_2500m", deep), ("surface_heat_flow", flux)):
        mean = np.average(values, weights=weights)
        std = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        low, high = quantiles(values, 0.1, 0.9)
        assert_near(read(workspace, name), 0.15 * std, mean=mean, std=std, q10=low, q90=high)


def chances(workspace, study, rows):
    """Return each level's chances after some readings, from their GeoTIFFs."""
    table = workspace.table("wells.csv", "x,y,depth,temperature", rows)
    return {
        each["file"].removesuffix(".tif"): {
            chance["isotherm"]: read(workspace, chance["file"].removesuffix(".tif"))["chance"]
            for chance in each["chances"]
        }
        for each in workspace.run("infer", table, **study)["maps"]
        if each["chances"]
    }


def assert_chances(found, expected):
    """Allow three standard errors of a share among 1,024 pairs of draws, and two draws more."""
    tolerance = 3 * np.sqrt(expected * (1 - expected) / 1024) + 1e-3
    assert (np.abs(found - expected) <= tolerance).all(), (found, expected)


def test_chances_with_known_conductivities_are_gaussian_tails(workspace):
    isotherms = [57, 60, 86, 90, 93, 500]
    maps = MAPS | {"isotherms": isotherms}
    found = chances(workspace, sections(maps=maps), [(*WELL[0], 58)])

    def temperature(depth, flux):
        return column(depth, flux, np.array(HEAT), ground=GROUND)

    slope = temperature(1000, 1) - temperature(1000, 0)
    std = (1 / 10**2 + slope**2 / 4) ** -0.5
    mean = 60 + std**2 * slope / 4 * (58 - temperature(1000, 60))
    assert list(found) == ["temperature_2500m", "temperature_top_L1"]
    for level, depth in zip(found.values(), (2500, 1000), strict=True):
        assert list(level) == isotherms
        spread = temperature(depth, std) - temperature(depth, 0)
        expected = scipy.stats.norm.sf(isotherms, temperature(depth, mean), spread)
        assert np.sum((expected > 0.1) & (expected < 0.9)) >= 2
        for isotherm, chance in zip(isotherms, expected, strict=True):
            assert_chances(level[isotherm], chance)


def test_chances_follow_a_flux_that_varies_over_the_map(workspace):
    # Heat rises straight up in a basin so flat, so each column has its own closed form.
    width = 4e6
    length = 3e6
    stds = np.array([10, 7, 5])
    maps = {"depths": [2500], "isotherms": [80]}
    study = sections(heat=(0, 0, 0), flux={"degree": 1, "std": stds.tolist()}, maps=maps)
    study["basin"] |= {"x": [0, width], "y": [0, length], "cells": [24, 18, 8], "crs": None}
    wells = np.array([(1e6, 1e6, 1000, 49), (3e6, 1e6, 1000, 54), (2e6, 2e6, 1000, 53)])
    found = chances(workspace, study, wells)["temperature_2500m"][80][::-1]  # from the south

    def per_flux(x, y, depth):
        patterns = [1 + 0 * x, 3**0.5 * (2 * x / width - 1), 3**0.5 * (2 * y / length - 1)]
        return column(depth, 1, np.zeros(3)) * np.stack(patterns, axis=-1)

    prior = perthoed.Gaussian([60, 0, 0], np.diag(stds**2))
    system = per_flux(wells[:, 0], wells[:, 1], 1000)
    rises = wells[:, 3] - GROUND
    _, (mean,), (covariance,) = dense_posterior(system[None], rises, prior, 4 * np.eye(3))
    north, east = ((np.arange(count) + 0.5) / count for count in found.shape)
    cells = per_flux(*np.meshgrid(width * east, length * north), 2500)
    spreads = np.sqrt(np.einsum("yxp,pq,yxq->yx", cells, covariance, cells))
    expected = scipy.stats.norm.sf(80, GROUND + cells @ mean, spreads)
    assert expected.min() < 0.1 < 0.9 < expected.max()
    assert_chances(found, expected)


def test_chances_with_an_unknown_conductivity_in_hot_rock_against_quadrature(workspace):
    b = 0.002
    isotherms = [80, 86, 92, 98]
    maps = {"depths": [2500], "isotherms": isotherms}
    study = sections(heat=(0, 0, 0), coefficient=b, reduction={"tolerance": 1e-6}, maps=maps)
    study["layers"][0]["conductivity"] = [1, 2]
    found = chances(workspace, study, [(*WELL[0], 58)])["temperature_2500m"]

    flux, resistance, weights = hot_posterior(b)
    deep = hot_temperature(b, flux, resistance + 250 + 200)
    expected = [np.average(deep >= isotherm, weights=weights) for isotherm in isotherms]
    assert expected[-1] < 0.2 < 0.8 < expected[0]
    for isotherm, chance in zip(isotherms, expected, strict=True):
        assert_chances(found[isotherm], chance)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_designs_maps_hold_the_errors_before_and_after(workspace, ranks):
    run(workspace, "evaluate", sections(heat=(0, 0, 0)), ranks=ranks)
    fluxes = np.array([10, (1 / 10**2 + (1 / 1.5) ** 2 / 4) ** -0.5])
    at_70 = (70 - GROUND) / 60  # K per mW/m², reached in the lowest layer
    for name, per_flux in (
        ("temperature_2500m", 1 / 1.5 + 1 / 4 + 0.5 / 2.5),
        ("depth_70C", at_70 / (60e-3 / 2.5)),
        ("surface_heat_flow", 1),
        ("basal_flux", 1),
    ):
        before, after = per_flux * fluxes
        bands = read(workspace, f"{name}_std")
        assert_near(bands, 1e-4 * after, std_before=before, std_after=after)
    nodal = meshio.read(workspace.out / "basin.vtu").point_data
    deepest = [nodal[name].max() for name in ("temperature_std_before", "temperature_std")]
    np.testing.assert_allclose(deepest, fluxes * (1 / 1.5 + 1 / 4 + 2 / 2.5), rtol=1e-4)


def test_an_unknown_conductivity_leaves_the_surface_flow_that_of_the_base(workspace):
    targets = workspace.table("targets.csv", "x,y,depth", [(500, 500, 2500)])
    study = sections(heat=(0, 0, 0), selection={"targets": str(targets)})
    study["layers"][0]["conductivity"] = [1, 2]
    stated = run(workspace, "evaluate", study).uncertainty
    for name, before, after in (
        ("surface_heat_flow", stated.before.flux_std, stated.after.flux_std),
        ("temperature_2500m", *stated.before.target_std, *stated.after.target_std),
    ):
        bands = read(workspace, f"{name}_std")
        assert_near(bands, 1e-3 * after, std_before=before, std_after=after)


def test_a_geotiff_lies_where_the_basin_does_and_older_maps_go(workspace):
    rows = [(x, y, 4000, 70 + x / 500 + y / 1000) for x in (500, 7500) for y in (500, 5500)]
    table = workspace.table("wells.csv", "x,y,depth,temperature", rows)
    workspace.run("infer", table, **sections())
    own = workspace.write("out/mine.tif", "not perthoed's")
    result = workspace.open(**sections(flux={"degree": 1}, maps=None)).infer(table)
    result.save(workspace.out, plots=False)
    names = {path.name for path in workspace.out.glob("*.tif")}
    of_chances = [chance.file for each in result.maps for chance in each.chances]
    assert names == {own.name, *of_chances, *(each.file for each in result.maps)}
    assert "temperature_3000m.tif" in names

    code = """
import sys, rasterio
with rasterio.open(sys.argv[1]) as raster:
    corners = raster.sample([(100, 100), (7900, 100), (100, 5900)], 1)
    print(raster.crs.to_epsg(), *raster.bounds, *(value for (value,) in corners))
"""
    printed = python("-c", code, workspace.out / "basal_flux.tif", check=True).stdout
    *place, south_west, south_east, north_west = map(float, printed.split())
    np.testing.assert_allclose(place, [28350, 0, 0, WIDTH, LENGTH], atol=1e-6)
    assert south_west < north_west < south_east

    perthoed.load_result(workspace.out).save(workspace.folder / "copy", plots=False)
    assert {path.name for path in workspace.folder.glob("copy/*.tif")} == names - {own.name}


def test_surface_flow_is_smooth_where_a_layer_pinches_out_between_wide_cells(workspace):
    # Heat rises straight up in a basin so flat, so all that enters a column leaves it.
    width = 4e6
    base = [
        (x, y, -1000 if x < width / 2 else 10) for x in np.linspace(0, width, 9) for y in (0, width)
    ]
    study = sections(heat=(0, 0, 0), flux=UNIFORM_FLUX | {"std": [1e-3]})
    study["basin"] |= {"x": [0, width], "y": [0, width], "cells": [8, 2, 4], "crs": None}
    study["layers"][0]["base"] = str(workspace.table("base.csv", "x,y,z", base))
    run(workspace, "infer", study, temperature=52)
    np.testing.assert_allclose(read(workspace, "surface_heat_flow")["mean"], 60, rtol=1e-3)
