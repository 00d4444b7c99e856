"""Batches of triangular roots: lower triangular L, with LLᵀ = FᵀF for some rows F.

Forming FᵀF would square the condition number. With readings 1e8 times their noise, nothing would
be left of the prior beside them. Rotating the rows into L, one at a time, keeps both.
"""

import numpy as np

from perthoed.numerics.arrays import FloatArray
from perthoed.numerics.batched import (
    LANES,
    LARGEST_COMPILED,
    compiled,
    factorise,
    load_block,
    store_block,
)

TINY = 1e-300


@compiled
def add_row(block: FloatArray, row: FloatArray, count: int, first: int) -> None:
    """Rotate a row into each root of a block, by Givens' method, and destroy the row.

    `row` has shape (size + 2, lanes): its last two entries are working space. Those before
    `first` are taken as zero.
    """
    size = len(block)
    cosine = row[size]
    sine = row[size + 1]
    for column in range(first, size):
        pivot = block[column, column]
        entry = row[column]
        for lane in range(count):
            length = np.sqrt(pivot[lane] ** 2 + entry[lane] ** 2)
            inverse = 1 / max(length, TINY)
            cosine[lane] = pivot[lane] * inverse if length > 0 else 1.0
            sine[lane] = entry[lane] * inverse
            pivot[lane] = length
        for below in range(column + 1, size):
            kept = block[below, column]
            added = row[below]
            for lane in range(count):
                old = kept[lane]
                kept[lane] = cosine[lane] * old + sine[lane] * added[lane]
                added[lane] = cosine[lane] * added[lane] - sine[lane] * old


@compiled
def add_identity(block: FloatArray, weight: float, row: FloatArray, count: int) -> None:
    """Rotate the rows of `weight` times the identity into each root. `row` is working space."""
    for axis in range(len(block)):
        for entry in range(axis, len(block)):
            for lane in range(count):
                row[entry, lane] = weight if entry == axis else 0.0
        add_row(block, row, count, axis)


@compiled
def join_identity(roots: FloatArray, weight: float) -> None:
    """Rotate the rows of `weight` times the identity into a whole batch of roots."""
    size, _, total = roots.shape
    block = np.empty((size, size, LANES))
    row = np.empty((size + 2, LANES))
    for start in range(0, total, LANES):
        count = min(LANES, total - start)
        load_block(roots, start, count, block)
        add_identity(block, weight, row, count)
        store_block(block, count, roots, start)


def roots_of(rows: FloatArray) -> FloatArray:
    """Return the batch of roots, given the rows in shape (count, rows, size)."""
    count, height, size = rows.shape
    if size <= LARGEST_COMPILED:
        return _roots_of(np.ascontiguousarray(rows))
    upper = np.linalg.qr(rows, mode="r")
    roots = np.zeros((size, size, count))
    signs = np.where(np.diagonal(upper, axis1=1, axis2=2) < 0, -1.0, 1.0)
    roots[:, : min(height, size)] = (signs[:, :, None] * upper).T
    return roots


def root_of(rows: FloatArray) -> FloatArray:
    """Return the root of one set of rows."""
    return np.ascontiguousarray(roots_of(rows[None])[:, :, 0])


@compiled
def _roots_of(rows: FloatArray) -> FloatArray:
    total, height, size = rows.shape
    roots = np.zeros((size, size, total))
    block = np.empty((size, size, LANES))
    row = np.empty((size + 2, LANES))
    for start in range(0, total, LANES):
        count = min(LANES, total - start)
        load_block(roots, start, count, block)
        for index in range(height):
            for entry in range(size):
                for lane in range(count):
                    row[entry, lane] = rows[start + lane, index, entry]
            add_row(block, row, count, 0)
        store_block(block, count, roots, start)
    return roots


def squares_of(roots: FloatArray) -> FloatArray:
    """Return the batch of LLᵀ."""
    squares: FloatArray = np.einsum("ikn,jkn->ijn", roots, roots)
    return squares


@compiled
def take_roots(batch: FloatArray, ridge: float) -> None:
    """Overwrite symmetric matrices with their roots, once their diagonals grew by a share."""
    size, _, total = batch.shape
    block = np.empty((size, size, LANES))
    for start in range(0, total, LANES):
        count = min(LANES, total - start)
        load_block(batch, start, count, block)
        for row in range(size):
            for lane in range(count):
                block[row, row, lane] = block[row, row, lane] * (1 + ridge) + TINY
        factorise(block, count)
        store_block(block, count, batch, start)


@compiled
def divide(divisor: FloatArray, block: FloatArray, count: int) -> None:
    """Overwrite the roots M of the block with L⁻¹M, and the diagonal of L with its inverse."""
    for row in range(len(block)):
        inverse = divisor[row, row]
        for lane in range(count):
            inverse[lane] = 1 / inverse[lane]
        for column in range(row + 1):
            target = block[row, column]
            for inner in range(column, row):
                left = divisor[row, inner]
                right = block[inner, column]
                for lane in range(count):
                    target[lane] -= left[lane] * right[lane]
            for lane in range(count):
                target[lane] *= inverse[lane]
