"""What a release wrote and returned must hold in every later one.

The files in release/ were made by 0.1.0 (commit 81e1528), and those in release/0.2.0/ by that
release (commit 3168d78), each in a folder called /survey. They never change.
"""

import json
import shutil

import numpy as np
import pytest
import rasterio

import perthoed
from perthoed.results.storage import as_json
from tests.support.files import ROOT, read_csv
from tests.support.processes import python

RELEASE = ROOT / "tests" / "release"
SECOND_RELEASE = RELEASE / "0.2.0"
# These describe one run or one basis, and not the answer.
INCIDENTAL = {"title", "versions", "seconds", "notes", "reduced_basis", "brackets"}


def assert_holds(old, new, place="", ignored=()):
    """Check that every old value is still there. New keys may stand beside them."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{place}.{key} is gone"
            if key not in ignored:
                assert_holds(value, new[key], f"{place}.{key}", ignored)
    elif isinstance(old, list):
        assert len(old) == len(new), place
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_holds(*pair, f"{place}[{index}]", ignored)
    elif isinstance(old, float):
        # The reduced models' errors are below 1e-5; a determinant may be as small as 1e-12.
        floor = 1e-9 if "designs" not in place else 0
        assert new == pytest.approx(old, rel=1e-4, abs=floor), place
    else:
        assert new == old, place


def assert_same_law(old, new):
    """Compare two sampled marginals. Each has an error of about a twentieth of its std."""
    for key in ("mean", "std", "q05", "q10", "q50", "q90", "q95"):
        differences = np.abs(np.subtract(new[key], old[key]))
        assert (differences <= 0.25 * np.array(old["std"]) + 1e-12).all(), key


def copied(release, tmp_path):
    """Copy a release's folder, so that the results' paths lead to the copied inputs."""
    folder = shutil.copytree(release, tmp_path / "survey")
    for path in folder.glob("*/result.json"):
        path.write_text(path.read_text("utf-8").replace("/survey/", f"{folder}/"), "utf-8")
    return folder


def bands(path):
    with rasterio.open(path) as raster:
        return dict(zip(raster.descriptions, raster.read(), strict=True))


@pytest.fixture
def survey(tmp_path):
    return copied(RELEASE, tmp_path)


@pytest.fixture
def second_survey(tmp_path):
    return copied(SECOND_RELEASE, tmp_path)


@pytest.fixture
def run(cache, teams):
    """Run a command in a folder, and return its result. Only a fresh process makes whole maps."""

    def run(folder, *arguments, is_fresh=False):
        arguments = [*arguments, "--no-plots", "--out", "new", "--cache", cache]
        if is_fresh:
            finished = python("-m", "perthoed", *arguments, cwd=folder)
        else:
            finished = teams.run(arguments, folder, ranks=1)
        assert finished.returncode == 0, finished.stderr
        return json.loads((folder / "new" / "result.json").read_text("utf-8"))

    return run


def test_a_program_that_uses_every_public_name_gets_the_same_values():
    finished = python(RELEASE / "program.py", RELEASE)
    assert finished.returncode == 0, finished.stderr
    assert_holds(json.loads((RELEASE / "values.json").read_text()), json.loads(finished.stdout))


@pytest.mark.parametrize("command", ["select", "evaluate", "infer"])
def test_the_study_gives_the_same_result(survey, run, command):
    table = [] if command == "select" else ["readings.csv"]
    new = run(survey, command, "study.toml", *table)
    old = json.loads((survey / command / "result.json").read_text("utf-8"))
    assert_holds(old, new, ignored=INCIDENTAL)
    for path in (survey / command).glob("*.csv"):
        old_columns = list(read_csv(path)[0])
        new_columns = list(read_csv(survey / "new" / path.name)[0])
        assert new_columns[: len(old_columns)] == old_columns


def test_a_stored_result_runs_again(survey, run):
    new = run(survey, "select", "select/result.json", "--set", "selection.seed=3")
    old = json.loads((survey / "select" / "result.json").read_text("utf-8"))
    assert_holds(old["boreholes"], new["boreholes"])


def test_a_stored_folder_is_still_known_as_ours(survey, run):
    shutil.copytree(RELEASE / "select", survey / "new")
    assert len(run(survey, "select", "study.toml")["boreholes"]) == 4


def test_a_model_saved_now_has_all_the_entries_of_the_stored_one(tmp_path):
    coefficients = perthoed.Coefficients(
        bounds=[(0.5, 2), (1, 6)], load=lambda theta: [1.0], coercivity=lambda theta: theta[0]
    )
    perthoed.ReducedModel.load(RELEASE / "model.npz", coefficients).save(tmp_path / "again.npz")
    with np.load(RELEASE / "model.npz") as old, np.load(tmp_path / "again.npz") as new:
        assert set(old) <= set(new)
        for name in old:
            np.testing.assert_allclose(new[name], old[name], rtol=1e-12, err_msg=name)


@pytest.mark.parametrize(
    "path", sorted(RELEASE.glob("**/result.json")), ids=lambda path: str(path.relative_to(RELEASE))
)
def test_a_stored_result_opens_whole(path):
    assert_holds(json.loads(path.read_text("utf-8")), as_json(perthoed.load_result(path)))


@pytest.mark.long
def test_a_program_that_uses_the_second_releases_names_gets_the_same_values(second_survey, cache):
    finished = python(second_survey / "program.py", second_survey, cache)
    assert finished.returncode == 0, finished.stderr
    old = json.loads((SECOND_RELEASE / "values.json").read_text())
    new = json.loads(finished.stdout)
    assert_holds(old, new, ignored={"sampled"})
    for pair in zip(old["sampled"], new["sampled"], strict=True):
        assert_same_law(*pair)


def test_logs_cores_a_field_and_a_budget_give_the_same_design_and_maps(second_survey, run):
    new = run(second_survey, "select", "select/result.json", is_fresh=True)
    old = json.loads((second_survey / "select" / "result.json").read_text("utf-8"))
    assert_holds(old, new, ignored=INCIDENTAL | {"bracket", "optimality"})
    # The bound's search ends within a share of its goal, wherever round-off has led it.
    assert new["optimality"]["bound"] >= 0.98 * old["optimality"]["bound"]
    for path in (second_survey / "select").glob("*.tif"):
        new_bands = bands(second_survey / "new" / path.name)
        for name, band in bands(path).items():
            np.testing.assert_allclose(new_bands[name], band, rtol=1e-3, atol=1e-4, err_msg=name)


def test_readings_and_cores_give_the_same_posterior_and_maps(second_survey, run):
    new = run(second_survey, "infer", "infer/result.json", "readings.csv", is_fresh=True)
    old = json.loads((second_survey / "infer" / "result.json").read_text("utf-8"))
    sampled = {"inferred", "validation", "after", "with_known_conductivities", "maps"}
    assert_holds(old, new, ignored=INCIDENTAL | sampled | {"bracket"})
    assert_same_law(old["inferred"]["mean_flux"], new["inferred"]["mean_flux"])
    for kind in ("flux_coefficients", "conductivity", "heat_production", "targets"):
        for pair in zip(old["inferred"][kind], new["inferred"][kind], strict=True):
            assert_same_law(*pair)
    assert new["validation"]["errors"] == pytest.approx(old["validation"]["errors"], abs=0.25)
    for path in (second_survey / "infer").glob("temperature*.tif"):
        old_bands = bands(path)
        new_bands = bands(second_survey / "new" / path.name)
        for name, band in old_bands.items():
            np.testing.assert_array_equal(np.isnan(new_bands[name]), np.isnan(band))
            assert not (np.abs(new_bands[name] - band) > 0.25 * old_bands["std"] + 1e-3).any()


@pytest.mark.parametrize("command", ["select", "evaluate", "infer"])
def test_the_releases_results_open_whole(command):
    folder = ROOT / "tests" / "release" / command
    stored = json.loads((folder / "result.json").read_text("utf-8"))
    assert_holds(stored, as_json(perthoed.load_result(folder)))
