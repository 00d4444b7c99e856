"""Designs in rock that varies, each rehearsed in the same basins."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import perthoed
from benchmarks import folded, rivals
from benchmarks.perth import Found
from benchmarks.simulation import Simulated, infer_each, plan
from perthoed.numerics.arrays import FloatArray, root_mean_square
from perthoed.observations.survey import Survey
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks
from perthoed.rehearsal.trials import draw_truths
from perthoed.rehearsal.truths import Truth, Truths
from perthoed.report.files import write_table
from perthoed.results.parts import Point

TRUTHS = 100
EXISTING_WELLS = 8
STATED_OVER_TRUE = (0.85, 1.25)
UNIFORM = {"variation.conductivity": 0, "variation.horizons": 0, "variation.ground": 0}
HEADINGS = ["Design", "Stated (K)", "True (K)", "Less the leader's", "Wrong calls", "Less", ""]


def in_folded_basin(ranks: Ranks, existing: str) -> Found:
    """Eight new wells; or three after eight, where the call is open in parts of the basin."""
    grid = (3,) if int(existing) else (3, 2, 3)
    with tempfile.TemporaryDirectory() as scratch, progress.shown_on(None):
        folder = ranks.broadcast(Path(scratch))
        cache = folder / "cache"
        study = ranks.on_root(lambda: folded.write_study(folder))
        targets = ranks.on_root(lambda: folded.write_targets(folder, (folded.WELL_DEPTH,)))
        keys: dict[str, Any] = {"selection.targets": targets, "selection.boreholes": sum(grid)}
        keys["prospect.temperature"] = 90
        if int(existing):
            keys |= _after_wells(study, keys, folder, ranks)
        searches: dict[str, dict[str, Any]] = {
            '"temperature"': {},
            '"prospect"': {"selection.criterion": "prospect"},
            "ignoring the variation": UNIFORM,
        }
        results = {
            name: perthoed.Study(study, keys | more, cache, ranks.comm).select()
            for name, more in searches.items()
        }
        designs: dict[str, Sequence[Point]] = {
            name: each.boreholes for name, each in results.items()
        }
        offered = plan(study, keys, None, cache, ranks)
        extent = results['"temperature"'].extent
        length = folded.VARIATION["correlation_length"]
        designs["a regular grid"] = rivals.regular_grid(extent, grid, folded.WELL_DEPTH)
        designs["greedy on the kriging variance"] = rivals.kriging_greedy(
            offered.simulation.survey, length, sum(grid)
        )
        designs["pyEMU's greedy"] = rivals.data_worth_greedy(offered, sum(grid))[0]

        every = {(each.x, each.y): each for design in designs.values() for each in design}
        today = plan(study, keys, list(every.values()), cache, ranks)
        truths = draw_truths(today, TRUTHS)
        survey = today.simulation.survey
        found = {
            name: infer_each(today.simulation, [_drilled(each, survey, design) for each in truths])
            for name, design in designs.items()
        }
    stated = {
        name: root_mean_square(np.array(each.uncertainty.after.target_std))
        for name, each in results.items()
        if each.uncertainty
    }
    title = f"{sum(grid)} new wells after {existing}"
    return {"rows": [[title, *HEADINGS[1:]], *_rows(found, stated)]}


def in_perth(ranks: Ranks) -> Found:
    """Select `perth-campaign`'s design, and rehearse it."""
    with tempfile.TemporaryDirectory() as scratch, progress.shown_on(None):
        folder = ranks.broadcast(Path(scratch))
        study = perthoed.Study("perth-campaign", None, folder / "cache", ranks.comm)
        selected = study.select()
        ranks.together(lambda: selected.save(folder / "plan", plots=False))
        result = study.rehearse(folder / "plan" / "boreholes.csv", TRUTHS)
    found = result.rehearsal
    true = f"{found.true:.2f} ± {found.true_std:.2f}"
    name = f"perth-campaign, whose intervals hold {found.coverage_90:.0%}"
    row = [name, f"{found.stated:.2f}", true, "", "", "", _verdict(found.stated / found.true)]
    return {"rows": [row], "seconds": result.seconds.selection / TRUTHS}


def _after_wells(
    study: Path, keys: Mapping[str, Any], folder: Path, ranks: Ranks
) -> dict[str, Any]:
    """Drill some wells in one truth. Return their keys, with a prospect at its median."""
    today = plan(study, keys, folded.scattered_wells(EXISTING_WELLS), folder / "cache", ranks)
    truth = Truths(today).draw(TRUTHS)
    survey = today.simulation.survey
    rows = truth.observations.rows
    table = np.column_stack(
        [survey.places[rows], survey.depths[rows], truth.observations.temperatures]
    )
    wells = [
        dict(zip(("x", "y", "depth", "temperature"), row, strict=True)) for row in table.tolist()
    ]
    ranks.on_root(lambda: write_table(folder / "wells.csv", wells))
    needed = float(np.median(truth.targets).round())
    return {"constraints.existing": folder / "wells.csv", "prospect.temperature": needed}


def _drilled(truth: Truth, survey: Survey, design: Sequence[Point]) -> Truth:
    """Return a truth with the readings of the existing wells and of one design alone."""
    known = truth.observations
    offsets = survey.positions[known.rows, None] - [(each.x, each.y) for each in design]
    is_kept = (np.abs(offsets).max(axis=2) < 1).any(axis=1) | np.isin(
        known.rows, survey.existing_rows
    )
    kept = {name: getattr(known, name)[is_kept] for name in ("rows", "temperatures", "stds")}
    return replace(truth, observations=replace(known, **kept))


def _rows(found: Mapping[str, Simulated], stated: Mapping[str, float]) -> list[list[str]]:
    """Each error is set against that of "temperature", and the calls against "prospect"'s."""
    leader = found['"temperature"'].temperature
    rows = []
    for name, each in found.items():
        rms = each.temperature.rms
        is_ours = name.startswith('"')
        rows.append(
            [
                name,
                f"{stated[name]:.2f}" if name in stated else "",
                f"{rms:.2f}",
                _mean(each.temperature.excess_over(leader)),
                f"{each.wrong_calls.mean():.1%}",
                _mean(100 * (each.wrong_calls - found['"prospect"'].wrong_calls)),
                _verdict(stated[name] / rms) if is_ours else "",
            ]
        )
    return rows


def _mean(values: FloatArray) -> str:
    return f"{values.mean():+.2f} ± {values.std() / np.sqrt(len(values)):.2f}" * bool(values.any())


def _verdict(ratio: float) -> str:
    holds = STATED_OVER_TRUE[0] <= ratio <= STATED_OVER_TRUE[1]
    return f"stated over true {ratio:.2f}: {'met' if holds else 'MISSED'}"
