"""A DataFrame or a GeoDataFrame stands wherever a table does."""

import geopandas
import numpy as np
import pandas
import pytest
import shapely

import perthoed
from tests.support.flat_layers import UNIFORM_FLUX, WHITE_NOISE, flat
from tests.support.processes import python

SYSTEM = "EPSG:28350"
WEST, SOUTH = 400_000, 6_500_000


@pytest.fixture
def opened(workspace):
    sections = flat([4, 3, 16])
    sections["basin"] |= {"x": [WEST, WEST + 8000], "y": [SOUTH, SOUTH + 6000], "crs": SYSTEM}
    path = workspace.study(**sections, flux=UNIFORM_FLUX, noise=WHITE_NOISE)
    return lambda overrides=None: perthoed.Study(path, overrides, workspace.cache)


@pytest.fixture
def wells():
    return pandas.DataFrame(
        {
            "well": ["007", "1E3", "=C"],
            "x": WEST + np.array([1000, 3000.125, 7000]),
            "y": SOUTH + np.array([1000, 5000, 2000]),
            "depth (ft)": [3000, 4000, 5000],
            "temperature": np.array([36.5, 43.25, 48], dtype=np.float32),
        }
    )


def test_a_frame_gives_what_its_file_gives(workspace, opened, wells):
    wells.to_csv(workspace.folder / "wells.csv", index=False)
    from_file = opened().infer(workspace.folder / "wells.csv")
    given = wells.copy()
    result = opened().infer(given)
    pandas.testing.assert_frame_equal(given, wells)
    pandas.testing.assert_frame_equal(result.to_dataframe(), from_file.to_dataframe())
    assert list(result.to_dataframe().name) == list(wells.well)

    result.save(workspace.out, plots=False)
    stored = pandas.read_csv(workspace.out / "misfit.csv").drop(columns="name")
    loaded = perthoed.load_result(workspace.out)
    pandas.testing.assert_frame_equal(loaded.to_dataframe().drop(columns="name"), stored)
    assert "From 3 readings" in loaded._repr_html_()


def test_our_own_tables_are_not_corrected_twice(workspace, opened, wells):
    study = opened({"readings.kind": "bht"})
    once = study.check(wells).save(workspace.out, plots=False).to_dataframe()
    assert (once.temperature - once.raw).max() > 5
    for table in (once, workspace.out / "readings.csv", study.infer(wells).to_dataframe()):
        np.testing.assert_allclose(study.check(table).to_dataframe().temperature, once.temperature)


def as_points(wells):
    points = geopandas.points_from_xy(wells.x, wells.y)
    return geopandas.GeoDataFrame(wells, geometry=points, crs=SYSTEM)


@pytest.mark.parametrize(
    "changed",
    [
        lambda wells: wells.set_index("well"),
        lambda wells: wells.convert_dtypes().assign(logged=pandas.NaT, other=pandas.NA),
        lambda wells: wells.astype(str).set_axis([7, 7, 3]),
        lambda wells: as_points(wells).to_crs(4326),
        lambda wells: as_points(wells).to_crs(32749),
        lambda wells: as_points(wells).to_crs("+proj=utm +zone=50 +south +ellps=GRS80 +units=ft"),
        lambda wells: as_points(wells).set_crs(None, allow_override=True).drop(columns=["x", "y"]),
    ],
)
def test_the_same_wells_in_other_frames(opened, wells, changed):
    found = opened().check(changed(wells)).to_dataframe()
    assert list(found.name) == list(wells.well)
    np.testing.assert_allclose(found[["x", "y"]], wells[["x", "y"]], rtol=0, atol=0.01)
    np.testing.assert_allclose(found.depth, 0.3048 * wells["depth (ft)"])


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        (lambda wells: wells.assign(temperature=[40, "hot", 50]), r"infer\(\), row 1, temp.*hot"),
        (lambda wells: wells.assign(x=[np.nan, WEST, WEST]), r"infer\(\), row 0"),
        (lambda wells: wells.assign(temperature=[40, 45, np.inf]), r"infer\(\), row 2"),
        (lambda wells: wells.assign(x=[WEST, WEST, 5]), r"infer\(\), row 2.*outside"),
        (lambda wells: wells.assign(x=[WEST, WEST, 5]).iloc[1:], r"infer\(\), row 2.*outside"),
        (lambda wells: wells.drop(columns="x"), "no columns name the coordinates"),
        (lambda wells: wells.iloc[:0], "is empty"),
        (lambda wells: as_points(wells).set_geometry([None] * 3), "row 0: its geometry is no"),
        (lambda wells: wells.to_numpy(), "a path or a DataFrame, not ndarray"),
    ],
)
def test_a_frame_has_the_checks_of_a_file(opened, wells, changed, cause):
    with pytest.raises(perthoed.InputError, match=cause):
        opened().infer(changed(wells))


def test_frames_as_keys_of_a_study_that_runs_again(workspace, opened, wells):
    corners = [(WEST + x, SOUTH + y) for x in (0, 8000) for y in (0, 6000)]
    tops = pandas.DataFrame(corners, columns=["x", "y"]).assign(horizon="A", elevation=-1500)
    zone = geopandas.GeoSeries([shapely.box(WEST, SOUTH, WEST + 4000, SOUTH + 6000)], crs=SYSTEM)
    keys = {
        "layers.0.base": {"file": tops, "horizon": "A"},
        "constraints.existing": wells,
        "constraints.exclude": zone.to_crs(32749),
        "selection.boreholes": 2,
    }
    result = opened(keys).select()
    assert result.layer_cells[0] == 3 * result.layer_cells[1]
    assert len(result.existing) == 3
    plan = result.to_dataframe()
    assert (plan.x > WEST + 4000).all()

    result.save(workspace.out, plots=False)
    again = perthoed.Study(workspace.out / "result.json", cache=workspace.cache).evaluate(plan)
    assert again.uncertainty.after.flux_std == pytest.approx(result.uncertainty.after.flux_std)


def test_a_frame_under_mpi(workspace, opened, wells):
    wells.to_pickle(workspace.folder / "wells.pickle")
    code = """
import pandas, perthoed
from mpi4py import MPI
study = perthoed.Study("study.toml", cache="cache", comm=MPI.COMM_WORLD)
result = study.infer(pandas.read_pickle("wells.pickle"))
if MPI.COMM_WORLD.rank == 1:
    print(float(result.to_xarray()["mean"].sel(depth=1000).mean()))
"""
    finished = python("-c", code, ranks=2, cwd=workspace.folder)
    assert finished.returncode == 0, finished.stderr
    alone = opened().infer(wells).to_xarray()["mean"].sel(depth=1000).mean()
    assert float(finished.stdout) == pytest.approx(float(alone), abs=0.01)
