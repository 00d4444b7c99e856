"""The command line: init, check, and running a result again."""

from tests.support.files import read_csv
from tests.support.perth import SITES, places
from tests.support.processes import python
from tests.support.studies import QUICK


def test_init_writes_a_study_that_runs_and_check_draws_it(workspace):
    assert python("-m", "perthoed", "init", workspace.folder).returncode == 0
    again = python("-m", "perthoed", "init", workspace.folder)
    assert (again.returncode, "already exists" in again.stderr) == (2, True)
    checked = workspace.cli("check", "--set", "layers.0.conductivity=2500", plots=True)
    for fact in ("132,651 nodes", "864 candidates", "memory per rank", "Yarragadee is 2500"):
        assert fact in checked.stdout
    assert sorted(path.name for path in workspace.out.glob("[!.]*")) == ["check.png"]


def test_a_result_is_enough_to_run_again(workspace):
    wells = workspace.table("wells.csv", "x,y,depth", SITES[:1])
    first = workspace.run(constraints={"existing": "wells.csv"}, **QUICK)
    (workspace.folder / "study.toml").unlink()
    again = [
        "-m",
        "perthoed",
        "select",
        workspace.out / "result.json",
        "--no-plots",
        "--cache",
        workspace.cache,
    ]
    assert python(*again, "--out", workspace.folder / "again").returncode == 0
    assert (
        places(read_csv(workspace.folder / "again" / "boreholes.csv")).tolist()
        == places(first["boreholes"]).tolist()
    )
    wells.write_text("x,y,depth\n350000,6660000,100")
    changed = workspace.teams.run(again[2:], workspace.folder, ranks=1)
    assert (changed.returncode, "wells.csv has changed" in changed.stderr) == (2, True)
