"""Runs on several ranks, and runs that go wrong."""

import errno
import resource
import signal
import subprocess

import numpy as np
import pytest

from perthoed.errors import InputError
from perthoed.reduction import bound_rule, cache
from tests.support.files import read_csv
from tests.support.processes import ENVIRONMENT, command, python

SYMMETRIC = {
    "basin": {"x": [0, 2e4], "y": [0, 2e4], "top": 0, "bottom": -6000, "cells": [6, 6, 6]},
    "layers": [
        {"name": "A", "base": -2000, "conductivity": [1, 3]},
        {"name": "B", "conductivity": [2, 4]},
    ],
    "sites": {"grid": [5, 5]},
}
CASES = {
    "exchange": {
        "selection": {"starts": 12, "configurations": 1500},
        "constraints": {"min_spacing": 9e3},
    },
    "tetrahedra": {"basin": {"mesher": "gmsh", "cells": [5, 5, 6]}, "flux": {"degree": 1}},
    "symmetric greedy": SYMMETRIC | {"selection": {"method": "greedy"}},
    "symmetric exhaustive": SYMMETRIC | {"selection": {"method": "exhaustive", "boreholes": 4}},
}


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def patched(workspace, code, ranks=1):
    """Run select after some code that injects a fault."""
    program = f"import os, sys\nfrom perthoed.cli import main\n{code}\nmain(sys.argv[1:])"
    return python("-c", program, *workspace.arguments("select")[2:], ranks=ranks)


@pytest.mark.parametrize("case", CASES)
def test_one_two_and_three_ranks_choose_the_same(workspace, case):
    alone = workspace.run(**CASES[case])
    chosen = [[(hole["x"], hole["y"], hole["depth"]) for hole in alone["boreholes"]]]
    betas = [alone["observability"]["reference"]]
    for ranks in (2, 3):
        workspace.cache = workspace.folder / f"cache{ranks}"
        finished = workspace.cli("select", ranks=ranks)
        assert finished.returncode == 0, finished.stderr
        assert finished.stderr.count("Reading the basin") == finished.stdout.count("Drill") == 1
        assert "\x1b" not in finished.stderr
        rows = read_csv(workspace.out / "boreholes.csv")
        chosen.append([(float(row["x"]), float(row["y"]), float(row["depth"])) for row in rows])
        betas.append(workspace.result["observability"]["reference"])
    assert chosen[0] == chosen[1] == chosen[2]
    assert betas == pytest.approx([betas[0]] * 3, 1e-6)


def test_bad_input_exits_2_once_under_mpi(workspace):
    workspace.write("broken.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n8\n1 0 0")
    geometry = {"mesh": "broken.msh", "top": None, "bottom": None, "cells": None}
    for changes, cause in (
        (
            {"selection": {"borehole": 3}},
            "selection.borehole: unknown key; did you mean boreholes?",
        ),
        (
            {"basin": geometry, "layers": [{"name": "A", "conductivity": 2}]},
            "broken.msh: the Gmsh file is truncated",
        ),
        ({"basin": {"cells": [1, 1, 1]}}, "2 ranks cannot share 1 cells"),
    ):
        workspace.study(**changes)
        finished = workspace.cli("select", ranks=2)
        assert (finished.returncode, finished.stderr.count(cause)) == (2, 1)
        assert "Traceback" not in finished.stderr
    assert not workspace.out.exists()


def test_bad_arguments_exit_2():
    for arguments in (
        ["select", "--nonsense"],
        ["evaluate", "perth"],
        ["select", "nowhere.toml"],
        ["show", "nowhere"],
    ):
        finished = python("-m", "perthoed", *arguments)
        assert (finished.returncode, "Traceback" in finished.stderr) == (2, False)


def test_one_failing_rank_ends_them_all(workspace):
    workspace.study()
    fault = (
        "from perthoed.basin import heat\nif os.environ.get('PMI_RANK', "
        "os.environ.get('PMIX_RANK')) == '1': heat.assemble = lambda *_: 1 / 0"
    )
    finished = patched(workspace, fault, ranks=2)
    assert finished.returncode == 1
    assert "ZeroDivisionError" in finished.stderr
    assert not workspace.out.exists()


def test_ctrl_c_ends_all_ranks(workspace):
    import psutil

    workspace.study(basin={"cells": [40, 40, 40]}, reduction={"tolerance": 1e-9})
    arguments = command(*workspace.arguments("select"), ranks=2)
    with subprocess.Popen(
        arguments, env=ENVIRONMENT, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as run:
        next(line for line in run.stderr if "Assembling" in line)
        family = psutil.Process(run.pid).children(recursive=True)
        run.send_signal(signal.SIGINT)
        assert run.wait(30) != 0
    assert not psutil.wait_procs(family, 30)[1]
    assert not workspace.out.exists()


def test_a_foreign_mpirun_is_detected(workspace):
    workspace.study()
    finished = workspace.cli("select", env={"MV2_COMM_WORLD_SIZE": "2"})
    assert (finished.returncode, "another MPI" in finished.stderr) == (2, True)
    assert not workspace.out.exists()


def test_a_kill_while_writing_leaves_earlier_results_whole(workspace):
    workspace.run()
    before = snapshot(workspace.out)
    workspace.study(selection={"boreholes": 5})
    patched(
        workspace,
        "from perthoed.results import storage\n"
        "storage.write_result = lambda *_: os.kill(os.getpid(), 9)",
    )
    assert snapshot(workspace.out) == before
    # Killed between two renames, it must still know both versions as its own.
    patched(
        workspace,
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
    finished = patched(workspace, limit)
    assert (finished.returncode, f"{workspace.out}: File too large" in finished.stderr) == (1, True)
    assert snapshot(workspace.out) == before
    assert not workspace.run()["reduced_basis"]["cached"]


def test_a_cache_that_cannot_be_written_costs_just_a_note(workspace, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    workspace.cache = workspace.folder / "cache"
    monkeypatch.setattr(np, "savez", full)
    assert "could not be cached: No space" in workspace.run()["notes"][0]
    assert not list(workspace.cache.iterdir())


@pytest.mark.parametrize("edited", [False, True])
def test_out_never_overwrites_a_foreign_file(workspace, edited):
    if edited:
        workspace.run()
    workspace.out.mkdir(exist_ok=True)
    mine = workspace.write("out/boreholes.csv", "my own notes")
    with pytest.raises(InputError, match=r"boreholes\.csv: perthoed did not write"):
        workspace.run()
    assert mine.read_text() == "my own notes"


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
    assert "Resuming the training from the cache: 30" in workspace.cli("select", ranks=2).stderr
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
    workspace.study()
    runs = [
        subprocess.Popen(
            command(*workspace.arguments("select")), env=ENVIRONMENT, stdout=subprocess.DEVNULL
        )
        for _ in range(2)
    ]
    assert [run.wait(200) for run in runs] == [0, 0]
    assert workspace.run()["reduced_basis"]["cached"]


def test_a_killed_compilation_does_not_block_later_runs(workspace):
    workspace.study(selection={"configurations": "reference"})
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
