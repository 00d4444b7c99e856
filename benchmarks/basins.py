"""Blind tests on real basins, with the studies in examples/.

Whole 20 km blocks are held out in five folds, and apart from that the deepest fifth of the
readings. Everything is fitted anew to the rest, and predicts the others as they were read.
"""

import csv
import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import baselines
from benchmarks.perth import Found
from perthoed.bayes.ensemble import draw_ensemble
from perthoed.bayes.heavy_tails import DEGREES_OF_FREEDOM
from perthoed.bayes.kriging import kriged
from perthoed.inversion.invert import invert
from perthoed.model.simulation import Simulation, build_simulation
from perthoed.numerics.arrays import FloatArray, IntArray, root_mean_square
from perthoed.observations.kinds import observe
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks
from perthoed.report.files import write_table
from perthoed.study.loading import load_study, parse_overrides
from perthoed.workflow.setting import prepare

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("PERTHOED_TEST_DATA", ROOT.parent / "shared" / "data"))
# Each basin's folder of data, and its table of readings.
BASINS = {
    "viking": ("norway", "viking_wells.csv"),
    "central": ("norway", "central_wells.csv"),
    "appalachia": ("appalachia", "wells.csv"),
    "sydney": ("sydney", "bottom_hole_temperatures.csv"),
}
BLOCK = 20_000.0
FOLDS = 5
BASELINES = {"line": baselines.line, "kriging": baselines.kriging, "trees": baselines.trees}


def lay_out(name: str, folder: Path) -> tuple[Path, Path]:
    """Put a basin's study and data into a folder, and return the study and its readings."""
    source, table = BASINS[name]
    shutil.copytree(DATA / source, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    study = Path(shutil.copy(ROOT / "examples" / f"{name}.toml", folder))
    rows = _rows(folder / table)
    if "year" in rows[0]:
        eras = ("before_1980", "1980_to_1999", "since_2000")
        for row in rows:
            row["kind"] = eras[np.digitize(float(row["year"]), [1980, 2000])]
        write_table(folder / table, rows)
    return study, folder / table


def blind(ranks: Ranks, name: str, *settings: str) -> Found:
    """Return the scores of one basin. Settings change its study, as --set does."""
    with tempfile.TemporaryDirectory() as scratch, progress.shown_on(None):
        folder = ranks.broadcast(Path(scratch))
        study, table = ranks.on_root(lambda: lay_out(name, folder))
        setting = prepare(load_study(study, parse_overrides(settings)), ranks, readings=table)
        simulation = build_simulation(setting.assemble(), setting.survey, folder / "cache").alone()
        listed = _rows(table)
    points = simulation.survey.main
    corners = np.floor(points.heads / BLOCK) @ [1, 1j]
    blocks = np.unique(corners, return_inverse=True)[1]
    folds = (np.random.default_rng(0).permutation(blocks.max() + 1) % FOLDS)[blocks]
    if "fold" in listed[0]:
        folds = np.array([int(listed[row - 2]["fold"]) for row in points.rows])
    is_deep = points.depths >= np.sort(points.depths)[-round(len(points) / 5)]
    splits = [np.flatnonzero(each) for each in (*(folds == np.arange(FOLDS)[:, None]), is_deep)]
    of_kinds = points.kinds[:, None] == np.unique(points.kinds)[1:]
    columns = np.column_stack([points.heads / 1000, points.depths / 1000, of_kinds])

    def by_baseline(method: Callable[..., FloatArray]) -> Callable[[IntArray], FloatArray]:
        def predict(out: IntArray) -> FloatArray:
            known, values, groups = (
                np.delete(each, out, 0) for each in (columns, points.raw, blocks)
            )
            return method(known, values, columns[out], groups)

        return predict

    methods = {"perthoed": lambda out: predict_blind(simulation, out)}
    methods |= {} if settings else {key: by_baseline(each) for key, each in BASELINES.items()}
    with progress.shown_on(None):
        draws = {key: ranks.map(each, splits) for key, each in methods.items()}
    rows = []
    for held, part in (("blocks", slice(FOLDS)), ("deep", slice(FOLDS, None))):
        true = points.raw[np.concatenate(splits[part])]
        scores = {key: _scores(np.vstack(each[part]), true) for key, each in draws.items()}
        for key, (*sizes, coverage) in scores.items():
            verdict = _verdict(held, scores) if key == "perthoed" else ""
            figures = [*(f"{size:.2f}" for size in sizes), f"{coverage:.0%}", verdict]
            rows.append([f"{name}, {len(points):,}", held, key, *figures])
    return {"rows": rows}


def predict_blind(simulation: Simulation, held_out: IntArray) -> FloatArray:
    """Infer from the other readings, and return a row of draws of each held-out one, as read."""
    survey = simulation.survey
    study = simulation.study
    posterior = invert(simulation, observe(study, survey, np.delete(survey.main_rows, held_out)))
    assert posterior.joint is not None
    assert posterior.fit is not None
    fit = posterior.fit
    # The same fitted errors, for every reading. No temperature enters them.
    family = replace(fit.family, observations=observe(study, survey, survey.main_rows))
    ensemble = draw_ensemble(posterior.joint, 0, 0, simulation.ranks)
    generator = np.random.default_rng(0)
    draws = []
    for index, settings in enumerate(fit.components):
        noise = family.noise(settings).take(held_out)
        factor = fit.likelihood.factors[index]
        sensors = simulation.forward.sensors[held_out]
        sensors, offsets, variances = kriged(factor, fit.likelihood.table, sensors, noise.fields)
        values = ensemble.states[ensemble.components == index] @ sensors.T + offsets
        own = generator.normal(size=values.shape)
        if family.heavy_tails:
            own = generator.standard_t(DEGREES_OF_FREEDOM, values.shape)
        values += np.sqrt(variances) * generator.normal(size=values.shape)
        draws.append(simulation.temperatures(values + np.sqrt(noise.own) * own, held_out))
    corrections = (survey.main.temperatures - survey.main.raw)[held_out]
    return np.transpose(np.vstack(draws) - corrections)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _scores(draws: FloatArray, true: FloatArray) -> list[float]:
    import scoringrules

    errors = draws.mean(axis=1) - true
    low, high = np.quantile(draws, [0.05, 0.95], axis=1)
    score = scoringrules.crps_ensemble(true, draws, estimator="pwm", backend="numpy").mean()
    coverage = np.mean((low <= true) & (true <= high))
    return [root_mean_square(errors), np.median(np.abs(errors)), score, coverage]


def _verdict(held: str, scores: dict[str, list[float]]) -> str:
    error, *_, coverage = scores["perthoed"]
    holds = 0.85 <= coverage <= 0.95 if held == "blocks" else coverage >= 0.8
    wins = error <= min(each[0] for each in scores.values())
    return f"coverage {'met' if holds else 'MISSED'}, RMS {'met' if wins else 'MISSED'}"
