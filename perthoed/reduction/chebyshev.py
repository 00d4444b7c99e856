"""Chebyshev interpolation over configurations, for models with x(cθ) = x(θ)/c.

Such a state depends on ratios of θ alone, up to a scale. In the ratios' logarithms it is
analytic in a strip about π wide, so a few nodes per axis reach round-off.
"""

import math

import numpy as np
import scipy.fft

from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.numerics.batched import LANES, compiled


class Chebyshev:
    """A tensor grid of nodes that covers a box of configurations.

    Args:
        bounds: The box, shape (dimensions, 2), all positive.
        accuracy: The relative accuracy that the number of nodes aims at.
    """

    def __init__(self, bounds: FloatArray, accuracy: float) -> None:
        varies = bounds[:, 0] < bounds[:, 1]
        # Dividing by a known entry, if there is one, keeps the other known ones constant.
        self.pivot = int(np.argmin(varies))
        self.axes = np.flatnonzero(varies & (np.arange(len(bounds)) != self.pivot))
        self._ratios = bounds[:, 0] / bounds[self.pivot, 0]
        low, high = np.log(bounds[self.axes] / bounds[self.pivot, ::-1]).T
        self._centre, self._radius = (low + high) / 2, (high - low) / 2
        rates = np.arcsinh(np.pi / self._radius)  # of Bernstein's ellipse inside the strip
        self.shape = tuple(math.ceil(-math.log(accuracy) / rate) + 1 for rate in rates)
        self.size = math.prod(self.shape)

    def nodes(self) -> FloatArray:
        """Return the configurations at the nodes; each has scale one."""
        angles = np.pi * (self._indices() + 0.5) / np.array(self.shape)
        nodes = np.tile(self._ratios, (self.size, 1))
        nodes[:, self.axes] = np.exp(self._centre + self._radius * np.cos(angles))
        return nodes

    def locate(self, thetas: FloatArray) -> FloatArray:
        """Return coordinates in [-1, 1], shape (configurations, axes)."""
        logarithms = np.log(thetas[:, self.axes] / thetas[:, self.pivot, None])
        return np.ascontiguousarray((logarithms - self._centre) / self._radius)

    def fit(self, batch: FloatArray) -> FloatArray:
        """Return the coefficients of the lower triangle of a batch of matrices at the nodes."""
        values = batch[np.tril_indices(len(batch))].reshape(-1, *self.shape)
        for axis, count in enumerate(self.shape, start=1):
            values = scipy.fft.dct(values, axis=axis) / count
            values.swapaxes(0, axis)[0] /= 2
        return np.ascontiguousarray(values.reshape(-1, self.size))

    def evaluate(self, fitted: FloatArray, points: FloatArray, factors: FloatArray) -> FloatArray:
        """Return the batch of matrices at located points, each times its factor."""
        return _evaluate(fitted, np.array(self.shape, dtype=np.int64), points, factors)

    def _indices(self) -> IntArray:
        return np.indices(self.shape).reshape(len(self.shape), self.size).T


@compiled
def _evaluate(
    fitted: FloatArray, shape: IntArray, points: FloatArray, factors: FloatArray
) -> FloatArray:
    size = int(np.sqrt(2 * len(fitted)))
    batch = np.empty((size, size, len(points)))
    basis, x = np.zeros((fitted.shape[1], LANES)), np.zeros(LANES)
    for start in range(0, len(points), LANES):
        count = min(LANES, len(points) - start)
        for lane in range(count):
            basis[0, lane] = factors[start + lane]
        # The three-term recurrence along one axis carries the products of the later axes.
        filled = 1
        for axis in range(len(shape) - 1, -1, -1):
            for lane in range(count):
                x[lane] = points[start + lane, axis]
            for term in range(filled, filled * shape[axis]):
                previous, earlier = term - filled, term - 2 * filled
                if earlier < 0:
                    for lane in range(count):
                        basis[term, lane] = x[lane] * basis[previous, lane]
                else:
                    for lane in range(count):
                        twice = 2 * x[lane] * basis[previous, lane]
                        basis[term, lane] = twice - basis[earlier, lane]
            filled *= shape[axis]
        values = np.dot(fitted, basis)
        for row in range(size):
            for column in range(row + 1):
                target = batch[row, column, start : start + count]
                source = values[row * (row + 1) // 2 + column]
                for lane in range(count):
                    target[lane] = source[lane]
    return batch
