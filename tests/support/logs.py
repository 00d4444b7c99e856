"""One well, at 12 °C and 28 K per km, as LAS logs of every sort."""

import numpy as np

from perthoed.readers.tables import TableOptions, read_table
from tests.support.tables import rows

CRS = "EPSG:28350"
PLACE = ("X.M 412000", "Y.M 6480000")
DEPTHS = np.array([600.0, 1200, 1800])


def true_temperatures(depths):
    return 12 + 0.028 * np.asarray(depths)


SAMPLES = [f"{depth} {true_temperatures(depth):.2f}" for depth in DEPTHS]


def log(*entries, curves=("DEPT.M", "TEMP.DEGC"), data=SAMPLES, place=PLACE, well="Karri 2"):
    return rows(
        "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :",
        *(f"{entry} :" for entry in (f"WELL. {well}", *place)),
        "~P",
        *(entry if ":" in entry else f"{entry} :" for entry in entries),
        "~C",
        *(curve if ":" in curve else f"{curve} :" for curve in curves),
        "~A",
        *data,
    )


def read_log(folder, text, **options):
    path = folder / "well.las"
    path.write_text(text, encoding="utf-8")
    return read_table(path, TableOptions(**options), CRS, ["depth", "temperature"])


def assert_true(table, depths=DEPTHS, ground=0.0):
    """Check the readings, whether they hang from the ground or stand at elevations."""
    columns = table.columns
    found = np.where(np.isnan(columns["z"]), columns["depth"], ground - columns["z"])
    order = np.argsort(found)
    np.testing.assert_allclose(found[order], depths, atol=0.05)
    np.testing.assert_allclose(columns["temperature"][order], true_temperatures(depths), atol=0.01)
