"""Tables with the headings of public databases, and rows of units."""

import numpy as np
import pyproj
import pytest

from perthoed.readers.tables import Column, TableOptions, read_table
from tests.support.logs import CRS, DEPTHS, assert_true, true_temperatures
from tests.support.tables import rows

FOOT = 0.3048
READINGS = list(zip(DEPTHS, true_temperatures(DEPTHS), strict=True))


def read(workspace, header, lines, crs=CRS, **options):
    path = workspace.write("wells.csv", rows(header, *lines))
    return read_table(path, TableOptions(**options), crs, ["depth", "temperature"], ["std"])


@pytest.mark.parametrize("columns", [{}, {"depth": Column("TV_DEPTH_NAP")}])
def test_nlogs_depths_count_from_the_dutch_sea_level(workspace, columns):
    header = "WELLBORE;X_SURFACE_RD;Y_SURFACE_RD;TV_DEPTH_NAP;TEMPERATURE"
    lines = [f"ABC-{depth:.0f};140000;460000;{depth - 35};{value}" for depth, value in READINGS]
    table = read(workspace, header, lines, "EPSG:28992", columns=columns)
    assert_true(table, ground=35)
    assert (table.names[0], table.columns["x"][0]) == ("ABC-600", 140_000)


def test_nlogs_survey_bends_a_well(workspace):
    stations = [f"A-1;{length};0;60;0" for length in (0, 3000)]
    survey = workspace.write(
        "survey.csv", rows("WELLBORE;AH_DEPTH;TV_DEPTH_NAP;DEV_ANGLE;AZIMUTH", *stations)
    )
    named = {"depth": Column("AH_DEPTH"), "inclination": Column("DEV_ANGLE")}
    for columns in ({}, named):
        lines = [f"A-1,412000,6480000,{2 * depth},{value}" for depth, value in READINGS]
        table = read(workspace, "Well,X,Y,MD,T", lines, survey=str(survey), columns=columns)
        assert_true(table)
        np.testing.assert_allclose(table.columns["north"], np.sqrt(3) * DEPTHS)


def test_ngds_readings_lie_at_their_own_depth_below_the_rig(workspace):
    header = (
        "WellName,LatDegree,LongDegree,SRS,DrillerTotalDepth,DepthReferencePoint,LengthUnits,"
        "ElevationKB,ElevationGL,DepthOfMeasurement,MeasuredTemperature,TemperatureUnits"
    )
    lines = [
        f"Smith {depth:.0f},-31.7,116.1,WGS84,9000,KB,ft,220,200,{depth / FOOT + 20},"
        f"{1.8 * value + 32},F"
        for depth, value in READINGS
    ]
    table = read(workspace, header, lines)
    assert_true(table, ground=200 * FOOT)
    place = pyproj.Transformer.from_crs("EPSG:4326", CRS, always_xy=True).transform(116.1, -31.7)
    np.testing.assert_allclose([table.columns[axis][0] for axis in "xy"], place, atol=0.01)


def test_the_heat_flow_databases_headings(workspace):
    header = "q,q_uncertainty,name,lat_NS,long_EW,elevation"
    table = read(workspace, header, ["71,6,Gnangara,-31.7,116.1,40"], reads_kinds=True)
    assert (table.columns["heat_flow"][0], table.columns["heat_flow_std"][0]) == (71, 6)


@pytest.mark.parametrize(
    ("separator", "units"),
    [(",", ",,,ft,degF"), (",", "-,-,-,ft,°F"), (";", "n/a;m;m;ft;F"), (" ", "m m ft degF")],
)
def test_a_row_of_units_may_have_blanks_or_dashes(workspace, separator, units):
    header = separator.join(["name", "x", "y", "depth", "temperature"])
    lines = [
        separator.join(map(str, ["A", 412_000, 6_480_000, depth / FOOT, 1.8 * value + 32]))
        for depth, value in READINGS
    ]
    assert_true(read(workspace, header, [units, *lines]))
