"""A random field of basal flux, with covariance std² exp(−h² / 2ℓ²), as its leading modes.

That covariance is a product of one along x and one along y, and so are its modes on a rectangle.
"""

from dataclasses import dataclass

import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray

MOST_MODES = 300
# Modes are added until the rest hold no more than this share of the variance.
LEFT_OUT = 0.01
POINTS_PER_AXIS = 501
MODES_PER_AXIS = 100


@dataclass(frozen=True)
class _Axis:
    """The modes along one axis. Each has mean square one, and a share of the variance."""

    points: FloatArray
    modes: FloatArray
    shares: FloatArray

    def at(self, positions: FloatArray, count: int) -> FloatArray:
        modes = self.modes[:, :count].T
        return np.column_stack([np.interp(positions, self.points, mode) for mode in modes])


class FluxField:
    """The modes of the field over a footprint of shape (2, 2), each with mean square one there.

    Attributes:
        variances: Of each mode's coefficient.
        left_out: The variance of the rest of the field, as a mean over the footprint.
    """

    def __init__(self, footprint: FloatArray, std: float, length: float) -> None:
        self.std = std
        self._east, self._north = (_modes_along(ends, length) for ends in footprint)
        self._products = std**2 * np.outer(self._east.shares, self._north.shares)
        # Rounded, so that the twin modes of a square keep their order on any machine.
        order = np.argsort(-(self._products / self._products.max()).round(10), None, kind="stable")
        totals = np.cumsum(self._products.ravel()[order])
        count = min(int(np.searchsorted(totals, (1 - LEFT_OUT) * std**2)) + 1, MOST_MODES)
        self._kept: tuple[IntArray, ...] = np.unravel_index(order[:count], self._products.shape)
        self.variances = self._products[self._kept]
        self.left_out = max(std**2 - float(self.variances.sum()), 0.0)

    def patterns(self, positions: FloatArray) -> FloatArray:
        """Return each mode at some x and y, shape (positions, modes)."""
        along_x, along_y = self._kept
        east = self._east.at(positions[:, 0], int(along_x.max()) + 1)
        north = self._north.at(positions[:, 1], int(along_y.max()) + 1)
        return east[:, along_x] * north[:, along_y]

    def remainders(self, positions: FloatArray, count: int) -> FloatArray:
        """Return seeded draws of what the modes leave out, shape (positions, draws)."""
        stds = np.sqrt(self._products)
        stds[self._kept] = 0.0
        east = self._east.at(positions[:, 0], MODES_PER_AXIS)
        north = self._north.at(positions[:, 1], MODES_PER_AXIS)
        # Random signs scatter less than Gaussian draws do, and give the same variance.
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (count, *stds.shape))
        return np.column_stack([((east @ (stds * each)) * north).sum(axis=1) for each in signs])


def _modes_along(ends: FloatArray, length: float) -> _Axis:
    """Solve the covariance's eigenproblem by the trapezoidal rule (Nyström's method)."""
    points = np.linspace(ends[0], ends[1], POINTS_PER_AXIS)
    weights = np.full(POINTS_PER_AXIS, 1 / (POINTS_PER_AXIS - 1))
    weights[[0, -1]] /= 2
    roots = np.sqrt(weights)
    covariance = np.exp(-(((points[:, None] - points) / length) ** 2) / 2)
    values, vectors = np.linalg.eigh(roots[:, None] * covariance * roots)
    shares = values[::-1][:MODES_PER_AXIS]
    modes = vectors[:, ::-1][:, :MODES_PER_AXIS] / roots[:, None]
    return _Axis(points, modes * np.where(modes[0] < 0, -1, 1), np.where(shares > 1e-14, shares, 0))
