"""Design criteria, each reduced to a score of one small matrix. Higher scores are better.

For readings G with whitening C⁻¹, a criterion sees J = offset + (C⁻¹GR)ᵀ(C⁻¹GR). The columns R
make J the observability matrix for the two β, and the posterior precision for the others.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.batched import (
    LANES,
    compiled,
    diagonalise,
    factorise,
    load_block,
    relative_to,
    whiten,
)
from perthoed.bayes.gaussian import Gaussian, principal_root
from perthoed.errors import InputError

CriterionName = Literal["observability", "state_observability", "A", "D", "E", "prediction"]

# The scores: J's smallest eigenvalue, 1 / trace(WJ⁻¹) for a weight W, and det(J)^(1/size).
SMALLEST, TRACE, VOLUME = range(3)


@dataclass(frozen=True)
class Criterion:
    """One way to score a design.

    Attributes:
        name: Which criterion this is.
        kind: SMALLEST, TRACE or VOLUME.
        columns: R, shape (parameters, size).
        offset: Shape (size, size).
        power: The value that users read is the score to this power.
    """

    name: CriterionName
    kind: int
    columns: FloatArray
    offset: FloatArray
    power: float

    @property
    def size(self) -> int:
        return len(self.offset)

    def score(self, information: FloatArray, extra: FloatArray | None = None) -> FloatArray:
        """Score a batch of products (C⁻¹GR)ᵀ(C⁻¹GR), shape (size, size, count).

        `extra` is a batch too: the states' Gram matrices for state observability, the weights
        for prediction.
        """
        if extra is not None and self.kind == SMALLEST:
            information, extra = relative_to(information, extra), None
        weights = np.eye(self.size)[:, :, None] if extra is None else extra
        return score_batch(self.kind, self.offset, information, weights)

    def value(self, score: FloatArray) -> FloatArray:
        """Return β, the trace, determinant or largest eigenvalue, or the predictions' std."""
        return np.maximum(score, 0.0) ** self.power


def make_criterion(name: CriterionName, prior: Gaussian, scale: float, subspace: int) -> Criterion:
    """Build a criterion. The two β look at the `subspace` leading axes of the prior alone."""
    if name not in get_args(CriterionName):
        raise InputError(f"unknown criterion {name!r}; use one of {get_args(CriterionName)}")
    root = principal_root(prior)
    if name in ("observability", "state_observability"):
        columns = np.ascontiguousarray(root[:, :subspace])
        return Criterion(name, SMALLEST, columns, np.zeros((columns.shape[1],) * 2), 0.5)
    lengths = np.linalg.norm(root, axis=0)
    kind, power = {
        "A": (TRACE, -1.0),
        "D": (VOLUME, -float(len(root))),
        "E": (SMALLEST, -1.0),
        "prediction": (TRACE, -0.5),
    }[name]
    return Criterion(name, kind, root / lengths / np.sqrt(scale), np.diag(lengths**-2.0), power)


@compiled
def score_block(
    kind: int, block: FloatArray, weights: FloatArray, count: int, scores: FloatArray
) -> None:
    """Write the scores of a block of matrices J, destroying the block and its weights."""
    size = len(block)
    if kind == SMALLEST:
        diagonalise(block, count)
        for lane in range(count):
            scores[lane] = block[0, 0, lane]
        for row in range(1, size):
            for lane in range(count):
                scores[lane] = min(scores[lane], block[row, row, lane])
        return
    factorise(block, count)
    if kind == TRACE:
        whiten(block, weights, count)
    for lane in range(count):
        total = 0.0
        for row in range(size):
            total += weights[row, row, lane] if kind == TRACE else np.log(block[row, row, lane])
        scores[lane] = 1 / total if kind == TRACE else np.exp(2 * total / size)


@compiled
def fill_block(matrix: FloatArray, count: int, block: FloatArray) -> None:
    """Put one matrix into each of the leading `count` places of a block."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            entry = matrix[row, column]
            for lane in range(count):
                block[row, column, lane] = entry


@compiled
def score_batch(
    kind: int, offset: FloatArray, batch: FloatArray, weights: FloatArray
) -> FloatArray:
    """Score offset + batch. `weights` holds one matrix for all, or one for each."""
    size, _, total = batch.shape
    scores = np.empty(total)
    block, weight = np.empty((size, size, LANES)), np.zeros((size, size, LANES))
    for start in range(0, total, LANES):
        count = min(LANES, total - start)
        load_block(batch, start, count, block)
        for row in range(size):
            for lane in range(count):
                block[row, row, lane] += offset[row, row]
        if kind == TRACE and weights.shape[2] == 1:
            fill_block(weights.reshape(size, size), count, weight)
        elif kind == TRACE:
            load_block(weights, start, count, weight)
        score_block(kind, block, weight, count, scores[start:])
    return scores
