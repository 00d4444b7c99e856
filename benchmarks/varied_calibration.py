"""Do the error bars hold in rock that varies? With 15 logged wells in the folded basin."""

import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import folded, rivals
from benchmarks.perth import Found
from benchmarks.simulation import Simulated, believing, infer_each, plan
from perthoed.inversion.posterior import Posterior
from perthoed.numerics.arrays import FloatArray, root_mean_square
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks
from perthoed.rehearsal.trials import draw_truths

TRUTHS = 100
TRUTHS_AT_LIMITS = 30
TRUTHS_FOR_ENSEMBLES = 3
WELLS = 15
DEPTHS = (folded.WELL_DEPTH, folded.WELL_DEPTH + 1000)
COVERAGE = (0.85, 0.96)
MOST_OF_KRIGINGS_ERROR = 0.8
HEADINGS = ["Case", "Stated at 3, 4 km (K)", "True", "90 % intervals that hold", "Seconds", ""]
LIMITS: dict[str, dict[str, Any]] = {
    "ℓ = 30 km": {"correlation_length": 30_000},
    "ℓ = 4 km": {"correlation_length": 4000},
    "ℓ = 2 km": {"correlation_length": 2000},
    '"exponential"': {"model": "exponential"},
    "σ = 0.2, horizons 6 %": {"conductivity": 0.2, "horizons": 0.06},
    "σ = 0.3, horizons 10 %": {"conductivity": 0.3, "horizons": 0.1},
    "σ = 0.5, horizons 15 %": {"conductivity": 0.5, "horizons": 0.15},
}


class _Basin(NamedTuple):
    study: Path
    keys: Mapping[str, Any]
    cache: Path
    ranks: Ranks

    def varying(self, **variation: Any) -> dict[str, Any]:
        return {**self.keys, **{f"variation.{key}": value for key, value in variation.items()}}

    def today(self, **variation: Any) -> Posterior:
        wells = folded.scattered_wells(WELLS)
        return plan(self.study, self.varying(**variation), wells, self.cache, self.ranks)


def ordinary(ranks: Ranks) -> Found:
    """The variation as stated, fitted from wrong values, and ignored; and kriging."""
    with _folded(ranks) as basin:
        today = basin.today()
        truths = draw_truths(today, TRUTHS)
        sizes = folded.VARIATION.items()
        beliefs: dict[str, dict[str, Any]] = {
            "stated": {},
            "fitted from half the values": {key: size / 2 for key, size in sizes} | {"fit": True},
            "fitted from twice the values": {key: size * 2 for key, size in sizes} | {"fit": True},
            "ignored": {"conductivity": 0, "horizons": 0, "ground": 0},
        }
        rows = [HEADINGS]
        found = {}
        for name, keys in beliefs.items():
            start = time.perf_counter()
            simulation = believing(today.simulation, basin.study, basin.varying(**keys))
            some = truths[:TRUTHS_AT_LIMITS] if name == "ignored" else truths
            found[name] = infer_each(simulation, some)
            seconds = (time.perf_counter() - start) / len(some)
            rows.append(_row(f"variation {name}", found[name], seconds, name != "ignored"))

    survey = today.simulation.survey
    length = folded.VARIATION["correlation_length"]
    errors = [rivals.kriged(survey, each, DEPTHS[0], length) - each.targets for each in truths]
    theirs = min(_by_depth(each)[0] for each in np.swapaxes(errors, 0, 1))
    ratio = _by_depth(found["stated"].temperature.errors)[0] / theirs
    verdict = f"{ratio:.2f} of it: {'met' if ratio <= MOST_OF_KRIGINGS_ERROR else 'MISSED'}"
    return {"rows": [*rows, ["PyKrige, the better of two", "", f"{theirs:.2f}", "", "", verdict]]}


def ensembles(ranks: Ranks) -> Found:
    """ES-MDA on the full model, and our inference on the same few truths."""
    with _folded(ranks) as basin:
        today = basin.today()
        truths = draw_truths(today, TRUTHS_FOR_ENSEMBLES)
        start = time.perf_counter()
        members = np.array([rivals.ensemble_smoother(today, each, 0) for each in truths])
        seconds = (time.perf_counter() - start) / len(truths)
        ours = infer_each(today.simulation, truths)
    true = np.array([each.targets for each in truths])
    low, high = np.quantile(members, [0.05, 0.95], axis=1)
    inside = (low <= true) & (true <= high)
    theirs = _figures(members.std(axis=1), members.mean(axis=1) - true, inside)
    name = f"ES-MDA, {rivals.MEMBERS} members, on {len(truths)} truths"
    return {"rows": [[name, *theirs, f"{seconds:.0f}", ""], _row("perthoed on those", ours)]}


def limits(ranks: Ranks) -> Found:
    """Where the error bars end, as the length shrinks and the sizes grow."""
    rows = []
    with _folded(ranks) as basin:
        for name, keys in LIMITS.items():
            today = basin.today(**keys)
            rows.append(
                _row(name, infer_each(today.simulation, draw_truths(today, TRUTHS_AT_LIMITS)))
            )
    return {"rows": rows}


@contextmanager
def _folded(ranks: Ranks) -> Iterator[_Basin]:
    with tempfile.TemporaryDirectory() as scratch, progress.shown_on(None):
        folder = ranks.broadcast(Path(scratch))
        study = ranks.on_root(lambda: folded.write_study(folder))
        keys = {"selection.targets": ranks.on_root(lambda: folded.write_targets(folder, DEPTHS))}
        yield _Basin(study, keys, folder / "cache", ranks)


def _row(name: str, found: Simulated, seconds: float = 0.0, is_judged: bool = False) -> list[str]:
    errors, inside = found.temperature
    holds = all(COVERAGE[0] <= each.mean() <= COVERAGE[1] for each in np.hsplit(inside, 2))
    verdict = ("met" if holds else "MISSED") * is_judged
    return [name, *_figures(found.stds, errors, inside), f"{seconds:.2g}" * bool(seconds), verdict]


def _figures(stds: FloatArray, errors: FloatArray, inside: np.ndarray) -> list[str]:
    sizes = [", ".join(f"{size:.2f}" for size in _by_depth(each)) for each in (stds, errors)]
    return [*sizes, ", ".join(f"{each.mean():.0%}" for each in np.hsplit(inside, len(DEPTHS)))]


def _by_depth(values: FloatArray) -> list[float]:
    return [root_mean_square(each) for each in np.hsplit(values, len(DEPTHS))]
