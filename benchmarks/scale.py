"""Whole jobs with an empty cache: on basins of many layers, and with one size changed at a time."""

import json
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import folded
from benchmarks.layered import write_study
from benchmarks.running import SCRATCH, Rows, against, in_y, job, measure

MOST_GB = 2


def scale() -> Rows:
    folder = Path(SCRATCH.name)
    three, eight = (str(write_study(folder, count, spread=0.5)) for count in (3, 8))
    eighteen, forty = (str(write_study(folder, count, 0.3, is_full=True)) for count in (18, 40))
    job(eight, "--set", "basin.cells=[8,8,8]", "--set", "sites.grid=[9,9]")  # compiles everything
    rows = [
        ["Work", "Seconds", "Y", "Target", "", "GB per rank", "Estimated over true time, memory"],
        _timed("select, 8 layers", 20, eight),
        _timed("select, 18 layers", 60, eighteen),
        _timed("infer, 18 layers, 400 readings", 100, eighteen, _readings(eighteen, 80, 5)),
        _timed("infer, 3 layers, 10,000 readings", 60, three, _readings(three, 100, 100)),
    ]
    return [*rows, _timed("select, 40 layers", 3 * float(rows[2][2]), forty)]


def fitting() -> Rows:
    """`infer` in the folded basin, with the variation and the noise fitted, and with outliers."""
    folder = Path(SCRATCH.name)
    fitted = [f"--set={key}=true" for key in ("variation.fit", "noise.fit", "noise.outliers")]
    rows = [["Work", "Seconds", "Y", "Target", "", "GB per rank"]]
    job("--set", "basin.cells=[8,8,8]", "--set", "sites.grid=[9,9]")  # compiles everything
    for layers, wells, per_well, target in ((6, 15, 12, 15), (18, 400, 3, 60), (3, 10_000, 1, 100)):
        study = str(folded.write_study(folder, layers))
        table = _readings(study, wells, per_well)
        (seconds, memory), y = in_y(partial(job, study, table, *fitted, command="infer"))
        name = f"{wells * per_well:,} readings in {wells:,} wells and {layers} layers"
        rows.append(
            [*against(name, seconds, y, target), f"{memory:.2f}" + " MISSED" * (memory > 4)]
        )
    return rows


def sizes() -> Rows:
    cases: dict[str, dict[str, Any]] = {
        "Perth": {},
        "110³ cells": {"basin.cells": [110, 110, 110]},
        "111,005 candidates": {"sites.grid": [149, 149]},
        "100,000 configurations": {"selection.configurations": 100_000},
        "100 boreholes": {"selection.boreholes": 100},
    }
    results = {
        name: job(*(f"--set={key}={value}" for key, value in overrides.items()))
        for name, overrides in cases.items()
    }
    base = results["Perth"]
    rows = [["Job", "Seconds", "Times Perth's", "GB per rank", "Estimated over true time, memory"]]
    for name, (seconds, memory) in results.items():
        estimates = _estimates(seconds, memory, "perth", cases[name])
        times = [f"{seconds:.0f}", f"{seconds / base[0]:.1f}"]
        rows.append([name, *times, f"{memory:.2f}", estimates])
    return rows


def _timed(name: str, target: float, study: str, readings: str | None = None) -> list[str]:
    work = partial(job, study, readings, command="infer") if readings else partial(job, study)
    (seconds, memory), y = in_y(work)
    return [
        *against(name, seconds, y, target),
        f"{memory:.2f}" + " MISSED" * (memory > MOST_GB),
        "" if readings else _estimates(seconds, memory, study, {}),  # `check` estimates `select`
    ]


def _estimates(seconds: float, memory: float, study: str, overrides: dict[str, Any]) -> str:
    """Return what `check` foresaw of a job, as a share of what it took."""
    estimate = measure(2, "stages.estimate", study, json.dumps(overrides))
    return f"{estimate['seconds'] / seconds:.2f}, {estimate['bytes_per_rank'] / 1e9 / memory:.2f}"


def _readings(study: str, wells: int, per_well: int) -> str:
    path = Path(study).with_suffix(".csv")
    path.write_text(measure(2, "readings.table", study, str(wells), str(per_well))["table"])
    return str(path)
