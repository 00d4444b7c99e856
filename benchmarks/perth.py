"""The built-in Perth study, as the measurements need it."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from perthoed.basin.assembly import layer_matrices
from perthoed.experiments.laboratory import Laboratory, Scale
from perthoed.processes.ranks import Ranks
from perthoed.report.files import write_table
from perthoed.study.loading import load_study
from perthoed.workflow.setting import Setting, prepare

# What a measurement found, for its JSON file.
Found = dict[str, Any]


def perth(ranks: Ranks) -> Setting:
    return prepare(load_study("perth"), ranks)


def perth_laboratory(ranks: Ranks) -> Laboratory:
    return Laboratory(perth(ranks), Scale())


def scipy_matrices(setting: Setting) -> list[Any]:
    """Return the layer matrices, on one rank."""
    matrices = layer_matrices(setting.basin.domain, len(setting.study.layers))
    return [scipy.sparse.csr_matrix(m.getValuesCSR()[::-1], shape=m.getSize()) for m in matrices]


def write_targets(folder: Path, depth: float = 4000) -> Path:
    """Write a table of 5 x 5 targets across the basin, and return its path."""
    shares = np.linspace(0.1, 0.9, 5)
    rows = [
        {"x": 337_000 + 63_000 * east, "y": 6_640_000 + 70_000 * north, "depth": depth}
        for east in shares
        for north in shares
    ]
    write_table(folder / "targets.csv", rows)
    return folder / "targets.csv"
