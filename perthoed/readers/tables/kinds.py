"""What a table of measurements says of their kinds: its columns of kinds, times and heat flows."""

import numpy as np

from perthoed.numerics.arrays import FloatArray
from perthoed.readers.tables.choice import Chooser
from perthoed.readers.tables.sheet import columns_of, columns_titled
from perthoed.readers.units import words

TIMES = ("hours", "circulation")
FLOWS = ("heat_flow", "heat_flow_std")


def measured_quantities(
    chooser: Chooser, required: list[str], optional: list[str]
) -> tuple[list[str], list[str]]:
    """Return the quantities to require and to take of a table that holds measurements."""
    has_temperatures = chooser.has("temperature") or chooser.mentions("temperature")
    if chooser.options.reads_kinds:
        optional = [*optional, *TIMES]
    if not chooser.has("heat_flow") or (has_temperatures and not chooser.options.reads_kinds):
        return required, optional
    if not has_temperatures:
        return ["heat_flow"], ["std", "heat_flow_std"]
    return required, [*optional, *FLOWS]


def kind_labels(chooser: Chooser) -> list[str]:
    """Return each row's kind as it is spelled, or ""."""
    found = columns_of("kind", chooser.recognised)
    column = chooser.find("kind") if chooser.options.reads_kinds else next(iter(found), None)
    if column is None:
        return [""] * len(chooser.body.rows)
    cells = chooser.cells(column)
    labels = (f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in cells)
    return ["" if label.strip("[]").lower() in ("-", "unspecified") else label for label in labels]


def said_of_temperatures(chooser: Chooser, column: int) -> dict[str, FloatArray]:
    """Return, as columns, whether a table speaks of bottom holes and of a correction."""
    parts = words(chooser.title(column))
    joined = "".join(parts)
    is_raw = "uncorr" in joined or not {"raw", "not", "non", "un"}.isdisjoint(parts)
    is_corrected = joined.startswith("cbht") or any(
        word.startswith(("corr", "tcor", "bhtcor", "horner", "harrison", "kehle"))
        or word == "cor"
        or "corrected" in word
        for word in parts
    )
    values = chooser.cells(column)
    came_corrected = np.full(len(values), is_corrected and not is_raw)
    # In the tables that perthoed writes, a temperature that is not the raw one was corrected.
    for raw in columns_titled("raw", chooser.sheet.header):
        pairs = zip(values, chooser.cells(raw), strict=True)
        came_corrected |= np.array([before not in ("", value) for value, before in pairs], bool)
    return {
        "is_titled_bht": np.full(len(values), float("bht" in joined or "bottomhole" in joined)),
        "came_corrected": came_corrected.astype(float),
    }
