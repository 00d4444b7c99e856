"""Well tops, LAS logs and deviated wells."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perthoed.errors import InputError
from perthoed.geology.horizon import read_horizon
from perthoed.readers.tables import Column, TableOptions, read_table
from perthoed.readers.tables.wells import read_courses
from perthoed.study.sections import Tables
from perthoed.study.values import SurfaceFile
from tests.support.damage import damaged
from tests.support.tables import las, rows

CORNERS = [(0, 0), (8000, 0), (0, 8000), (8000, 8000), (3000, 5000)]
# Each horizon's elevation. The ground is at 100 m, and the rigs at 110 m.
HORIZONS = {"Top Sand": lambda x: -900 - x / 10, "Top Granite": lambda x: -2900 + x / 20}


def long_table(heading, value):
    body = [
        [f"W{number}", x, y, 110, "Acme", name.upper(), value(level(x))]
        for number, (x, y) in enumerate(CORNERS)
        for name, level in HORIZONS.items()
    ]
    return [["Well", "X", "Y", "KB", "Operator", "Formation", heading], *body]


def wide_table(suffix, value):
    body = [
        [f"W{number}", x, y, *(value(level(x)) for level in HORIZONS.values())]
        for number, (x, y) in enumerate(CORNERS)
    ]
    body[-1][-1] = None  # this well stops short
    return [["Well", "X", "Y", *(name + suffix for name in HORIZONS)], *body]


def bases(workspace, table, as_workbook, **keys):
    if as_workbook:
        book = openpyxl.Workbook()
        for row in table:
            book.active.append(row)
        book.save(workspace.folder / "tops")
    else:
        cells = [["" if cell is None else cell for cell in row] for row in table[1:]]
        workspace.table("tops", ",".join(table[0]), cells)
    layers = [
        {"name": name, "base": {"file": "tops", "horizon": name} | keys, "conductivity": 2}
        for name in HORIZONS
    ]
    layers.append({"name": "Granite", "conductivity": 3})
    stages = workspace.stages(basin={"top": 100, "bottom": -5000}, layers=layers)
    return stages.geometry.stack.sample(np.array([[2000.0, 3000]]))[1:3, 0]


@pytest.mark.parametrize("as_workbook", [False, True])
@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (long_table("Z", lambda z: z), {}),
        (long_table("TVDSS (ft)", lambda z: -z / 0.3048), {}),
        (long_table("MD", lambda z: 110 - z), {}),
        (long_table("Depth", lambda z: 110 - z), {"below": "kb"}),
        (wide_table(" (m TVDSS)", lambda z: -z), {}),
        (wide_table("_depth_ft_bgs", lambda z: (100 - z) / 0.3048), {}),
        (wide_table("", lambda z: z), {"positive": "up"}),
        (long_table("Z (m TVDSS)", lambda z: -z), {}),
    ],
    ids=range(8),
)
def test_one_table_of_tops_gives_every_horizon(workspace, table, keys, as_workbook):
    np.testing.assert_allclose(bases(workspace, table, as_workbook, **keys), [-1100, -2800])


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        (wide_table("", lambda z: -z), {}, "depths or elevations"),
        (long_table("Depth", lambda z: -z), {}, "from what its depths count"),
        (
            long_table("Z", lambda z: z),
            {"horizon": "Shale"},
            "no horizon 'Shale', among .*TOP SAND",
        ),
    ],
    ids=range(3),
)
def test_tops_that_leave_doubt_are_refused(workspace, table, keys, words):
    with pytest.raises(InputError, match=words):
        bases(workspace, table, as_workbook=False, **keys)


def read_log(path, **options):
    return read_table(path, TableOptions(**options), "EPSG:28350", ["depth", "temperature"])


def test_a_log_is_thinned_and_hung_from_the_ground(workspace):
    table = read_log(workspace.write("a.las", las()), log_spacing=100)
    depths = table.columns["depth"]
    np.testing.assert_allclose(depths + 20 * 0.3048, [100, 200, 300], atol=0.31)
    np.testing.assert_allclose(table.columns["temperature"], 20 + 0.03 * depths, atol=1e-5)
    assert (table.names[0], table.columns["x"][0]) == ("A-1", 350_000)


def test_a_folder_of_logs_placed_by_degrees_or_by_a_table(workspace):
    (workspace.folder / "logs").mkdir()
    workspace.write("logs/a.LAS", las(place=("LATI. 30° 00' 00\" S", "LONG. 117 00 00 E")))
    workspace.write("logs/b.las", las("B 2", place=()))
    with pytest.raises(InputError, match=r"b\.las: .* tables\.wellheads"):
        read_log(workspace.folder / "logs")
    heads = workspace.write("heads.csv", "well,x,y\nb 2,360000,6660000")
    table = read_log(workspace.folder / "logs", wellheads=heads)
    assert dict(zip(table.names, table.columns["x"].round(), strict=True)) == {
        "A-1": 500_000,
        "B 2": 360_000,
    }


def test_a_log_that_leaves_doubt_is_refused(workspace):
    two = workspace.write("two.las", las(curves=("TEMP.DEGF", "MTEM.DEGF")))
    with pytest.raises(InputError, match="several curves could be the temperature"):
        read_log(two)
    assert len(read_log(two, columns={"temperature": Column("MTEM")}).rows) == 6
    with pytest.raises(InputError, match="truncated"):
        read_log(workspace.write("cut.las", "\n".join(las().split("\n")[:-50])))


def top_at(workspace, heading, cells, horizon, **keys):
    """Return a flat horizon's elevation, from a table with the same cells for every well."""
    lines = [f"W{at},{x},{y},{row}" for at, (x, y) in enumerate(CORNERS) for row in cells]
    path = workspace.write("tops.csv", rows(f"Well,X,Y,{heading}", *lines))
    surface = read_horizon(SurfaceFile(file=str(path), horizon=horizon, **keys), Tables())
    return surface.sample(np.array([[2000.0, 3000]]), None)[0]


