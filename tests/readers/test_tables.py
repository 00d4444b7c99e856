"""Tables as people save them."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perthoed.errors import InputError
from perthoed.readers.tables import Column
from tests.support.damage import damaged
from tests.support.tables import VALUES, read, rows, workbook

CLEAN = (
    "name,x,y,depth,temperature\nBrücke 1,350000.5,6650000,1524,45\nB2,360000,6660000.25,762,25.5\n"
)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(tmp_path, encoding, newline):
    (path := tmp_path / "t.csv").write_bytes(CLEAN.replace("\n", newline).encode(encoding))
    values, table = read(path)
    assert (values.tolist(), table.names, table.rows.tolist()) == (
        VALUES,
        ["Brücke 1", "B2"],
        [2, 3],
    )


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Wells, as of May\n\n" + CLEAN.replace("\n", "\n,,,,\n\n") + "Source: survey",
        "# " + CLEAN.upper() + "# B3,1,2,3,4",
        CLEAN.replace("\n", ",\n"),
        CLEAN + "Total,710000.5,13310000.25,2286,70.5",
        rows("x,y,depth,TempC", ",,ft,", "350000.5,6650000,5000,45", "360000,6660000.25,2500,25.5"),
        CLEAN.replace("\nBr", "\n,m,m,m,°C\nBr"),
        rows(
            "Temp [°F],Depth (ft),Northing,Easting_m,Temperature error",
            "113,5000,6650000,350000.5,1",
            "77.9,2500,6660000.25,360000,",
        ),
        rows(
            "# x (km)  y (km)  TVD (m)  T (K)",
            " 350.0005 6650 1524 318.15",
            "360  6660.00025\t762 298.65",
        ),
        rows(
            "x,y,depth,BHT",
            '"350,000.5","6,650,000","1,524",45',
            '"360,000","6,660,000.25",762,25.5',
        ),
        rows("x;y;depth;temp", "350.000,5;6.650.000;1.524;45", "360 000;6 660 000,25;7,62E+2;25,5"),
    ],
)
def test_layouts_give_the_clean_result(workspace, text):
    np.testing.assert_allclose(read(workspace.write("t.txt", text))[0], VALUES, 1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "t.csv: the file is empty"),
        ("1,2,3,4", "no header names the coordinates"),
        ("x,y,depth,temp", "no rows of data"),
        (rows("x,y,temp", "1,2,3"), "no column is the depth"),
        (rows("x,y,MD,TVD,temp", "1,2,3,4,5"), "several columns could be the depth"),
        (rows("x,y,depth (fathoms),temp", "1,2,3,4"), "the unit 'fathoms' is not known"),
        (rows("x,y,depth,temp", "1,2,3,4", "1,2,deep,4"), "row 3, depth: 'deep' is not a number"),
        (rows("x,y,depth,temp", "1,2,inf,4"), "'inf' is not a number"),
        (rows("x,y,depth,temp", "1,2,3,4,5"), "row 2: has 5 values, but the header has 4"),
        (rows("x,y,depth,temp", "1,2,-3,4"), "row 2: the depth -3 is below 0"),
        (rows("x,y,depth,temp", "1,2,3,4", "1,2,3,-999.25"), "row 3: the temperature is missing"),
        (rows("x;y;depth;temp", "1;2;1.524;4"), "'1.524' is ambiguous: it may be 1.524 or 1524"),
        (rows("x;y;depth;temp", "1;2;1.5;4", "1;2;1,5;4"), "mixes decimal points and commas"),
        (rows("x,y,depth,temp,note", '1,2,3,4,"open', "5,6,7,8,lost"), "quotation mark in row 2"),
        (rows("x,y,z,Drilled depth (m),temp", "1,2,3,4,5"), "is 'Drilled depth (m)' the depth?"),
        (rows("x,y,Depth (m asl),temp", "1,2,3,4"), "the unit 'm asl' is not known"),
        (rows("lon,lat,depth,temp", "115,-30,3,4"), "needs basin.crs"),
        (rows("lon,lat,depth,temp", "350000,6650000,3,4"), "are not degrees"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(workspace, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(workspace.write("t.csv", text))


def test_options_settle_what_is_ambiguous(workspace):
    path = workspace.write("t.csv", rows("x;y;MD;TVD;temp", "1;2;9;1.524;4", "1;2;3;4;-99999"))
    values, table = read(path, decimal=",", columns={"depth": Column("tvd")}, incomplete="skip")
    assert values.tolist() == [[1, 2, 1524, 4]]
    assert "skipped for missing values: row 3" in table.notes[0]


def test_longitude_and_latitude(workspace):
    path = workspace.write("t.csv", rows("Latitude,Longitude,depth,temp", "0,117,3,4"))
    np.testing.assert_allclose(read(path, "EPSG:32750")[0], [[500_000, 1e7, 3, 4]], atol=1e-3)


def test_workbooks(tmp_path):
    values, table = read(workbook(tmp_path / "one.xlsx", "A"))
    assert (values.tolist(), table.rows.tolist()) == (VALUES, [4, 5])
    with pytest.raises(InputError, match=r"tables\.sheet"):
        read(path := workbook(tmp_path / "two.xlsx", "A", "B"))
    assert read(path, sheet="B")[0].tolist() == VALUES


def test_points_outside_and_elevations(workspace):
    wells = workspace.write(
        "wells.csv", rows("x,y,z", "350000,6650000,-500", "1,6650000,0", "350000,6660000,1200")
    )
    with pytest.raises(InputError, match=r"wells\.csv, row 3: x = 1, .* is outside the basin"):
        workspace.run("evaluate", wells)
    record = workspace.run(
        "check",
        constraints={"existing": "wells.csv"},
        tables={"outside": "skip"},
        sites={"depths": [500, 25_000]},
    )
    assert [well["depth"] for well in record["existing"]] == [1500]
    assert "dropped 42 of 84 candidates" in record["notes"][-2]
    assert "2 rows (3, 4)" in record["notes"][-1]


def test_listed_sites_with_their_own_depths_and_costs(workspace):
    workspace.write(
        "sites.csv",
        rows(
            "Site,x,y,depth,cost",
            "A,350000,6650000,900,5",
            "B,390000,6700000,,2",
            "C,370000,6680000,1900,99",
        ),
    )
    record = workspace.run(
        sites={"grid": None, "file": "sites.csv"}, constraints={"budget": 8}, flux={"degree": 1}
    )
    assert {(hole["name"], hole["depth"], hole["cost"]) for hole in record["boreholes"]} == {
        ("A", 900, 5),
        ("B", 1900, 2),
    }


@pytest.fixture(scope="module")
def whole_workbook(tmp_path_factory):
    return workbook(tmp_path_factory.mktemp("workbook") / "whole.xlsx", "A")


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.booleans())
def test_damaged_tables_are_read_or_refused(tmp_path_factory, whole_workbook, seed, is_workbook):
    path = tmp_path_factory.getbasetemp() / "damaged.table"
    path.write_bytes(damaged(whole_workbook.read_bytes() if is_workbook else CLEAN.encode(), seed))
    try:
        values, _ = read(path)
    except InputError as error:
        assert path.name in str(error)  # noqa: PT017
    else:
        assert np.isfinite(values).all()
