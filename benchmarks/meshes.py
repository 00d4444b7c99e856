"""The meshers' errors at 3 km, against a much finer mesh that follows the layers."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import folded
from benchmarks.perth import Found
from perthoed.geology.horizon import cell_centres
from perthoed.numerics.arrays import FloatArray, root_mean_square
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks
from perthoed.study.loading import load_study
from perthoed.workflow.setting import prepare

CELLS = [24, 24, 60]
FINE_CELLS = [120, 120, 90]
ROCKS = ("shale", "sandstone", "marl", "limestone", "siltstone", "granite")
ALL_PHYSICS = {
    **{f"layers.{index}.rock": rock for index, rock in enumerate(ROCKS)},
    "basin.temperature_coefficient": 0.0015,
    "climate.cooling": 10,
}


def errors(ranks: Ranks) -> Found:
    """Return the RMS and the greatest error of each mesher, in three basins."""
    rows = [["Basin", '"grid": RMS, most (K)', '"layers"', '"gmsh"']]
    with tempfile.TemporaryDirectory() as scratch, progress.shown_on(None):
        folder = ranks.broadcast(Path(scratch))
        six = ranks.on_root(lambda: folded.write_study(folder))
        thin = ranks.on_root(lambda: folded.write_study(folder, 18, is_uneven=True))
        basins = {
            "6 folded layers": (six, {}),
            "with compaction, anisotropy, hot rock and an ice age": (six, ALL_PHYSICS),
            "18 layers, some thin and some pinching out": (thin, {}),
        }
        for name, (study, keys) in basins.items():
            fine = keys | {"basin.mesher": "layers", "basin.cells": FINE_CELLS}
            exact = temperatures(study, fine, ranks)
            rows.append([name])
            for mesher in ("grid", "layers", "gmsh"):
                found = temperatures(
                    study, keys | {"basin.mesher": mesher, "basin.cells": CELLS}, ranks
                )
                misses = np.abs(found - exact)
                rows[-1].append(f"{root_mean_square(misses):.2f}, {misses.max():.2f}")
    return {"rows": rows}


def temperatures(study: Path, keys: Mapping[str, Any], ranks: Ranks) -> FloatArray:
    """Return those of the prior's mean at 3 km, across the basin."""
    uniform = {"flux.degree": 0, "flux.std": [10]}
    problem = prepare(load_study(study, {**keys, **uniform}), ranks).assemble()
    domain = problem.basin.domain
    positions = cell_centres(domain.extent[:2], [17, 17])
    probes, _ = domain.probes(np.column_stack([positions, np.full(len(positions), -3000.0)]))
    state = problem.state(problem.conductivities.reference, problem.unknowns.prior.mean, 1e-7)
    return problem.temperatures(probes, state)