@pytest.mark.parametrize(
    ("heading", "cells", "horizon", "keys"),
    [
        ("Top A,Top Ft Union", ["100,500"], "Top Ft Union", {"below": "sea"}),
        ("Top A,Top Km", ["100,500"], "Top Km", {"below": "sea"}),
        ("KB,Top Dakota Ss MD", ["1500,2000"], "Top Dakota Ss", {}),
        ("Top A,Top B,Depth units", ["100,0.5,km"], "Top B", {"below": "sea"}),
        ("Formation,TVDSS", ["Sand A,500", "Sand A',900"], "Sand A", {}),
        ("Formation,Top,TD", ["B,500,3000"], "B", {"columns": {"depth": "Top"}}),
    ],
)
def test_a_horizons_name_is_no_unit_and_no_other_horizon(workspace, heading, cells, horizon, keys):
    assert top_at(workspace, heading, cells, horizon, **keys) == pytest.approx(-500)


@pytest.mark.parametrize("other", ["TD (m)", "Elevation"])
def test_the_wells_own_figures_are_not_taken_for_a_top(workspace, other):
    with pytest.raises(InputError, match="several columns could be the depth"):
        top_at(workspace, f"Formation,Top,{other}", ["A,100,3000", "B,500,3000"], "B")


def with_lines(text, **changes):
    """Replace the line that starts with each mnemonic."""
    lines = text.split("\n")
    return "\n".join(changes.get(line.split(".")[0], line) for line in lines)


@pytest.mark.parametrize(
    "text",
    [
        with_lines(las(), TEMP="TEMP.DEG F :"),
        with_lines(las(), TEMP="TEMP. : Temperature (deg F)"),
        with_lines(las(), DEPT="DEPT. : Depth in feet", STRT="STRT. 20 :"),
        with_lines(las(), STRT="STRT.F 0 :", STOP="STOP.F 1022 :"),
        with_lines(las(), LMF="LMF. K.B. :"),
        with_lines(las(), EKB="PDAT. GL :", EGL="APD.F 20 :"),
        "# a long comment\n" * 300 + las(),
        "\ufeff" + las(),
    ],
    ids=range(8),
)
def test_a_logs_header_may_say_the_same_in_other_ways(workspace, text):
    path = workspace.folder / "other.las"
    path.write_bytes(text.encode("utf-16-le" if text[0] == "\ufeff" else "utf-8"))
    expected = read_log(workspace.write("a.las", las())).columns
    for name, values in read_log(path).columns.items():
        np.testing.assert_allclose(values, expected[name])


