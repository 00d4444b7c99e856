"""perthoed reproduce: run the experiments, and write their tables and figures."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from perthoed import progress
from perthoed.experiments import ranking, selections, surrogate
from perthoed.experiments.laboratory import Findings, Laboratory, Scale
from perthoed.parallel import Ranks
from perthoed.report.files import write_record
from perthoed.report.folder import OutputFolder
from perthoed.report.terminal import print_table
from perthoed.workflow.job import Job, Request
from perthoed.workflow.record import describe_inputs

EXPERIMENTS = {
    "training": surrogate.training,
    "timing": surrogate.timing,
    "small": selections.small,
    "ranking": ranking.ranking,
    "libraries": ranking.libraries,
    "large": selections.large,
    "random": selections.random,
}
QUICK = Scale(grid=8, libraries=6, library_size=14, random_designs=2000, timed_solves=100)
QUICK_STUDY: dict[str, Any] = {
    "basin.cells": [12, 12, 16],
    "sites.grid": [15, 15],
    "reduction.checks": 2000,
    "selection.configurations": 200,
}


def reproduce(request: Request, ranks: Ranks, names: Sequence[str], quick: bool) -> None:
    """Run the named experiments, or all. Each writes NAME.json, NAME.md and NAME.png."""
    names = list(dict.fromkeys(names or EXPERIMENTS))
    drawn = [name for name in names if request.plots and name != "timing"]
    files = [f"{name}.{kind}" for name in names for kind in ("json", "md")]
    folder = OutputFolder(
        request.out, files + [f"{name}.png" for name in drawn], [f"{name}.png" for name in names]
    )
    ranks.on_root(folder.check)
    job = Job(
        replace(request, overrides={**(QUICK_STUDY if quick else {}), **request.overrides}), ranks
    )
    lab, found = Laboratory(job, QUICK if quick else Scale()), {}
    for name in names:
        progress.say(f"Experiment: {name}")
        start = time.perf_counter()
        found[name] = EXPERIMENTS[name](lab)
        found[name].numbers |= {"quick": quick, "wall_seconds": time.perf_counter() - start}

    def write() -> None:
        described = describe_inputs(job)
        inputs = {key: described[key] for key in ("format", "study", "versions", "ranks")}
        with folder.staging() as staged:
            for name, findings in found.items():
                write_record(staged, findings.numbers | inputs, f"{name}.json")
                (staged / f"{name}.md").write_text(_markdown(findings), "utf-8")
            for name in drawn:
                from perthoed.report.paper import FIGURES

                FIGURES[name](found[name].plotted).savefig(staged / f"{name}.png", dpi=110)
        for findings in found.values():
            for table in findings.tables:
                print_table(*table)
        if quick:
            print("The sizes were cut down, so these figures cannot be held against the paper's.")
        print(f"Results are in {request.out}")

    ranks.on_root(write)


def _markdown(findings: Findings) -> str:
    parts = []
    for title, headings, rows in findings.tables:
        lines = [f"| {' | '.join(row)} |\n" for row in (headings, ["---"] * len(headings), *rows)]
        parts.append(f"## {title}\n\n{''.join(lines)}")
    return "\n".join(parts)
