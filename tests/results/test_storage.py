"""Results are frozen, and come back whole from a folder or a pickle."""

import dataclasses
import json
import pickle

import pytest

import perthoed
from tests.support.files import ROOT
from tests.support.perth import READINGS


def test_a_studys_result_can_be_pickled_and_still_saved(workspace):
    result = workspace.open().select()
    again = pickle.loads(pickle.dumps(result))
    assert again == result
    again.save(workspace.out, plots=False)
    assert perthoed.load_result(workspace.out) == result


@pytest.mark.parametrize("command", ["select", "evaluate", "infer"])
@pytest.mark.usefixtures("few_samples")
def test_results_are_frozen_and_come_back_whole(workspace, command):
    table = workspace.table("wells.csv", "x,y,depth,temperature", READINGS)
    tables = [] if command == "select" else [str(table)]
    result = getattr(workspace.open(), command)(*tables)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.posterior.flux_std = 0
    result.save(workspace.out, plots=False)
    loaded = perthoed.load_result(workspace.out)
    assert loaded == result == pickle.loads(pickle.dumps(result))
    loaded.save(workspace.folder / "copy")
    assert perthoed.load_result(workspace.folder / "copy" / "result.json") == result


def test_an_open_ended_bound_comes_back_as_infinity(tmp_path):
    stored = json.loads((ROOT / "tests/release/select/result.json").read_text("utf-8"))
    stored["observability"]["bracket"][1] = stored["analysis"]["brackets"]["error"] = None
    (tmp_path / "result.json").write_text(json.dumps(stored))
    result = perthoed.load_result(tmp_path)
    assert result.observability.bracket[1] == result.analysis.brackets.error == float("inf")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "format 2 needs a newer perthoed"),
        ({"boreholes": [{"name": "B1"}]}, r"boreholes\.0\.x: Field required"),
        ({"study": None}, "must be a result.json"),
    ],
)
def test_a_damaged_result_is_refused_with_its_key(tmp_path, change, cause):
    stored = json.loads((ROOT / "tests/release/select/result.json").read_text("utf-8"))
    (tmp_path / "result.json").write_text(json.dumps(stored | change))
    with pytest.raises(perthoed.InputError, match=rf"result\.json: {cause}"):
        perthoed.load_result(tmp_path)
