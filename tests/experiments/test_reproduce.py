"""The paper's experiments."""

import json

import numpy as np
import pytest

from tests.support.files import ROOT
from tests.support.perth import places
from tests.support.processes import python


@pytest.mark.long
def test_reproduce_runs_every_experiment(tmp_path, teams):
    finished = teams.run(["reproduce", "--quick", "--out", tmp_path], tmp_path, ranks=2)
    assert finished.returncode == 0, finished.stderr
    found = {path.stem: json.loads(path.read_text()) for path in tmp_path.glob("[!.]*.json")}
    assert (
        len(found) == len(list(tmp_path.glob("*.md"))) == len(list(tmp_path.glob("*.png"))) + 1 == 7
    )
    assert (np.array(found["training"]["bound"]) >= found["training"]["error"]).all()
    assert found["ranking"]["designs"] == 1_081_575
    assert found["libraries"]["found_best"]["exchange"] == [100] * 4


def test_the_papers_pattern_at_full_size(tmp_path):
    script = ROOT / "scripts" / "run_selection.py"
    finished = python(
        script,
        "perth-paper",
        "--set",
        "selection.configurations=reference",
        "--out",
        tmp_path,
        "--no-plots",
    )
    assert finished.returncode == 0, finished.stderr
    result = json.loads((tmp_path / "result.json").read_text())
    holes = places(result["boreholes"])
    deep, shallow = holes[holes[:, 2] == 1900, :2], holes[holes[:, 2] == 380, :2]
    assert (result["dofs"], result["candidates"], len(deep) + len(shallow)) == (132_651, 11_045, 10)
    assert np.linalg.norm(shallow[:, None] - deep, axis=2).min(axis=1).max() < 1401
    assert 0.33 < result["observability"]["reference"] < 0.55
