"""Surface files, and the rules for gaps and units."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perthoed.errors import InputError
from perthoed.readers.projection import transform
from tests.support.damage import damaged
from tests.support.surfaces import (
    ESRI,
    FILES,
    FOOTPRINT,
    PROBES,
    X,
    Z,
    load,
    plane,
    raster,
    words,
    xyz,
)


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
