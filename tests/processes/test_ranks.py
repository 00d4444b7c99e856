"""Several ranks choose alike, and end together."""

import signal
import subprocess

import pytest

from tests.support.files import read_csv
from tests.support.processes import ENVIRONMENT, command
from tests.support.studies import QUICK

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
    "symmetric greedy": SYMMETRIC | {"selection": {"method": "greedy"}, "maps": QUICK["maps"]},
    "symmetric exhaustive": SYMMETRIC | {"selection": {"method": "exhaustive", "boreholes": 4}},
}


@pytest.mark.parametrize("case", CASES)
def test_one_two_and_three_ranks_choose_the_same(workspace, case):
    alone = workspace.run(**CASES[case])
    chosen = [[(hole["x"], hole["y"], hole["depth"]) for hole in alone["boreholes"]]]
    betas = [alone["observability"]["reference"]]
    for ranks in (2, 3):
        # One run has an mpirun of its own, as a user's does.
        run = workspace.cli if (case, ranks) == ("symmetric greedy", 2) else workspace.served
        workspace.cache = workspace.folder / f"cache{ranks}"
        finished = run("select", ranks=ranks)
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
        # One run shows that mpirun passes the status on.
        run = workspace.cli if "truncated" in cause else workspace.served
        finished = run("select", ranks=2)
        assert (finished.returncode, finished.stderr.count(cause)) == (2, 1)
        assert "Traceback" not in finished.stderr
    assert not workspace.out.exists()


def test_one_failing_rank_ends_them_all(workspace):
    workspace.study(**QUICK)
    fault = (
        "from perthoed.basin import heat\nif os.environ.get('PMI_RANK', "
        "os.environ.get('PMIX_RANK')) == '1': heat.assemble = lambda *_, **__: 1 / 0"
    )
    finished = workspace.patched(fault, ranks=2)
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
