"""Do the error bars hold on Perth?"""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import perthoed
from benchmarks.layered import write_study
from benchmarks.perth import Found, write_targets
from benchmarks.simulation import simulate
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks

TRUTHS = 240
LAYERED_TRUTHS = 60
HEADINGS = ["Study", "Quantity", "90 % intervals that hold", "Stated", "True", "Ratio", ""]


def perth(ranks: Ranks) -> Found:
    """The default design of ten boreholes, with the default noise and with 0.5 K of its own."""
    rows = [HEADINGS]
    with tempfile.TemporaryDirectory() as scratch:
        folder = ranks.broadcast(Path(scratch))
        targets = {"selection.targets": ranks.on_root(lambda: write_targets(folder))}
        for name, variance in (("default noise", 0.0), ("0.5 K of its own", 0.25)):
            overrides = targets | {"noise.independent_variance": variance}
            rows += calibration_rows(name, "perth", overrides, TRUTHS, folder / "cache", ranks)
    return {"rows": rows}


def eighteen_layers(ranks: Ranks) -> Found:
    """With a flux field and uncertain heat production.

    The reduced model is three times less accurate than by default. That is a harder test of
    the error bars, and it brings an hour's work down to minutes.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = ranks.broadcast(Path(scratch))
        study = ranks.on_root(lambda: write_study(folder, 18, spread=0.3, is_full=True))
        targets = {"selection.targets": ranks.on_root(lambda: write_targets(folder))}
        overrides = targets | {"reduction.reading_error": 0.15}
        cache = folder / "cache"
        rows = calibration_rows("18 layers", study, overrides, LAYERED_TRUTHS, cache, ranks)
    return {"rows": rows}


def calibration_rows(
    name: str,
    source: str | Path,
    overrides: Mapping[str, Any],
    truths: int,
    cache: Path,
    ranks: Ranks,
) -> list[list[str]]:
    """Select a design, and hold the errors that it states against those of a simulation."""
    result = perthoed.Study(source, overrides, cache, ranks.comm).select()
    assert result.uncertainty is not None
    stated = result.uncertainty.after
    with progress.shown_on(None):
        found = simulate(source, overrides, result.boreholes, truths, cache, ranks)
    at_targets = float(np.sqrt(np.mean(np.square(stated.target_std))))
    return [
        _row(
            name, "mean flux", found.mean_flux.coverage, stated.mean_flux_std, found.mean_flux.rms
        ),
        _row(name, "flux", found.flux.coverage, stated.flux_std, found.flux.rms),
        _row(name, "conductivity", found.conductivity.coverage, None, found.conductivity.rms),
        _row(name, "temperature", found.temperature.coverage, at_targets, found.temperature.rms),
    ]


def _row(name: str, quantity: str, coverage: float, stated: float | None, true: float) -> list[str]:
    holds = 0.85 <= coverage <= 0.95 and (stated is None or 0.85 <= stated / true <= 1.35)
    return [
        name,
        quantity,
        f"{coverage:.1%}",
        "" if stated is None else f"{stated:.3g}",
        f"{true:.3g}",
        "" if stated is None else f"{stated / true:.2f}",
        "met" if holds else "MISSED",
    ]
