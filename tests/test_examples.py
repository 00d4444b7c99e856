"""The example in the docstring of every public name runs, and prints what it says."""

import doctest
import re
import shutil

import pytest

import perthoed
from tests.support.files import ROOT


@pytest.mark.parametrize("name", perthoed.__all__)
def test_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PERTHOED_CACHE", str(tmp_path / "cache"))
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
