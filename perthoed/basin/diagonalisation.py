"""The inverse of the Laplacian on a box of hexahedra, by fast diagonalisation.

That Laplacian is a sum of Kronecker products of 1D stiffness and mass matrices, so their
generalised eigenvectors diagonalise it (Lynch, Rice and Thomas, 1964).
"""

from typing import Any

import numpy as np
import scipy.linalg
from petsc4py import PETSc

from perthoed.geology.grid import Grid
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks


class GridColumns:
    """Moves values between some layout and whole columns of a grid. Collective.

    Args:
        grid: Gives the columns.
        planes: How many nodes each has below the ground.
        nodes: The grid's number of each entry that this rank has in that layout.
        ranks: They share the grid's rows. A rank's values have the shape (planes, columns).
    """

    def __init__(self, grid: Grid, planes: int, nodes: IntArray, ranks: Ranks) -> None:
        count = grid.z[0].size
        firsts = [ranks.share(len(grid.y), rank).start for rank in range(ranks.size)]
        starts = np.append(firsts, len(grid.y)) * len(grid.x)
        self._values = np.zeros((planes, np.diff(starts)[ranks.rank]))
        self._vector = vector_on(self._values, ranks)
        plane, column = np.divmod(nodes, count)
        owner = np.searchsorted(starts, column, side="right") - 1
        places = (planes - 1) * starts[owner] + plane * np.diff(starts)[owner] + column
        other = vector_on(np.zeros(len(nodes)), ranks)
        wanted = PETSc.IS().createGeneral(places.astype(PETSc.IntType), ranks.comm)
        own = PETSc.IS().createStride(len(nodes), other.owner_range[0], 1, ranks.comm)
        self._scatter = PETSc.Scatter().create(self._vector, wanted, other, own)

    def gather(self, vector: Any) -> FloatArray:
        """Return a PETSc vector's values in columns. The next call overwrites them."""
        self._scatter.scatter(vector, self._vector, mode="reverse")
        return self._values

    def spread(self, values: FloatArray, vector: Any) -> None:
        """Write values in columns into a PETSc vector."""
        self._values[:] = values
        self._scatter.scatter(self._vector, vector)


class FastDiagonalisation:
    """The factor S in X⁻¹ = SSᵀ, between values in `GridColumns` and modes. Collective.

    Args:
        grid: Gives the x and y.
        planes: The z of the box's planes. The highest is the ground.
        ranks: They share the modes by planes.
    """

    def __init__(self, grid: Grid, planes: FloatArray, ranks: Ranks) -> None:
        vertical, self._z = _modes(planes, fixed_end=True)
        north, self._y = _modes(grid.y, fixed_end=False)
        east, self._x = _modes(grid.x, fixed_end=False)
        levels = ranks.share(len(vertical))
        self._scales = 1 / np.sqrt(vertical[levels, None, None] + north[:, None] + east)
        self._planes = np.zeros(self._scales.shape)
        self._vector = vector_on(self._planes, ranks)
        count = len(north) * len(east)
        nodes = np.arange(levels.start * count, levels.stop * count)
        self._columns = GridColumns(grid, len(vertical), nodes, ranks)

    @property
    def size(self) -> int:
        """How many modes this rank has."""
        return self._planes.size

    def to_modes(self, load: FloatArray) -> FloatArray:
        """Return Sᵀ times a load."""
        self._columns.spread(self._z.T @ load, self._vector)
        eastward = self._planes.reshape(-1, len(self._x)) @ self._x
        modes: FloatArray = self._y.T @ eastward.reshape(self._planes.shape)
        modes *= self._scales
        return modes.ravel()

    def from_modes(self, modes: FloatArray) -> FloatArray:
        """Return S times some modes."""
        width = len(self._x)
        northward = self._y @ (modes.reshape(self._scales.shape) * self._scales)
        np.matmul(northward.reshape(-1, width), self._x.T, self._planes.reshape(-1, width))
        return self._z @ self._columns.gather(self._vector)


def vector_on(array: FloatArray, ranks: Ranks) -> Any:
    """Return the PETSc vector whose entries on this rank are an array's."""
    return PETSc.Vec().createWithArray(array, (array.size, None), comm=ranks.comm)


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
