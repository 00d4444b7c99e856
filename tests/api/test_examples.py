"""The examples in the manual and in the docstrings run, and print what they say."""

import doctest
import re
import shutil

import pytest

import perthoed
from tests.support.files import ROOT
from tests.support.processes import python
from tests.support.stages import coarsen_maps


@pytest.mark.parametrize("name", perthoed.__all__)
def test_example(name, tmp_path, cache, monkeypatch):
    coarsen_maps(monkeypatch.setattr)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PERTHOED_CACHE", str(cache))
    shutil.copytree(ROOT / "tests" / "release" / "select", tmp_path / "results" / "select")
    # The manual defines the model, the prior and the noise that the examples use.
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    names = {}
    exec(re.search(r"## Examples in the docstrings.*?```python\n(.*?)```", page, re.S)[1], names)

    text = getattr(perthoed, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted
    assert not outcome.failed


def test_docs_example_runs_without_dolfinx(tmp_path):
    page = (ROOT / "docs" / "api.md").read_text()
    code = re.search(r"### Example.*?```python\n(.*?)```", page, re.DOTALL)[1]
    assert len(code.splitlines()) < 30
    barred = "import sys; sys.modules.update(dict.fromkeys(['dolfinx', 'mpi4py', 'petsc4py']))\n"
    check = "assert (abs(belief.mean - truth) < 3 * belief.std).all() and belief.std.max() < 0.3"
    finished = python("-c", barred + code + check, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs" / "api.md").read_text()
    for name in perthoed.__all__:
        assert getattr(perthoed, name).__doc__
        assert f"`{name}" in page
