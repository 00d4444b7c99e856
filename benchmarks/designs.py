"""Designs for Perth with 0.5 K of own error, judged by simulation; and the searches' times."""

import tempfile
import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import perthoed
from benchmarks.perth import Found, write_targets
from benchmarks.simulation import Simulated, Tally, simulate
from perthoed.bayes.noise import covariance_between
from perthoed.model.simulation import build_simulation
from perthoed.observations.noise import noise_at
from perthoed.observations.survey import listed
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks
from perthoed.results.parts import Point
from perthoed.study.loading import load_study
from perthoed.workflow.setting import prepare

TRUTHS = 200
BOREHOLES = 10
OWN_ERROR = {"noise.independent_variance": 0.25}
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
        designs["a regular grid at 1,900 m"] = _grid(result.extent), 0.0
        designs["pyEMU's greedy"] = _data_worth_greedy(keys | PYEMU_SITES, cache, ranks)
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


def searches(ranks: Ranks, criterion: str, boreholes: str) -> Found:
    """Time the search with its certificate, on Perth's 11,045 candidates."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = ranks.broadcast(Path(scratch))
        keys = OWN_ERROR | {
            "selection.targets": ranks.on_root(lambda: write_targets(folder)),
            "selection.criterion": criterion,
            "selection.boreholes": int(boreholes),
        }
        result = perthoed.Study("perth", keys, folder / "cache", ranks.comm).select()
    assert result.optimality is not None
    return {"seconds": result.seconds.selection, "gap": result.optimality.gap}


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
    squares = np.mean(one.errors**2 - other.errors**2, axis=1) / (one.rms + other.rms)
    return float(squares.mean()), float(squares.std() / np.sqrt(len(squares)))


def _grid(extent: Any) -> tuple[Point, ...]:
    """Rows of 3, 4 and 3, each borehole in the middle of its share of the basin."""
    (west, east), (south, north), (_, ground) = extent
    return tuple(
        Point(
            name="",
            x=west + (east - west) * (column + 0.5) / count,
            y=south + (north - south) * (row + 0.5) / 3,
            z=ground - 1900,
            depth=1900,
        )
        for row, count in enumerate((3, 4, 3))
        for column in range(count)
    )


def _data_worth_greedy(
    keys: Mapping[str, Any], cache: Path, ranks: Ranks
) -> tuple[tuple[Point, ...], float]:
    """Add the reading that most lowers the targets' variance, with the Jacobian at the mean."""
    with warnings.catch_warnings(action="ignore"):  # of its optional packages
        import pyemu

    setting = prepare(load_study("perth", keys), ranks)
    survey = setting.survey
    simulation = build_simulation(setting.assemble(), survey, cache)
    unknowns = simulation.unknowns
    forward = simulation.forward
    tangent = forward.tangent(unknowns, unknowns.configuration.reference, unknowns.prior.mean)
    jacobian = forward.sensors @ tangent
    rows = survey.main_rows
    covariance = covariance_between(
        noise_at(setting.study.noise, survey.positions), rows[:, None], rows
    )

    start = time.perf_counter()
    readings = [f"r{row}" for row in rows]
    parameters = [f"p{column}" for column in range(jacobian.shape[1])]
    targets = [f"t{row}" for row in survey.target_rows]
    analysis = pyemu.Schur(
        jco=pyemu.Jco(jacobian[rows], readings, parameters),
        parcov=pyemu.Cov(np.eye(len(parameters)), parameters),
        obscov=pyemu.Cov(covariance, readings),
        forecasts=pyemu.Matrix(jacobian[survey.target_rows].T, parameters, targets),
        verbose=False,
    )
    design: list[int] = []
    for _ in range(BOREHOLES):
        free = rows[~np.isin(survey.sites[rows], survey.sites[design])]
        variances = analysis.get_added_obs_importance(
            obslist_dict={readings[row]: [readings[row]] for row in free},
            base_obslist=[readings[row] for row in design],
            reset_zero_weight=0.0,
        )
        design.append(readings.index(variances.drop("base").sum(axis=1).idxmin()))
    design = ranks.broadcast(design)
    return listed(survey.main.take(design), "B"), time.perf_counter() - start
