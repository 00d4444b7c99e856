"""A result's boreholes or readings, as the rows of its CSV file."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from perthoed.results.kinds import Evaluation, Inference

type Rows = list[dict[str, Any]]


def of_readings(result: "Inference") -> Rows:
    """Return the rows of misfit.csv."""
    readings = result.inferred.readings if result.inferred else result.readings
    rows = [asdict(reading) for reading in readings]
    if not any(row["kind"] for row in rows):
        for row in rows:
            del row["kind"], row["raw"], row["correction"]
    if result.validation:
        for row, error in zip(rows, result.validation.errors, strict=True):
            row["held_out_misfit"] = error
    if result.inferred and result.study.noise.outliers:
        for index, row in enumerate(rows):
            row["outlier"] = int(index in result.inferred.outliers)
    return rows


def of_boreholes(result: "Evaluation") -> Rows:
    """Return the rows of boreholes.csv."""
    rows = [asdict(borehole) for borehole in result.boreholes]
    # A cost of zero, read back by evaluate, would override the study's rates.
    if not result.cost:
        for row in rows:
            del row["cost"]
    if not (result.study.sites and result.study.sites.cores):
        for row in rows:
            del row["cores"]
    return rows
