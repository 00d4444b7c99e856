"""Designs for Perth with 0.5 K of own error, judged by simulation; and the searches' times."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

import perthoed
from benchmarks import rivals
from benchmarks.perth import Found, write_targets
from benchmarks.simulation import Simulated, Tally, plan, simulate
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks
from perthoed.results.parts import Point

TRUTHS = 200
BOREHOLES = 10
OWN_ERROR = {"noise.independent_variance": 0.25}
VARIED = {
    "variation.conductivity": 0.1,
    "noise.correlated_variance": 0,
    "noise.common_variance": 0,
    "prospect.temperature": 80,
}
SEARCHES = {
    '"temperature"': {"selection.criterion": "temperature"},
    '"flux"': {"selection.criterion": "flux"},
    "the paper's greedy": {"selection.method": "greedy"},
    "the exchange on β": {},
}
# pyEMU factorises once for each candidate at each step, so it gets fewer of them.
PYEMU_SITES = {"sites.grid": [12, 12], "sites.depths": [380, 1900]}
MOST_OF_THE_GREEDYS_ERROR = 0.75


def by_simulation(ranks: Ranks) -> Found:
    with tempfile.TemporaryDirectory() as scratch, progress.shown_on(None):
        folder = ranks.broadcast(Path(scratch))
        keys = OWN_ERROR | {"selection.targets": ranks.on_root(lambda: write_targets(folder))}
        cache = folder / "cache"
        designs: dict[str, tuple[tuple[Point, ...], float]] = {}
        for name, search in SEARCHES.items():
            result = perthoed.Study("perth", keys | search, cache, ranks.comm).select()
            designs[name] = result.boreholes, result.seconds.selection
        designs["a regular grid at 1,900 m"] = (
            rivals.regular_grid(result.extent, (3, 4, 3), 1900),
            0.0,
        )
        offered = plan("perth", keys | PYEMU_SITES, None, cache, ranks)
        designs["pyEMU's greedy"] = rivals.data_worth_greedy(offered, BOREHOLES)
        found = {
            name: simulate("perth", keys, points, TRUTHS, cache, ranks)
            for name, (points, _) in designs.items()
        }
    rows = [["Design", "Seconds", "Error at 4 km (K)", "Flux error (mW/m²)", 'Less "flux"\'s']]
    for name, each in found.items():
        difference, doubt = _difference(each.flux, found['"flux"'].flux)
        errors = [f"{each.temperature.rms:.2f}", f"{each.flux.rms:.2f}"]
        rows.append([name, f"{designs[name][1]:.1f}", *errors, f"{difference:.2f} ± {doubt:.2f}"])
    return {"rows": rows + _verdicts(found)}


def searches(ranks: Ranks, criterion: str, boreholes: str, rock: str) -> Found:
    """Time the search with its certificate, on Perth's 11,045 candidates."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = ranks.broadcast(Path(scratch))
        keys = OWN_ERROR | {
            "selection.targets": ranks.on_root(lambda: write_targets(folder)),
            "selection.criterion": criterion,
            "selection.boreholes": int(boreholes),
        }
        if rock == "varied":
            keys |= VARIED
        result = perthoed.Study("perth", keys, folder / "cache", ranks.comm).select()
    gap = result.optimality.gap if result.optimality else None
    return {"seconds": result.seconds.selection, "gap": gap}


def _verdicts(found: Mapping[str, Simulated]) -> list[list[str]]:
    ratio = found['"temperature"'].temperature.rms / found["the paper's greedy"].temperature.rms
    differences = [_difference(each.flux, found['"flux"'].flux) for each in found.values()]
    is_least = all(difference >= -2 * doubt for difference, doubt in differences)
    verdicts = {
        f'"temperature" leaves {ratio:.2f} of the greedy\'s': ratio <= MOST_OF_THE_GREEDYS_ERROR,
        '"flux" leaves the least, within two standard errors': is_least,
    }
    return [[claim, "", "", "", "met" if holds else "MISSED"] for claim, holds in verdicts.items()]


def _difference(one: Tally, other: Tally) -> tuple[float, float]:
    """Return the difference of two errors on the same truths, and its standard error."""
    squares = one.excess_over(other)
    return float(squares.mean()), float(squares.std() / np.sqrt(len(squares)))
