"""The example notebook, in a kernel of its own."""

import shutil

import nbformat
import pytest
from nbclient import NotebookClient

import perthoed
from tests.support.files import ROOT


@pytest.mark.long
def test_the_notebook_goes_from_tops_and_wells_to_a_map_and_a_plan(tmp_path, cache, monkeypatch):
    monkeypatch.setenv("PERTHOED_CACHE", str(cache))
    shutil.copy(ROOT / "examples" / "graben.toml", tmp_path)
    notebook = nbformat.read(ROOT / "examples" / "graben.ipynb", as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    shown = [each.get("data", {}) for cell in notebook.cells for each in cell.get("outputs", ())]
    assert any("image/png" in each for each in shown)
    summaries = [each for each in shown if each.get("text/html", "").startswith("<h4>")]
    inferred, planned = (each["text/plain"] for each in summaries)
    assert "The temperature at 2,500 m is" in inferred
    assert "Drill 3 boreholes" in planned
    assert len(inferred) + len(planned) < 3000
    assert len(perthoed.load_result(tmp_path / "results" / "plan").existing) == 10
