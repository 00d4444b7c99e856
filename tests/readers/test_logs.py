"""A LAS log is read right, or refused with its cause."""

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perthoed.errors import InputError
from tests.support.logs import CRS, DEPTHS, SAMPLES, assert_true, log, read_log, true_temperatures
from tests.support.tables import rows

FOOT = 0.3048
TEMPERATURES = true_temperatures(DEPTHS)


def samples(template, depths=DEPTHS):
    return [template.format(z=z, t=t, md=1.25 * z, ft=z / FOOT) for z, t in pairs(depths)]


def pairs(depths):
    return zip(depths, true_temperatures(depths), strict=True)


def from_rig(height):
    return [f"{z + height} {t}" for z, t in pairs(DEPTHS)]


def has_note(table, words):
    return any(words in note for note in table.notes)


def test_a_null_in_the_vertical_depths_does_not_bring_back_the_measured_ones(tmp_path):
    data = [*samples("{md} {z} {t}"), "2400 -999.25 66"]
    data[1] = "1500 -999.25 45.6"
    table = read_log(tmp_path, log(curves=("DEPT.M", "TVD.M", "TEMP.DEGC"), data=data))
    assert_true(table)
    assert has_note(table, "gaps in TVD")


def test_a_date_and_its_time_are_one_field(tmp_path):
    curves = ("DEPT.M", "DATE.", "GR.GAPI", "TEMP.DEGC")
    assert_true(read_log(tmp_path, log(curves=curves, data=samples("{z} 2019-03-02 14:05 88 {t}"))))


def test_a_row_with_a_field_too_many_is_refused(tmp_path):
    curves = ("DEPT.M", "LITH.", "GR.GAPI", "TEMP.DEGC")
    with pytest.raises(InputError, match=r"line \d+: has 5 fields for 4 curves"):
        read_log(tmp_path, log(curves=curves, data=samples("{z} red shale 88 {t}")))


def test_a_curve_in_feet_is_no_temperature(tmp_path):
    curves = ("DEPT.F", "TVD.F", "TEMP.DEGC")
    assert_true(read_log(tmp_path, log(curves=curves, data=samples("{ft} {ft} {t}"))))


def las_3(*sections):
    head = "~Version\nVERS. 3.0 :\nWRAP. NO :\nDLM. COMMA :\n~Well\nX.M 412000 :\nY.M 6480000 :"
    return rows(head, *sections)


def run_of_las_3(index, depths, title="Log"):
    return rows(
        f"~{title}_Definition{index}\nDEPT.M : {{F}}\nTEMP.DEGC : {{F}}",
        f"~{title}_Data{index} | {title}_Definition{index}",
        *samples("{z},{t}", depths),
    )


def test_every_run_of_las_3_is_read(tmp_path):
    text = las_3(run_of_las_3("[1]", DEPTHS), run_of_las_3("[2]", DEPTHS + 2000))
    assert_true(read_log(tmp_path, text), np.append(DEPTHS, DEPTHS + 2000))


def test_the_sections_of_las_3_may_be_in_capitals(tmp_path):
    assert_true(read_log(tmp_path, las_3(run_of_las_3("", DEPTHS)).upper()))


def test_a_survey_within_a_log_is_named(tmp_path):
    survey = "~Inclinometry_Definition\nMD.M :\nDEVI.DEG :\n~Inclinometry_Data\n0,0\n900,30"
    table = read_log(tmp_path, las_3(run_of_las_3("", DEPTHS), survey))
    assert has_note(table, "its survey, ~inclinometry_data, is not read")


def test_entries_that_each_run_repeats_still_count(tmp_path):
    entries = ["LMF. KB", "EKB.M 58", "EGL.M 50"] * 2
    assert_true(read_log(tmp_path, log(*entries, data=from_rig(8))), ground=50)


def test_repeated_entries_that_differ_are_refused(tmp_path):
    with pytest.raises(InputError, match="gives EKB as both '58' and '64'"):
        read_log(tmp_path, log("LMF. KB", "EKB.M 58", "EKB.M 64", "EGL.M 50"))


@pytest.mark.parametrize(
    "entries",
    [
        ["PDAT. MSL", "APD.M 58"],
        ["PDAT. GL", "APD.M 8"],
        ["PDAT. Casing flange", "EPD.M 52", "APD.M 6"],
    ],
)
def test_the_rig_may_be_given_above_a_permanent_datum(tmp_path, entries):
    assert_true(read_log(tmp_path, log("LMF. DF", *entries, data=from_rig(8))), ground=50)


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [
        ("LATI. 31° 45,5' S", "LONG. 116° 10,25' E"),
        ("LATI. S 31d 45m 30s", "LONG. E 116d 10m 15s"),
        ("LATI. -31,758333", "LONG. 116,170833"),
        ("LATI.DEGS 31.758333", "LONG.DEGE 116.170833"),
        ("LATI.DMS -314530", "LONG.DMS 1161015"),
    ],
)
def test_degrees_in_any_spelling(tmp_path, latitude, longitude):
    table = read_log(tmp_path, log(place=(latitude, longitude)))
    to_map = pyproj.Transformer.from_crs("EPSG:4326", CRS, always_xy=True)
    expected = to_map.transform(116 + 10.25 / 60, -31 - 45.5 / 60)
    np.testing.assert_allclose([table.columns[axis][0] for axis in "xy"], expected, atol=0.2)