def test_a_log_in_vertical_depths_below_the_sea(workspace):
    table = read_log(workspace.write("a.las", with_lines(las("007"), DEPT="TVDSS.F :")))
    np.testing.assert_allclose(table.columns["z"][:2], [-50, -100], atol=0.31)
    assert table.names[0] == "007"
    with pytest.raises(InputError, match="contradicts itself about the vertical unit"):
        read_log(workspace.write("a.las", with_lines(las(), DEPT="DEPT.M :")))


# Upright to 500 m, a quarter circle of radius 1000 m to the north-east, then level.
SURVEY = rows(
    "Well,MD,TVD,Inc,Azimuth",
    "D,500,0,0,0",
    f"D,{500 + 250 * np.pi},0,45,45",
    f"D,{500 + 500 * np.pi},0,90,45",
)


def test_a_course_against_the_circle(workspace):
    (course,) = read_courses(workspace.write("s.csv", SURVEY), TableOptions())[0].values()
    angles = np.array([0.1, 0.7, 1.3])
    found = course.offsets(np.array([200, *(500 + 1000 * angles), 600 + 500 * np.pi]))
    across = np.array([0, *(1000 * (1 - np.cos(angles))), 1100]) / 2**0.5
    down = [200, *(500 + 1000 * np.sin(angles)), 1500]
    np.testing.assert_allclose(found, np.column_stack([across, across, down]), atol=1e-4)


def test_a_survey_with_merged_names_and_no_azimuth_where_it_is_upright(workspace):
    merged = (
        SURVEY.replace("D,500,0,0,0", "D,500,0,0,")
        .replace("\nD,1", "\n,1")
        .replace("\nD,2", "\n,2")
    )
    found, expected = (
        read_courses(workspace.write("s.csv", text), TableOptions())[0] for text in (merged, SURVEY)
    )
    assert found.keys() == {"d"}
    np.testing.assert_allclose(found["d"].tangents, expected["d"].tangents)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SURVEY.replace("90,45", "90,-999"), "row 4: the azimuth is missing"),
        (SURVEY.replace("Inc", "Dip"), "a dip of 0 is horizontal"),
        ("# Azimuths from magnetic north\n" + SURVEY, "magnetic north"),
    ],
    ids=range(3),
)
def test_a_survey_that_would_mislead_is_refused(workspace, text, message):
    with pytest.raises(InputError, match=message):
        read_courses(workspace.write("s.csv", text), TableOptions())


def test_a_reading_far_past_the_survey_gets_a_warning(workspace):
    readings = workspace.write("r.csv", rows("Well,x,y,MD,T", "D,1,2,3000,50"))
    table = read_log(readings, survey=workspace.write("s.csv", SURVEY))
    assert "go on straight for 929 m" in "".join(table.notes)


def test_readings_along_a_deviated_well_count_as_one_well(workspace):
    lines = [
        ("D", 350_000, 6_650_000, 400, 9),
        ("D", 350_000, 6_650_000, 500 + 500 * np.pi, 31),
        ("V", 380_000, 6_690_000, 1000, 19),
    ]
    readings = workspace.table("readings.csv", "Well,x,y,MD,T", lines)
    workspace.write("s.csv", SURVEY)
    study = workspace.open(
        tables={"survey": "s.csv"},
        noise={"independent_variance": 1},
        selection={"configurations": "reference"},
    )
    result = study.infer(readings)
    deep = result.readings[1]
    assert (deep.x, deep.y, deep.depth) == pytest.approx((350_707.107, 6_650_707.107, 1500))
    assert result.validation.wells == 2
    assert any("taken as vertical" in note and note.endswith("V") for note in result.notes)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.booleans())
def test_damaged_logs_and_surveys_are_read_or_refused(tmp_path_factory, seed, is_log):
    path = tmp_path_factory.getbasetemp() / "damaged.well"
    short = "\n".join(las().replace("1020", "60").split("\n")[:40])
    path.write_bytes(damaged((short if is_log else SURVEY).encode(), seed))
    try:
        if is_log:
            values = read_log(path).columns["temperature"]
        else:
            courses = read_courses(path, TableOptions())[0].values()
            values = [course.offsets(np.array([900.0])) for course in courses]
    except InputError as error:
        assert path.name in str(error)  # noqa: PT017
    else:
        assert np.isfinite(values).all()
