"""How far each of many additions would lower a variance, by low-rank updates."""

import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.numerics.batched import compiled


@compiled
def add_gains(
    shared: FloatArray,
    own: FloatArray,
    weights: FloatArray,
    additions: IntArray,
    whitenings: FloatArray,
    gains: FloatArray,
) -> None:
    """Add to `gains` the fall in Σ weights · variances of some unknowns with unit covariance.

    Args:
        shared: Each candidate's shared row, less what the design predicts of it.
        own: Its other rows, whitened; shape (candidates, rows, unknowns).
        weights: One for each unknown.
        additions: Shape (candidates in each, additions).
        whitenings: Of their shared noise, shape (additions, candidates in each, the same).
        gains: One for each addition.
    """
    members, total = additions.shape
    size = len(weights)
    row = np.empty(size)
    # The covariance after the rows so far is the identity, less the square of these.
    updates = np.empty((members * (1 + own.shape[1]), size))
    for index in range(total):
        count = 0
        for member in range(members):
            for axis in range(size):
                row[axis] = 0.0
            for other in range(member + 1):
                factor = whitenings[index, member, other]
                for axis in range(size):
                    row[axis] += factor * shared[additions[other, index], axis]
            gains[index] += _take_in(row, weights, updates, count)
            count += 1
            for contrast in range(own.shape[1]):
                gains[index] += _take_in(
                    own[additions[member, index], contrast], weights, updates, count
                )
                count += 1


@compiled
def _take_in(row: FloatArray, weights: FloatArray, updates: FloatArray, count: int) -> float:
    """Store the row's update after the `count` before it, and return its gain."""
    size = len(row)
    for axis in range(size):
        updates[count, axis] = row[axis]
    for earlier in range(count):
        overlap = 0.0
        for axis in range(size):
            overlap += updates[earlier, axis] * row[axis]
        for axis in range(size):
            updates[count, axis] -= overlap * updates[earlier, axis]
    variance = 0.0
    gain = 0.0
    for axis in range(size):
        variance += updates[count, axis] * row[axis]
        gain += weights[axis] * updates[count, axis] ** 2
    variance = 1 + max(variance, 0.0)
    scale = 1 / np.sqrt(variance)
    for axis in range(size):
        updates[count, axis] *= scale
    return gain / variance
