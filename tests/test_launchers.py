"""Slurm's variables, and disks that several hosts share."""

import errno
import fcntl
import os
import time

import numpy as np
import pytest

from perthoed.report.folder import OutputFolder
from tests.support.processes import python

START = (
    "from perthoed.processes.launch import launch; launch(lambda ranks: print('ranks', ranks.size))"
)
PMIX = {"PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.7.0"}
SHELL = {"SLURM_PTY_PORT": "4000", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}


@pytest.mark.parametrize(("env", "ranks"), [(PMIX, 1), (PMIX | SHELL, 1), (PMIX | SHELL, 2)])
def test_a_command_runs_in_an_interactive_job(env, ranks):
    finished = python("-c", START, env=env, ranks=ranks)
    assert f"ranks {ranks}" in finished.stdout, finished.stderr


def test_a_script_runs_there_too_and_keeps_its_environment():
    code = "import os, perthoed; perthoed.Study; print(os.environ['PMIX_RANK'])"
    assert python("-c", code, env=PMIX | SHELL).stdout == "0\n"


@pytest.mark.parametrize(
    "env", [SHELL | {"SLURM_PROCID": "2"}, {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}]
)
def test_tasks_of_srun_that_would_run_apart_are_refused(env):
    finished = python("-c", START, env=env)
    assert finished.returncode == 2
    assert "srun started these tasks" in finished.stderr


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


def test_a_passing_read_error_leaves_the_cache_entry(workspace, monkeypatch):
    workspace.cache = workspace.folder / "cache"
    assert workspace.stages().surrogate.notes == ()
    (entry,) = workspace.cache.iterdir()

    def failing(*_):
        raise OSError(errno.ESTALE, "Stale file handle")

    monkeypatch.setattr(np, "load", failing)
    assert "could not be read: Stale file handle" in workspace.stages().surrogate.notes[0]
    assert (entry / "state.npz").exists()
