"""The largest eigenvalue of each matrix in a block, at half the cost of them all."""

import numpy as np

from perthoed.numerics.arrays import FloatArray
from perthoed.numerics.batched import compiled

# Steps converge cubically, and for a repeated eigenvalue linearly.
LAST_STEP = 1e-11
MOST_STEPS = 200


@compiled
def largest_eigenvalues(block: FloatArray, count: int) -> FloatArray:
    """Return them for positive semi-definite matrices of trace about one, destroying the block."""
    size = len(block)
    bounds = np.zeros(count)
    for row in range(size):
        for column in range(row + 1):
            weight = 1.0 if row == column else 2.0
            for lane in range(count):
                bounds[lane] += weight * block[row, column, lane] ** 2
    bounds = np.sqrt(bounds)
    _tridiagonalise(block, count)
    _descend(block, bounds)
    return bounds


@compiled
def _tridiagonalise(block: FloatArray, count: int) -> None:
    """Apply Householder's reflections. Below the diagonal, the entries' squares are left."""
    size = len(block)
    image = np.empty((size, count))
    squares = np.empty(count)
    scales = np.empty(count)
    overlaps = np.empty(count)
    for column in range(size - 1):
        first = column + 1
        squares[:] = 0.0
        for row in range(first, size):
            for lane in range(count):
                squares[lane] += block[row, column, lane] ** 2
        if first < size - 1:
            # The column below the diagonal becomes the reflection's normal v.
            for lane in range(count):
                length = np.copysign(np.sqrt(squares[lane]), block[first, column, lane])
                block[first, column, lane] += length
                scales[lane] = 1 / max(length * block[first, column, lane], 1e-280)
            overlaps[:] = 0.0
            for row in range(first, size):
                image[row] = 0.0
                for inner in range(first, size):
                    lower = max(row, inner)
                    upper = min(row, inner)
                    for lane in range(count):
                        image[row, lane] += block[lower, upper, lane] * block[inner, column, lane]
                for lane in range(count):
                    image[row, lane] *= scales[lane]
                    overlaps[lane] += image[row, lane] * block[row, column, lane]
            for row in range(first, size):
                for lane in range(count):
                    image[row, lane] -= overlaps[lane] * scales[lane] / 2 * block[row, column, lane]
                for inner in range(first, row + 1):
                    for lane in range(count):
                        block[row, inner, lane] -= (
                            block[row, column, lane] * image[inner, lane]
                            + image[row, lane] * block[inner, column, lane]
                        )
        for lane in range(count):
            block[first, column, lane] = squares[lane]


@compiled
def _descend(block: FloatArray, bounds: FloatArray) -> None:
    """Lower each bound onto its eigenvalue, by Laguerre's steps, which never overshoot.

    The characteristic polynomial is the product of the pivots of (bound − matrix).
    """
    size = len(block)
    count = len(bounds)
    # Of the latest pivot: its inverse, and its first and second derivative over it.
    inverses = np.empty(count)
    slopes = np.empty(count)
    curvatures = np.empty(count)
    # Of the polynomial's logarithm: the first derivative, and minus the second.
    firsts = np.empty(count)
    seconds = np.empty(count)
    for _ in range(MOST_STEPS):
        for array in (inverses, slopes, curvatures, firsts, seconds):
            array[:] = 0.0
        for row in range(size):
            before = max(row - 1, 0)
            for lane in range(count):
                coupling = block[row, before, lane] * inverses[lane]
                # A pivot that is not positive shows that the bound has arrived.
                inverse = 1 / max(bounds[lane] - block[row, row, lane] - coupling, 1e-30)
                curvature = coupling * (curvatures[lane] - 2 * slopes[lane] ** 2) * inverse
                slope = (1 + coupling * slopes[lane]) * inverse
                firsts[lane] += slope
                seconds[lane] += slope**2 - curvature
                inverses[lane] = inverse
                slopes[lane] = slope
                curvatures[lane] = curvature
        moving = 0
        for lane in range(count):
            spread = max((size - 1) * (size * seconds[lane] - firsts[lane] ** 2), 0.0)
            spread += 1e-14 * size * firsts[lane] ** 2  # so that its round-off cannot overshoot
            step = size / (firsts[lane] + np.sqrt(spread))
            step = step if step > 0 else 0.0
            bounds[lane] -= step
            moving += step > LAST_STEP * bounds[lane]
        if not moving:
            return
