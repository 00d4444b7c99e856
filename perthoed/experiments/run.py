"""perthoed reproduce: run the experiments, and write their tables and figures."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from perthoed.errors import blaming
from perthoed.experiments import ranking, selections, surrogate
from perthoed.experiments.laboratory import Findings, Laboratory, Scale
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks
from perthoed.report.folder import OutputFolder
from perthoed.report.terminal import print_table
from perthoed.results.storage import as_json, write_json
from perthoed.study.loading import load_study
from perthoed.workflow.setting import describe_setting, prepare

EXPERIMENTS = {
    "training": surrogate.training,
    "timing": surrogate.timing,
    "small": selections.small,
    "ranking": ranking.ranking,
    "libraries": ranking.libraries,
    "large": selections.large,
    "random": selections.random,
}
QUICK = Scale(grid=8, libraries=4, library_size=14, random_designs=2000, timed_solves=100)
QUICK_STUDY: dict[str, Any] = {
    "basin.cells": [12, 12, 16],
    "sites.grid": [15, 15],
    "reduction.checks": 2000,
    "selection.configurations": 200,
}


def reproduce(
    names: Sequence[str],
    ranks: Ranks,
    *,
    overrides: Mapping[str, Any],
    out: Path,
    plots: bool,
    quick: bool,
) -> None:
    """Run the named experiments, or all. Each writes NAME.json, NAME.md and NAME.png."""
    names = list(dict.fromkeys(names or EXPERIMENTS))
    drawn = [name for name in names if plots and name != "timing"]
    files = [f"{name}.{kind}" for name in names for kind in ("json", "md")]
    files += [f"{name}.png" for name in drawn]
    folder = OutputFolder(out, files, outdated=[f"{name}.png" for name in names])
    ranks.on_root(folder.check)
    changes = {**QUICK_STUDY, **overrides} if quick else overrides
    setting = prepare(ranks.on_root(lambda: load_study("perth-paper", changes)), ranks)
    with blaming(setting.label):
        lab = Laboratory(setting, QUICK if quick else Scale())
    found = {}
    for name in names:
        progress.say(f"Experiment: {name}")
        start = time.perf_counter()
        found[name] = EXPERIMENTS[name](lab)
        found[name].numbers |= {"quick": quick, "wall_seconds": time.perf_counter() - start}

    def write() -> None:
        described = as_json(describe_setting("reproduce", setting))
        inputs = {key: described[key] for key in ("format", "study", "versions", "ranks")}
        with folder.staging() as staged:
            for name, findings in found.items():
                write_json(staged / f"{name}.json", findings.numbers | inputs)
                (staged / f"{name}.md").write_text(_markdown(findings), "utf-8")
            for name in drawn:
                from perthoed.report.paper import FIGURES

                FIGURES[name](found[name].plotted).savefig(staged / f"{name}.png", dpi=110)
        for findings in found.values():
            for table in findings.tables:
                print_table(*table)
        if quick:
            print("The sizes were cut down, so these figures cannot be held against the paper's.")
        print(f"Results are in {out}")

    ranks.on_root(write)


def _markdown(findings: Findings) -> str:
    parts = []
    for title, headings, rows in findings.tables:
        lines = [f"| {' | '.join(row)} |\n" for row in (headings, ["---"] * len(headings), *rows)]
        parts.append(f"## {title}\n\n{''.join(lines)}")
    return "\n".join(parts)
