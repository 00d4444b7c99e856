"""Tables of wells, as text, workbooks and logs."""

import numpy as np
import openpyxl

from perthoed.readers.tables import TableOptions, read_table

VALUES = [[350000.5, 6650000, 1524, 45], [360000, 6660000.25, 762, 25.5]]


def read(path, crs=None, **options):
    table = read_table(path, TableOptions(**options), crs, ("depth", "temperature"))
    values = np.column_stack([table.columns[key] for key in ("x", "y", "depth", "temperature")])
    return values, table


def rows(header, *lines):
    return "\n".join([header, *lines])


def workbook(path, *titles, values=VALUES):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for title in titles:
        sheet = book.create_sheet(title)
        for row in (["Wells"], [], ["HOLE ", "EAST", "NORT", "ELEV", "EODH", "Temp"]):
            sheet.append(row)
        for x, y, depth, temperature in values:
            sheet.append([7, x, y, 100, depth, str(temperature)])
    book.save(path)
    return path


def las(well="A-1", place=("X.M 350000", "Y.M 6650000"), curves=("TEMP.DEGF",)):
    """A log in feet below a rig 20 ft high, in rock at 20 °C and 30 K per km."""
    depths = np.arange(20.0, 1021, 2)
    degrees = 32 + 1.8 * (20 + 0.03 * 0.3048 * (depths - 20))
    degrees[:5] = -999.25
    entries = ["STRT.F 20", "STOP.F 1020", "STEP.F 2", "NULL. -999.25", f"WELL. {well}", *place]
    return rows(
        "~Version\nVERS. 2.0 :\nWRAP. NO :\n~Well",
        *(f"{entry} :" for entry in entries),
        "~Parameter\nLMF. KB :\nEKB.F 320 :\nEGL.F 300 :\n~Curve\nDEPT.F :\nGR.GAPI :",
        *(f"{curve} :" for curve in curves),
        "~A",
        *(f"{z} 55 " + f"{t:.6f} " * len(curves) for z, t in zip(depths, degrees, strict=True)),
    )
