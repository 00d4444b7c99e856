"""The built-in Perth study, as the measurements need it."""

from typing import Any

import scipy.sparse

from perthoed.basin.assembly import layer_matrices
from perthoed.experiments.laboratory import Laboratory, Scale
from perthoed.parallel import Ranks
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
    matrices = layer_matrices(setting.domain, len(setting.study.layers))
    return [scipy.sparse.csr_matrix(m.getValuesCSR()[::-1], shape=m.getSize()) for m in matrices]
