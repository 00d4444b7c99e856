"""Slurm's variables, and launchers of another MPI."""

import pytest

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


def test_a_foreign_mpirun_is_detected(workspace):
    workspace.study()
    finished = workspace.cli("select", env={"MV2_COMM_WORLD_SIZE": "2"})
    assert (finished.returncode, "another MPI" in finished.stderr) == (2, True)
    assert not workspace.out.exists()
