"""How far each of many blocks of measurements would lower some variances, compiled.

A block is a row of indices into all the measurements, whose end may be filled with -1.
"""

import numpy as np

from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.numerics.batched import compiled


@compiled
def less_products(covariances: FloatArray, loadings: FloatArray, blocks: IntArray) -> FloatArray:
    """Return each block's covariance less the products of its measurements' rows of loadings."""
    left = covariances.copy()
    for index in range(len(blocks)):
        _add_products(left[index], loadings, blocks[index], -1.0)
    return left


@compiled
def are_definite(covariances: FloatArray, floors: FloatArray, blocks: IntArray) -> BoolArray:
    """Return whether each measurement of a block keeps a variance above its floor."""
    definite = np.ones(len(blocks), np.bool_)
    factor = np.empty(covariances.shape[1:])
    for index in range(len(blocks)):
        size = _size(blocks[index])
        _copy(covariances[index], factor, size)
        _factorise(factor, size)
        for row in range(size):
            if not factor[row, row] ** 2 > floors[blocks[index, row]]:
                definite[index] = False
    return definite


@compiled
def add_gains(
    covariances: FloatArray,
    derivatives: FloatArray,
    crossed: FloatArray,
    blocks: IntArray,
    gains: FloatArray,
) -> None:
    """Add to `gains`, of shape (blocks, subjects), the fall in each subject's variance.

    Args:
        covariances: Of each block's errors.
        derivatives: Of each measurement, by unknowns with a unit covariance.
        crossed: Each measurement's covariance with each subject.
        blocks: Shape (blocks, most measurements).
        gains: Are added to.
    """
    subjects = crossed.shape[1]
    factor = np.empty(covariances.shape[1:])
    whitened = np.empty((blocks.shape[1], subjects))
    for index in range(len(blocks)):
        size = _size(blocks[index])
        _copy(covariances[index], factor, size)
        _add_products(factor, derivatives, blocks[index], 1.0)
        _factorise(factor, size)
        for row in range(size):
            source = blocks[index, row]
            for subject in range(subjects):
                whitened[row, subject] = crossed[source, subject]
            for earlier in range(row):
                weight = factor[row, earlier]
                for subject in range(subjects):
                    whitened[row, subject] -= weight * whitened[earlier, subject]
            scale = 1 / factor[row, row]
            for subject in range(subjects):
                whitened[row, subject] *= scale
                gains[index, subject] += whitened[row, subject] ** 2


@compiled
def _size(block: IntArray) -> int:
    size = len(block)
    while size and block[size - 1] < 0:
        size -= 1
    return size


@compiled
def _copy(source: FloatArray, target: FloatArray, size: int) -> None:
    for row in range(size):
        for column in range(row + 1):
            target[row, column] = source[row, column]


@compiled
def _add_products(matrix: FloatArray, rows: FloatArray, block: IntArray, sign: float) -> None:
    """Add to a matrix's lower triangle."""
    for row in range(_size(block)):
        first = block[row]
        for column in range(row + 1):
            second = block[column]
            product = 0.0
            for axis in range(rows.shape[1]):
                product += rows[first, axis] * rows[second, axis]
            matrix[row, column] += sign * product


@compiled
def _factorise(matrix: FloatArray, size: int) -> None:
    """Turn a lower triangle into its Cholesky factor, with tiny pivots where it has none."""
    for row in range(size):
        for column in range(row + 1):
            left = matrix[row, column]
            for inner in range(column):
                left -= matrix[row, inner] * matrix[column, inner]
            if column < row:
                matrix[row, column] = left / matrix[column, column]
            else:
                matrix[row, row] = np.sqrt(max(left, 1e-300))
