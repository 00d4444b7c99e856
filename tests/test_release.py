"""What release 0.1.0 (commit 81e1528) wrote and returned must hold in every later one.

The files in release/ were made by that commit, in a folder called /survey. They never change.
"""

import json
import shutil

import numpy as np
import pytest
from conftest import ROOT, python, read_csv

RELEASE = ROOT / "tests" / "release"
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


@pytest.fixture
def survey(tmp_path):
    """A copy of the release's folder, in which the results' paths lead to the copied inputs."""
    folder = shutil.copytree(RELEASE, tmp_path / "survey")
    for path in folder.glob("*/result.json"):
        path.write_text(path.read_text("utf-8").replace("/survey/", f"{folder}/"), "utf-8")
    return folder


def run(folder, *arguments):
    options = ["--no-plots", "--out", "new", "--cache", folder.parent.parent / "cache"]
    finished = python("-m", "perthoed", *arguments, *options, cwd=folder)
    assert finished.returncode == 0, finished.stderr
    return json.loads((folder / "new" / "result.json").read_text("utf-8"))


def test_a_program_that_uses_every_public_name_gets_the_same_values():
    finished = python(RELEASE / "program.py", RELEASE)
    assert finished.returncode == 0, finished.stderr
    assert_holds(json.loads((RELEASE / "values.json").read_text()), json.loads(finished.stdout))


@pytest.mark.parametrize("command", ["select", "evaluate", "infer"])
def test_the_study_gives_the_same_result(survey, command):
    table = [] if command == "select" else ["readings.csv"]
    new = run(survey, command, "study.toml", *table)
    old = json.loads((survey / command / "result.json").read_text("utf-8"))
    assert_holds(old, new, ignored=INCIDENTAL)
    for path in (survey / command).glob("*.csv"):
        old_columns = list(read_csv(path)[0])
        new_columns = list(read_csv(survey / "new" / path.name)[0])
        assert new_columns[: len(old_columns)] == old_columns


def test_a_stored_result_runs_again(survey):
    new = run(survey, "select", "select/result.json", "--set", "selection.seed=3")
    old = json.loads((survey / "select" / "result.json").read_text("utf-8"))
    assert_holds(old["boreholes"], new["boreholes"])


def test_a_stored_folder_is_still_known_as_ours(survey):
    shutil.copytree(RELEASE / "select", survey / "new")
    assert len(run(survey, "select", "study.toml")["boreholes"]) == 4


def test_the_stored_model_is_of_the_first_format():
    with np.load(RELEASE / "model.npz") as file:
        assert file["format"] == 1
