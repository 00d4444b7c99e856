"""Fast diagonalisation: the inverse of the Laplacian on a tensor grid, in six matrix products.

The stiffness matrix is a Kronecker sum of one-dimensional stiffness and mass matrices, so their
generalised eigenvectors diagonalise it (Lynch, Rice and Thomas, 1964).
"""

from typing import Any

import numpy as np
import scipy.linalg
from petsc4py import PETSc

from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks


class FastDiagonalisation:
    """The factor S in X⁻¹ = SSᵀ, for PETSc vectors, and a preconditioner that applies both.

    The data passes through whole planes of the grid, then through whole columns.

    Args:
        axes: The z, y and x of the grid's planes. The highest z is the ground.
        nodes: The grid's number of each unknown that this rank owns.
        ranks: The processes over which vectors are distributed.
    """

    def __init__(self, axes: list[FloatArray], nodes: IntArray, ranks: Ranks) -> None:
        vertical, self._z = _modes(axes[0], fixed_end=True)
        north, self._y = _modes(axes[1], fixed_end=False)
        east, self._x = _modes(axes[2], fixed_end=False)
        horizontal = (north[:, None] + east).ravel()
        levels, columns = ranks.share(len(vertical)), ranks.share(len(horizontal))
        self._scales = 1 / np.sqrt(vertical[:, None] + horizontal[columns])

        def vector(array: FloatArray) -> Any:
            return PETSc.Vec().createWithArray(array, (array.size, None), comm=ranks.comm)

        def scatter(numbers: IntArray, target: Any) -> Any:
            wanted = PETSc.IS().createGeneral(numbers.astype(PETSc.IntType).ravel(), ranks.comm)
            mine = PETSc.IS().createStride(numbers.size, target.owner_range[0], 1, ranks.comm)
            return PETSc.Scatter().create(self._planes_vector, wanted, target, mine)

        self._planes = np.zeros((levels.stop - levels.start, len(north), len(east)))
        self._columns = np.zeros(self._scales.shape)
        self._planes_vector, self._columns_vector = vector(self._planes), vector(self._columns)
        self._to_unknowns = scatter(nodes, vector(np.zeros(len(nodes))))
        in_columns = np.arange(len(vertical))[:, None] * len(horizontal)
        in_columns = in_columns + np.arange(columns.start, columns.stop)
        self._to_columns = scatter(in_columns, self._columns_vector)
        self.modes = self._columns_vector.duplicate()  # a vector of the right layout

    def apply(self, _: Any, source: Any, result: Any) -> None:
        """Write X⁻¹ times `source` into `result`."""
        self.to_modes(source, self.modes)
        self.from_modes(self.modes, result)

    def to_modes(self, load: Any, modes: Any) -> None:
        """Write Sᵀ times `load` into `modes`."""
        planes, width = self._planes, len(self._x)
        self._to_unknowns.scatter(load, self._planes_vector, mode="reverse")
        np.matmul(self._y.T, (planes.reshape(-1, width) @ self._x).reshape(planes.shape), planes)
        self._to_columns.scatter(self._planes_vector, self._columns_vector)
        np.multiply(
            self._z.T @ self._columns, self._scales, modes.array.reshape(self._scales.shape)
        )

    def from_modes(self, modes: Any, state: Any) -> None:
        """Write S times `modes` into `state`."""
        planes, width = self._planes, len(self._x)
        np.matmul(self._z, modes.array_r.reshape(self._scales.shape) * self._scales, self._columns)
        self._to_columns.scatter(self._columns_vector, self._planes_vector, mode="reverse")
        np.matmul((self._y @ planes).reshape(-1, width), self._x.T, planes.reshape(-1, width))
        self._to_unknowns.scatter(self._planes_vector, state)


def _modes(axis: FloatArray, fixed_end: bool) -> tuple[FloatArray, FloatArray]:
    """Return the eigenvalues and mass-orthonormal eigenvectors of linear elements on an axis."""
    lengths, identity = np.diff(axis), np.eye(len(axis))[:, : -1 if fixed_end else None]
    slopes, means = identity[1:] - identity[:-1], (identity[1:] + identity[:-1]) / 2
    stiffness = slopes.T / lengths @ slopes
    mass = means.T * lengths @ means + slopes.T * lengths @ slopes / 12
    values, vectors = scipy.linalg.eigh(stiffness, mass)
    if not fixed_end:
        values[0] = 0.0  # the constant, up to round-off
    return values, np.ascontiguousarray(vectors)
