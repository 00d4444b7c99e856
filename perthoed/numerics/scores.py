"""The compiled scores behind every criterion. Higher is better, and none is NaN.

A score is that of the matrix L⁻¹M. L is the triangular root of the information that a design
leaves, and M that of the *subject*: whatever the criterion wants to know.
"""

import numpy as np
import scipy.linalg

from perthoed.numerics.arrays import FloatArray
from perthoed.numerics.batched import LANES, LARGEST_COMPILED, compiled, fill_block, load_block
from perthoed.numerics.largest import largest_eigenvalues
from perthoed.numerics.triangles import add_identity, divide

# One over the largest variance, over the sum of the variances, and over their geometric mean.
LARGEST, TRACE, VOLUME = range(3)

# This many pivots are multiplied before their logarithm is taken; more might overflow.
PIVOTS_PER_LOGARITHM = 8


def score_batch(
    kind: int, roots: FloatArray, prior_weight: float, subjects: FloatArray
) -> FloatArray:
    """Score a batch of roots, each joined by `prior_weight` times the identity.

    `subjects` holds one root for all, or one for each.
    """
    if len(roots) <= LARGEST_COMPILED:
        return _score_batch(kind, roots, prior_weight, subjects)
    matrices = np.tril(roots.transpose(2, 0, 1))
    wanted = np.broadcast_to(np.tril(subjects.transpose(2, 0, 1)), matrices.shape)
    with np.errstate(all="ignore"):
        scores = [_score(kind, *pair, prior_weight) for pair in zip(matrices, wanted, strict=True)]
    return np.fmax(scores, 0.0)


def _score(kind: int, root: FloatArray, subject: FloatArray, prior_weight: float) -> float:
    """Score one root with LAPACK."""
    upper = root.T
    if prior_weight:
        read = upper[upper.any(axis=1)]
        upper = prior_weight * np.eye(len(root), order="F")
        if len(read):
            upper = scipy.linalg.lapack.dtpqrt(0, 16, upper, read, overwrite_a=True)[0]
    if kind == VOLUME:
        return float(np.exp(2 * np.log(np.abs(np.diag(upper) / np.diag(subject))).mean()))
    quotient = scipy.linalg.blas.dtrsm(1.0, upper, subject, trans_a=True)
    if not np.isfinite(quotient).all():
        return 0.0
    return float(1 / np.linalg.norm(quotient, 2 if kind == LARGEST else "fro") ** 2)


@compiled
def _score_batch(
    kind: int, roots: FloatArray, prior_weight: float, subjects: FloatArray
) -> FloatArray:
    size, _, total = roots.shape
    scores = np.empty(total)
    block = np.empty((size, size, LANES))
    subject = np.empty((size, size, LANES))
    row = np.empty((size + 2, LANES))
    for start in range(0, total, LANES):
        count = min(LANES, total - start)
        load_block(roots, start, count, block)
        if prior_weight:
            add_identity(block, prior_weight, row, count)
        if subjects.shape[2] == 1:
            fill_block(subjects.reshape(size, size), count, subject)
        else:
            load_block(subjects, start, count, subject)
        score_block(kind, block, subject, count, scores[start:])
    return scores


@compiled
def score_block(
    kind: int, block: FloatArray, subject: FloatArray, count: int, scores: FloatArray
) -> None:
    """Write the scores of a block of roots, destroying it and its subjects."""
    if kind == VOLUME:
        _score_volume(block, subject, count, scores)
    else:
        divide(block, subject, count)
        _score_trace(subject, count, scores)
    if kind == LARGEST:
        _raise_to_largest(subject, block, count, scores)
    for lane in range(count):  # a singular root leaves NaN
        scores[lane] = scores[lane] if scores[lane] > 0 else 0.0


@compiled
def _score_volume(block: FloatArray, subject: FloatArray, count: int, scores: FloatArray) -> None:
    size = len(block)
    for lane in range(count):
        logarithm = 0.0
        for first in range(0, size, PIVOTS_PER_LOGARITHM):
            product = 1.0
            for row in range(first, min(first + PIVOTS_PER_LOGARITHM, size)):
                product *= block[row, row, lane] / subject[row, row, lane]
            logarithm += np.log(product)
        scores[lane] = np.exp(2 * logarithm / size)


@compiled
def _score_trace(quotient: FloatArray, count: int, scores: FloatArray) -> None:
    for lane in range(count):
        scores[lane] = 0.0
    for row in range(len(quotient)):
        for column in range(row + 1):
            entry = quotient[row, column]
            for lane in range(count):
                scores[lane] += entry[lane] ** 2
    for lane in range(count):
        scores[lane] = 1 / scores[lane]


@compiled
def _raise_to_largest(
    quotient: FloatArray, shares: FloatArray, count: int, scores: FloatArray
) -> None:
    """Divide scores by trace by the largest variance's share of that trace."""
    size = len(quotient)
    for row in range(size):
        for column in range(row + 1):
            target = shares[row, column]
            for lane in range(count):
                target[lane] = 0.0
            for inner in range(column + 1):
                left = quotient[row, inner]
                right = quotient[column, inner]
                for lane in range(count):
                    target[lane] += left[lane] * right[lane] * scores[lane]
    largest = largest_eigenvalues(shares, count)
    for lane in range(count):
        if scores[lane] < np.inf:  # or else the subject is known already
            scores[lane] /= largest[lane]
