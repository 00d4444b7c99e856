"""`perthoed.Study`, as a script would use it."""

import pytest

import perthoed
from tests.support.perth import READINGS
from tests.support.processes import python
from tests.support.studies import QUICK


def test_a_script_writes_the_command_lines_files(workspace):
    result = workspace.open(**QUICK).select()
    assert not workspace.out.exists()
    result.save(workspace.folder / "script", plots=False)
    assert workspace.cli("select").returncode == 0
    for name in ("boreholes.csv", "basin.vtu"):
        assert (workspace.folder / "script" / name).read_bytes() == (
            workspace.out / name
        ).read_bytes()
    assert result.boreholes[0].depth == workspace.result["boreholes"][0]["depth"]


def test_each_run_reads_the_files_as_they_are_then(workspace):
    workspace.table("wells.csv", "x,y,depth", [READINGS[0][:3]])
    study = workspace.open(constraints={"existing": "wells.csv"})
    first = study.check()
    workspace.table("wells.csv", "x,y,depth", [row[:3] for row in READINGS])
    second = study.check()
    assert (len(first.existing), len(second.existing)) == (1, 3)
    assert first.input_hashes != second.input_hashes


def test_bad_overrides_are_refused_at_once():
    with pytest.raises(perthoed.InputError, match=r"perth: selection\.borehole: unknown key"):
        perthoed.Study("perth", overrides={"selection.borehole": 6})


SCRIPT = """
import os, sys
arguments, environment = list(sys.argv), dict(os.environ)
import perthoed
from mpi4py import MPI

world = MPI.COMM_WORLD
comm = world.Split(world.rank // 2) if world.size > 1 else None
study = perthoed.Study("study.toml", {"selection.boreholes": 5}, cache="cache", comm=comm)
result = study.select()
result.save(f"saved{world.rank // 2}", plots=False)
assert (sys.argv, dict(os.environ)) == (arguments, environment)
found = world.gather((result.ranks, [(b.x, b.y, b.depth) for b in result.boreholes]))
if found:
    assert all(design == found[0][1] for _, design in found)
    print([ranks for ranks, _ in found])
"""


@pytest.mark.parametrize(("ranks", "printed"), [(1, "[1]\n"), (3, "[2, 2, 1]\n")])
def test_a_script_on_its_own_communicators_is_left_alone(workspace, ranks, printed):
    workspace.study(**QUICK)
    script = workspace.write("script.py", SCRIPT)
    finished = python(script, "-help", "--out", "mine", ranks=ranks, cwd=workspace.folder)
    assert (finished.returncode, finished.stdout, finished.stderr) == (0, printed, "")
    assert len(perthoed.load_result(workspace.folder / "saved0").boreholes) == 5
