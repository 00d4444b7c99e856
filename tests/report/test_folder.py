"""The folder of results stays whole, and other files in it are left alone."""

import fcntl
import os
import time

import pytest

from perthoed.errors import InputError
from perthoed.report.folder import OutputFolder


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_kill_while_writing_leaves_earlier_results_whole(workspace):
    workspace.run()
    before = snapshot(workspace.out)
    workspace.study(selection={"boreholes": 5})
    workspace.patched(
        "from perthoed.results import storage\n"
        "storage.write_result = lambda *_: os.kill(os.getpid(), 9)",
    )
    assert snapshot(workspace.out) == before
    # Killed between two renames, it must still know both versions as its own.
    workspace.patched(
        "import pathlib\nmove = pathlib.Path.replace\npathlib.Path.replace = lambda s, t: "
        "os.kill(os.getpid(), 9) if s.name == 'result.json' else move(s, t)",
    )
    assert snapshot(workspace.out)["result.json"] == before["result.json"]
    assert len(workspace.run(selection={"boreholes": 7})["boreholes"]) == 7
    assert not list(workspace.out.glob(".perthoed-staging*"))


def test_a_full_disk_leaves_earlier_results_whole(workspace):
    workspace.run()
    before, workspace.cache = snapshot(workspace.out), workspace.folder / "cache"
    workspace.study(selection={"boreholes": 5})
    limit = (
        "import resource\nfrom mpi4py import MPI\nresource.setrlimit(resource.RLIMIT_FSIZE, "
        "(20_000, 20_000))"
    )
    finished = workspace.patched(limit)
    assert (finished.returncode, f"{workspace.out}: File too large" in finished.stderr) == (1, True)
    assert snapshot(workspace.out) == before
    assert not workspace.run()["reduced_basis"]["cached"]


@pytest.mark.parametrize("edited", [False, True])
def test_out_never_overwrites_a_foreign_file(workspace, edited):
    if edited:
        workspace.run()
    workspace.out.mkdir(exist_ok=True)
    mine = workspace.write("out/boreholes.csv", "my own notes")
    with pytest.raises(InputError, match=r"boreholes\.csv: perthoed did not write"):
        workspace.run()
    assert mine.read_text() == "my own notes"


def publish(folder):
    with OutputFolder(folder, ["a.txt"]).staging() as staged:
        (staged / "a.txt").write_text("a")


def test_another_hosts_staging_is_cleared_once_it_is_idle(tmp_path):
    for name, age in (("old", 86_400), ("busy", 0)):
        (staged := tmp_path / f".perthoed-staging-{name}-1").mkdir()
        os.utime(staged, (time.time() - age,) * 2)
    publish(tmp_path)
    left = {path.name for path in tmp_path.iterdir()}
    assert left == {".perthoed-staging-busy-1", ".perthoed.json", "a.txt"}


def test_the_lock_is_taken_on_a_file_that_is_open_for_writing(tmp_path, monkeypatch):
    modes = []
    monkeypatch.setattr(
        fcntl, "flock", lambda file, _: modes.append(fcntl.fcntl(file, fcntl.F_GETFL))
    )
    publish(tmp_path)
    assert [mode & os.O_ACCMODE != os.O_RDONLY for mode in modes] == [True]
