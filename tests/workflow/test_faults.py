"""Bad arguments, killed compilations, and studies that are too large."""

import resource

import pytest

from perthoed.errors import InputError
from tests.support.processes import python
from tests.support.studies import QUICK


def test_bad_arguments_exit_2():
    for arguments in (
        ["select", "--nonsense"],
        ["evaluate", "perth"],
        ["select", "nowhere.toml"],
        ["show", "nowhere"],
    ):
        finished = python("-m", "perthoed", *arguments)
        assert (finished.returncode, "Traceback" in finished.stderr) == (2, False)


def test_a_killed_compilation_does_not_block_later_runs(workspace):
    workspace.study(selection={"configurations": "reference"}, maps=QUICK["maps"])
    home = {"XDG_CACHE_HOME": str(workspace.folder / "home")}
    assert workspace.cli("select", env=home).returncode == 0
    marks = list(workspace.folder.glob("home/**/*.c.cached"))
    marks[0].unlink()
    assert workspace.cli("select", env=home).returncode == 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"basin": {"cells": [2000] * 3}}, "basin.cells: 8,000,000,000 is past the limit"),
        ({"sites": {"grid": [9000, 9000]}}, "candidates: 162,000,000 is past the limit"),
        (
            {"selection": {"configurations": [999] * 3}},
            "selection.configurations: 997,002,999 is past",
        ),
        ({"basin": {"cells": [150] * 3}}, "basin.cells: this study needs about"),
    ],
)
def test_too_large_a_study_is_refused_under_a_memory_cap(workspace, changes, cause):
    workspace.study(**changes)
    finished = workspace.cli(
        "select", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30,) * 2)
    )
    assert (finished.returncode, cause in finished.stderr) == (2, True), finished.stderr


def test_too_large_a_file_is_refused_unread(workspace):
    with (workspace.folder / "wells.csv").open("wb") as file:
        file.truncate(5 << 30)
    with pytest.raises(InputError, match=r"wells\.csv: 5\.0 GiB is past the limit"):
        workspace.run(constraints={"existing": "wells.csv"})
