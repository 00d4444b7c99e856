"""Fixtures for running the product as a user would, and settings for property tests."""

import contextlib
import inspect
import os
from pathlib import Path

import hypothesis
import pytest

from perthoed.bayes import sampler
from perthoed.processes.children import collect_seldom
from tests.support.files import ROOT
from tests.support.readings import DensePerth
from tests.support.stages import coarsen_maps, skip_scenes
from tests.support.teams import Teams
from tests.support.workspace import Workspace

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")
collect_seldom()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Deal the tests to two workers, of which the second starts in the middle of the list.

    The one gets those that may run on several ranks, so that their processes start once and do not
    wait for each other. Both start with long tests, so that neither is left with one at the end.
    """
    items.sort(key=lambda item: not item.get_closest_marker("long"))
    parallel = [item for item in items if "ranks" in inspect.getsource(item.function)]
    serial = [item for item in items if item not in parallel]
    split = len(serial) - max(len(items) // 2 - len(parallel), 0)
    items[:] = [*parallel, *serial[split:], *serial[:split]]


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    """The reduced models, so that a basin is trained once for all workers."""
    folder = tmp_path_factory.getbasetemp()
    return (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "cache"


@pytest.fixture(scope="session")
def teams():
    with contextlib.closing(Teams()) as teams:
        yield teams


@pytest.fixture
def workspace(tmp_path, cache, teams, monkeypatch):
    coarsen_maps(monkeypatch.setattr)
    skip_scenes(monkeypatch.setattr)
    return Workspace(tmp_path, cache, teams)


@pytest.fixture(scope="session")
def perth(tmp_path_factory, cache, teams):
    return DensePerth(Workspace(tmp_path_factory.mktemp("perth"), cache, teams).stages())


@pytest.fixture
def few_samples(monkeypatch):
    """Stop the sampler at the least that it accepts, for tests that need no precise moments."""
    monkeypatch.setattr(sampler, "wanted_effective", lambda _: sampler.LEAST_EFFECTIVE)


@pytest.fixture
def data():
    """The folder of public input files, which the project does not ship."""
    folder = Path(os.environ.get("PERTHOED_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public input files are absent; PERTHOED_TEST_DATA names their folder")
    return folder
