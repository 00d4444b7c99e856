"""Compiled linear algebra on many small symmetric matrices at once.

A batch has shape (size, size, count). With the batch index last, each inner loop runs over
neighbouring numbers in memory and compiles to vector instructions. Kernels read and write the
lower triangle alone, and work on the leading `count` matrices of a block that fits the cache.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np

from perthoed.numerics.arrays import FloatArray

LANES = 128
# Past this size LAPACK, one matrix at a time, is quicker than the kernels.
LARGEST_COMPILED = 32


def compiled[F: Callable[..., Any]](function: F) -> F:
    """Compile with Numba. Division by zero and roots of negatives give infinity and NaN."""
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no writable folder for the compiled code
        return cast(F, numba.njit(**options)(function))


def as_batch(matrices: FloatArray) -> FloatArray:
    """Turn shape (count, size, size) into (size, size, count)."""
    return np.ascontiguousarray(matrices.transpose(1, 2, 0))


def gram_batch(factors: FloatArray) -> FloatArray:
    """Return the batch of products FᵀF, given the F in shape (count, rows, size)."""
    return as_batch(factors.transpose(0, 2, 1) @ factors)


@compiled
def load_block(batch: FloatArray, start: int, count: int, block: FloatArray) -> None:
    """Copy `count` matrices of the batch into the block."""
    for row in range(len(batch)):
        for column in range(row + 1):
            source = batch[row, column, start : start + count]
            for lane in range(count):
                block[row, column, lane] = source[lane]


@compiled
def store_block(block: FloatArray, count: int, batch: FloatArray, start: int) -> None:
    """Copy `count` matrices of the block into the batch."""
    for row in range(len(batch)):
        for column in range(row + 1):
            target = batch[row, column, start : start + count]
            for lane in range(count):
                target[lane] = block[row, column, lane]


@compiled
def fill_block(matrix: FloatArray, count: int, block: FloatArray) -> None:
    """Put one matrix into each of the leading `count` places of a block."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            entry = matrix[row, column]
            for lane in range(count):
                block[row, column, lane] = entry


@compiled
def factorise(block: FloatArray, count: int) -> None:
    """Overwrite with Cholesky factors. The last pivot is positive if the matrix was definite."""
    size = len(block)
    for column in range(size):
        for row in range(column, size):
            for inner in range(column):
                for lane in range(count):
                    block[row, column, lane] -= block[row, inner, lane] * block[column, inner, lane]
            if row == column:
                for lane in range(count):
                    block[row, row, lane] = np.sqrt(block[row, row, lane])
            else:
                for lane in range(count):
                    block[row, column, lane] /= block[column, column, lane]


@compiled
def substitute(factor: FloatArray, block: FloatArray, count: int) -> None:
    """Overwrite the full, rectangular matrices B of the block with L⁻¹B."""
    for row in range(len(factor)):
        for column in range(block.shape[1]):
            for inner in range(row):
                for lane in range(count):
                    block[row, column, lane] -= (
                        factor[row, inner, lane] * block[inner, column, lane]
                    )
            for lane in range(count):
                block[row, column, lane] /= factor[row, row, lane]


@compiled
def solve_definite(block: FloatArray, loads: FloatArray) -> None:
    """Overwrite the loads B with A⁻¹B, and the block of A with its factors; NaN if not definite."""
    size, columns, count = loads.shape
    factorise(block, count)
    substitute(block, loads, count)
    for row in range(size - 1, -1, -1):
        for column in range(columns):
            for inner in range(row + 1, size):
                for lane in range(count):
                    loads[row, column, lane] -= block[inner, row, lane] * loads[inner, column, lane]
            for lane in range(count):
                loads[row, column, lane] /= block[row, row, lane]


@compiled
def whiten(factor: FloatArray, block: FloatArray, count: int) -> None:
    """Overwrite the symmetric matrices B of the block with L⁻¹BL⁻ᵀ."""
    for step in range(2):
        for row in range(len(block)):
            for column in range(row):
                for lane in range(count):
                    upper = block[column, row, lane]
                    block[column, row, lane] = block[row, column, lane]
                    if step:  # the earlier step mirrors, this one transposes
                        block[row, column, lane] = upper
        substitute(factor, block, count)


@compiled
def diagonalise(block: FloatArray, count: int) -> None:
    """Leave the eigenvalues on the diagonal, unsorted, by Jacobi's rotations.

    They find small eigenvalues to high relative accuracy, and need no branch per matrix.
    """
    size = len(block)
    cosine, sine = np.empty(count), np.empty(count)
    for _ in range(30):
        rotated = False
        for p in range(1, size):
            for q in range(p):
                large = 0
                for lane in range(count):
                    scale = abs(block[p, p, lane] * block[q, q, lane])
                    large += block[p, q, lane] ** 2 > 1e-22 * scale
                if not large:
                    continue
                rotated = True
                for lane in range(count):
                    twice, gap = 2 * block[p, q, lane], block[p, p, lane] - block[q, q, lane]
                    root = np.sqrt(gap * gap + twice * twice) + 1e-300
                    sine[lane] = twice / (gap + np.copysign(root, gap))
                for lane in range(count):
                    shift = sine[lane] * block[p, q, lane]
                    block[p, p, lane] += shift
                    block[q, q, lane] -= shift
                    block[p, q, lane] = 0.0
                for lane in range(count):
                    cosine[lane] = 1 / np.sqrt(1 + sine[lane] ** 2)
                    sine[lane] *= cosine[lane]
                for r in range(size):
                    if r != p and r != q:
                        i, j, k, m = max(r, p), min(r, p), max(r, q), min(r, q)
                        for lane in range(count):
                            at_p, at_q = block[i, j, lane], block[k, m, lane]
                            block[i, j, lane] = cosine[lane] * at_p + sine[lane] * at_q
                            block[k, m, lane] = cosine[lane] * at_q - sine[lane] * at_p
        if not rotated:
            return


def eigenvalues(batch: FloatArray) -> FloatArray:
    """Return the eigenvalues of each matrix, unsorted, shape (size, count)."""
    if len(batch) <= LARGEST_COMPILED:
        return _eigenvalues(batch)
    matrices = np.tril(batch.transpose(2, 0, 1))
    is_finite = np.isfinite(matrices).all(axis=(1, 2))
    values = np.full((len(matrices), len(batch)), np.nan)
    values[is_finite] = np.linalg.eigvalsh(matrices[is_finite])
    return values.T


@compiled
def _eigenvalues(batch: FloatArray) -> FloatArray:
    size, _, total = batch.shape
    values, block = np.empty((size, total)), np.empty((size, size, LANES))
    for start in range(0, total, LANES):
        count = min(LANES, total - start)
        load_block(batch, start, count, block)
        diagonalise(block, count)
        for row in range(size):
            for lane in range(count):
                values[row, start + lane] = block[row, row, lane]
    return values


@compiled
def relative_to(batch: FloatArray, metric: FloatArray) -> FloatArray:
    """Return L⁻¹BL⁻ᵀ for each B of the batch, where LLᵀ is its metric; NaN if that is singular."""
    size, _, total = batch.shape
    result = np.empty_like(batch)
    block, factor = np.zeros((size, size, LANES)), np.empty((size, size, LANES))
    for start in range(0, total, LANES):
        count = min(LANES, total - start)
        load_block(batch, start, count, block)
        load_block(metric, start, count, factor)
        factorise(factor, count)
        whiten(factor, block, count)
        for row in range(size):
            for column in range(size):
                target = result[row, column, start : start + count]
                for lane in range(count):
                    target[lane] = block[row, column, lane]
    return result