def test_degrees_of_zero_are_no_place(tmp_path):
    table = read_log(tmp_path, log("LATI.DEG 0.0", "LONG.DEG 0.0"))
    assert (table.columns["x"][0], table.columns["y"][0]) == (412_000, 6_480_000)


def test_two_places_that_disagree_get_a_warning(tmp_path):
    assert has_note(read_log(tmp_path, log("LATI. -31.5", "LONG. 116.2")), "its X and Y lie")


@pytest.mark.parametrize("name", ["34_10", "007", "1e3", "2,5"])
def test_a_name_stays_text(tmp_path, name):
    assert read_log(tmp_path, log(well=name)).names[0] == name


def test_an_overflowed_sample_is_skipped_by_its_line(tmp_path):
    text = log(data=[SAMPLES[0], "900 *******", *SAMPLES[1:]])
    table = read_log(tmp_path, text)
    assert_true(table)
    line = text.split("\n").index("900 *******") + 1
    assert has_note(table, f"skipped where TEMP is no number: line {line}")


@settings(max_examples=150)
@given(
    version=st.sampled_from(["1.2", "2.0", "3.0"]),
    is_wrapped=st.booleans(),
    length=st.sampled_from([("M", 1.0), ("F", FOOT), ("FT", FOOT), ("metres", 1.0)]),
    degrees=st.sampled_from(
        [("DEGC", 1, 0), ("DEGF", 1.8, 32), ("DEG F", 1.8, 32), ("K", 1, 273.15)]
    ),
    datum=st.sampled_from(["ground", "rig", "height", "above sea", "sea"]),
    is_upward=st.booleans(),
    is_temperature_last=st.booleans(),
    null=st.sampled_from([-999.25, -9999.0, -1.5]),
    has_gap=st.booleans(),
    mark=st.sampled_from(".,"),
    repeats=st.integers(1, 2),
    blanks=st.sets(st.sampled_from(["LATI.", "LONG.", "EKB.M", "EDF.M", "LMF.", "X.M", "APD.M"])),
    is_cut=st.booleans(),
)
def test_one_well_written_in_many_ways(
    tmp_path_factory,
    version,
    is_wrapped,
    length,
    degrees,
    datum,
    is_upward,
    is_temperature_last,
    null,
    has_gap,
    mark,
    repeats,
    blanks,
    is_cut,
):
    unit, metres = length
    temperature_unit, slope, offset = degrees

    def number(value):
        return f"{value:.4f}".replace(".", mark)

    def measure(mnemonic, value):
        return f"{mnemonic}.{unit} {number(value / metres)}"

    # The ground is at 50 m, and the rig 8 m above it.
    above_ground, levels = {
        "ground": (0, ["LMF. GL"]),
        "rig": (8, ["LMF. KB", measure("EKB", 58), measure("EGL", 50)]),
        "height": (8, ["LMF. DF", "PDAT. GL", measure("APD", 8)]),
        "above sea": (8, ["LMF. KB", "PDAT. MSL", measure("APD", 58)]),
        "sea": (-50, ["LMF. MSL"]),
    }[datum]
    readings = [(z, slope * t + offset) for z, t in pairs(DEPTHS)] + [(900, null)] * has_gap
    curves = [f"TEMP.{temperature_unit} :", "GR.GAPI :"][:: -1 if is_temperature_last else 1]
    separator = "\t" if version == "3.0" else "  "
    data = []
    for depth, value in sorted(readings, reverse=is_upward):
        values = [number(value), number(77)][:: -1 if is_temperature_last else 1]
        index = number((depth + above_ground) / metres)
        data.append(index + ("\n" if is_wrapped else separator) + separator.join(values))
    if is_cut:
        data[-1] = data[-1].rsplit(separator, 1)[0]
    of_well = [("WELL.", "Karri 2"), ("X.M", number(412_000)), ("Y.M", number(6_480_000))]
    text = rows(
        f"~VERSION\nVERS. {version} :\nWRAP. {'YES' if is_wrapped else 'NO'} :",
        "DLM. TAB :" * (version == "3.0"),
        f"~WELL\nNULL. {number(null)} :",
        *(f"{key} : {value}" if version == "1.2" else f"{key} {value} :" for key, value in of_well),
        "~Log_Parameter" if version == "3.0" else "~PARAMETER",
        *(f"{entry} :" for entry in [*sorted(blanks), *levels * repeats]),
        "~Log_Definition" if version == "3.0" else "~CURVE",
        f"DEPT.{unit} :",
        *curves,
        "~Log_Data | Log_Definition" if version == "3.0" else "~A",
        *data,
    )
    folder = tmp_path_factory.getbasetemp()
    if is_cut:
        with pytest.raises(InputError, match="has 2 fields for 3 curves; is it truncated"):
            read_log(folder, text)
        return
    table = read_log(folder, text)
    assert_true(table, ground=50)
    assert (table.names[0], table.columns["x"][0]) == ("Karri 2", 412_000)
