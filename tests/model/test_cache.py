"""The cache of reduced models: shared, interrupted and damaged."""

import errno
import subprocess

import numpy as np
import pytest

from perthoed.reduction import bound_rule, cache
from tests.support.processes import ENVIRONMENT, command
from tests.support.studies import QUICK


def test_a_cache_that_cannot_be_written_costs_just_a_note(workspace, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    workspace.cache = workspace.folder / "cache"
    monkeypatch.setattr(np, "savez", full)
    assert "could not be cached: No space" in workspace.run()["notes"][0]
    assert not list(workspace.cache.iterdir())


def test_interrupted_training_resumes_on_other_ranks(workspace, monkeypatch):
    expected, workspace.cache = workspace.run(), workspace.folder / "cache"
    enrich = bound_rule._enrich

    def interrupted(state, *arguments):
        if state.projection.basis.dimension == 30:
            raise KeyboardInterrupt
        enrich(state, *arguments)

    monkeypatch.setattr(bound_rule, "_enrich", interrupted)
    monkeypatch.setattr(cache._Writer, "save_if_due", cache._Writer.save)
    with pytest.raises(KeyboardInterrupt):
        workspace.run()
    assert "Resuming the training from the cache: 30" in workspace.served("select", ranks=2).stderr
    assert workspace.result["reduced_basis"]["dimension"] == expected["reduced_basis"]["dimension"]
    loaded = workspace.run()
    assert loaded["reduced_basis"]["cached"]
    assert loaded["observability"]["mean"] == pytest.approx(expected["observability"]["mean"], 1e-7)
    assert len(list(workspace.cache.iterdir())) == 1


@pytest.mark.parametrize("name", ["state.npz", "basis-0-0.npz"])
@pytest.mark.parametrize("damage", ["cut", "flip"])
def test_a_damaged_cache_entry_is_rebuilt(workspace, name, damage):
    workspace.cache, changes = workspace.folder / "cache", {"flux": {"degree": 0}}
    expected = workspace.run(**changes)
    (path,) = workspace.cache.glob(f"*/{name}")
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 400] = b"\1" * 400
    path.write_bytes(content if damage == "flip" else content[: len(content) // 2])
    record = workspace.run(**changes)
    assert "damaged" in record["notes"][0]
    assert record["observability"] == expected["observability"]
    assert workspace.run(**changes)["reduced_basis"]["cached"]


def test_the_cache_goes_by_content(workspace):
    layers = [
        {"name": "A", "base": "base.csv", "conductivity": [1, 3]},
        {"name": "B", "conductivity": 3},
    ]

    def cached(z, **changes):
        workspace.table("base.csv", "x,y,z", [(x, y, z) for x in (0, 9e4) for y in (0, 9e4)])
        return workspace.run(layers=layers, **changes)["reduced_basis"]["cached"]

    assert [cached(-3000), cached(-3000, sites={"grid": [4, 4]}), cached(-7000)] == [
        False,
        True,
        False,
    ]
    assert not cached(-3000, reduction={"tolerance": 1e-5})


def test_two_runs_share_one_cache(workspace):
    workspace.cache = workspace.folder / "cache"
    workspace.study(**QUICK)
    runs = [
        subprocess.Popen(
            command(*workspace.arguments("select")), env=ENVIRONMENT, stdout=subprocess.DEVNULL
        )
        for _ in range(2)
    ]
    assert [run.wait(200) for run in runs] == [0, 0]
    assert workspace.run(**QUICK)["reduced_basis"]["cached"]


def test_a_passing_read_error_leaves_the_cache_entry(workspace, monkeypatch):
    workspace.cache = workspace.folder / "cache"
    assert workspace.stages().simulation.reduced.notes == ()
    (entry,) = workspace.cache.iterdir()

    def failing(*_):
        raise OSError(errno.ESTALE, "Stale file handle")

    monkeypatch.setattr(np, "load", failing)
    assert "could not be read: Stale file handle" in workspace.stages().simulation.reduced.notes[0]
    assert (entry / "state.npz").exists()
