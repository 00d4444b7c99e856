"""`check` shows what was read, and every command warns of readings that no basin gives."""

import re
import tomllib

import numpy as np
import pytest

from perthoed.errors import InputError
from tests.support.files import read_csv
from tests.support.flat_layers import flat
from tests.support.logs import DEPTHS, log, true_temperatures

HEADER = "name,x,y,depth,temperature"
GOOD = [("A", 2000, 3000, depth, true_temperatures(depth)) for depth in DEPTHS]


def sections(**changes):
    study = flat([4, 4, 8])
    study["basin"] |= {"surface_temperature": 12}
    return study | {"noise": {"independent_variance": 1}, "flux": {"degree": 0}} | changes


def warnings_of(workspace, readings, command="check", **changes):
    table = workspace.table("wells.csv", HEADER, readings)
    notes = getattr(workspace.open(**sections(**changes)), command)(table).notes
    return " ".join(note for note in notes if note.startswith("Warning") and "wells.csv" in note)


def test_check_prints_and_writes_each_well_as_it_was_understood(workspace):
    feet = [f"{(depth + 8) / 0.3048} {1.8 * true_temperatures(depth) + 32}" for depth in DEPTHS]
    rig = ("LMF. KB", "PDAT. GL", "APD.M 8")
    text = log(*rig, curves=("DEPT.F", "TEMP.DEGF"), data=feet, place=("X.M 2000", "Y.M 3000"))
    workspace.study(**sections())
    arguments = workspace.arguments("check", workspace.write("a.las", text), plots=True)
    without_cache = [*arguments[2 : arguments.index("--cache")]]
    finished = workspace.teams.run(without_cache, workspace.folder, 1)
    assert finished.returncode == 0, finished.stderr
    shown = " ".join(finished.stdout.split())
    assert re.search(r"Karri 2 2,000 3,000 3 600 to 1,800 28.8 to 62.4 28\b", shown)
    written = read_csv(workspace.out / "readings.csv")
    np.testing.assert_allclose([float(row["depth"]) for row in written], DEPTHS)
    assert (workspace.out / "check.png").is_file()

    again = workspace.open(**sections()).check(workspace.out / "readings.csv")
    np.testing.assert_allclose([each.temperature for each in again.readings], [28.8, 45.6, 62.4])


def test_sound_readings_get_no_warning(workspace):
    shallow = ("B", 5000, 1000, 20, 15.5)  # the seasons, and no slip
    assert warnings_of(workspace, [*GOOD, shallow]) == ""


@pytest.mark.parametrize(
    ("readings", "words"),
    [
        ([("B", 5000, 1000, 3900, 26)], "in B, the gradient is below 5 K/km; .*in feet"),
        ([("B", 5000, 1000, 200, 72)], "in B, the gradient is above 200 K/km; .*Fahrenheit"),
        ([("B", 5000, 1000, 1000, 313)], "in B, the gradient is above 200 K/km; .*kelvin"),
        (
            [("B", 5000, 1000, 500, 90), ("B", 5000, 1000, 1500, 60)],
            "cools downward; .*wrong curve",
        ),
        (GOOD[:2], r"repeated exactly.*2 rows \(5, 6\)"),
    ],
    ids=["feet", "fahrenheit", "kelvin", "curve", "repeated"],
)
def test_the_likely_slip_is_named(workspace, readings, words):
    assert re.search(words, warnings_of(workspace, [*GOOD, *readings]))


@pytest.mark.usefixtures("few_samples")
def test_infer_and_select_warn_too(workspace):
    assert "repeated exactly" in warnings_of(workspace, GOOD * 2, "infer")
    study = workspace.open(
        **sections(constraints={"existing": "wells.csv"}, selection={"boreholes": 1})
    )
    assert any("repeated exactly" in note for note in study.select().notes)


def test_a_std_of_zero_is_named_as_the_fault(workspace):
    table = workspace.table("wells.csv", f"{HEADER},std", [(*row, 0) for row in GOOD])
    with pytest.raises(InputError, match=r"row 3: .*row 2; .*give a std above 0, or leave"):
        workspace.open(**sections()).check(table)
    table = workspace.table("wells.csv", f"{HEADER},std", [(*row, "") for row in GOOD])
    assert len(workspace.open(**sections()).check(table).readings) == 3


# A table, the key that its refusal names, and a value for that key.
ADVICE = [
    ("x,y,depth,T\n2000,3000,1500,54\n9e6,3000,10,9", "tables.outside", '"skip"'),
    ("x,y,depth,T\n2000,3000,1500,54\n2500,3000,900,", "tables.incomplete", '"skip"'),
    ("x;y;depth;T\n2000;3000;1.500;54", "tables.decimal", '","'),
    ("x,y,depth,T,Temp\n2000,3000,1500,54,61", "tables.columns.temperature", '"T"'),
    ("x,y,Depth end,T\n2000,3000,1500,54", "tables.columns.depth", '"Depth end"'),
    ("x,y,TD,z,T\n2000,3000,1500,-900,54", "tables.columns.depth", '"TD"'),
    (
        log(
            curves=("DEPT.M", "TEMP.DEGC", "WTEP.DEGC"),
            data=["1500 61 54"],
            place=("X.M 2000", "Y.M 3000"),
        ),
        "tables.columns.temperature",
        '"WTEP"',
    ),
    (log(data=["1500 54"], place=()), "tables.wellheads", '"heads.csv"'),
]


@pytest.mark.parametrize(("text", "key", "value"), ADVICE, ids=range(len(ADVICE)))
def test_the_key_that_a_refusal_names_mends_it(workspace, text, key, value):
    table = workspace.write("wells.txt", text)
    workspace.table("heads.csv", "name,x,y", [("Karri 2", 2000, 3000)])
    with pytest.raises(InputError, match=re.escape(key)):
        workspace.open(**sections()).check(table)
    (reading,) = (
        workspace.open(**sections(**tomllib.loads(f"{key} = {value}"))).check(table).readings
    )
    assert (reading.x, reading.depth, reading.temperature) == (2000, 1500, 54)
