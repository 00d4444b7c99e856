"""How well a mesh keeps the layers."""

import numpy as np

from perthoed.geology.geometry import Geometry
from perthoed.geology.horizon import SAMPLES, cell_centres
from perthoed.geology.mesh import Mesh
from perthoed.numerics.arrays import FloatArray


def kept_volumes(geometry: Geometry, layers: int) -> FloatArray:
    """Return each layer's volume in the mesh over that between its surfaces; 1 if it has none."""
    stack = geometry.stack
    if stack is None:  # the user's own cells define the layers
        return np.ones(layers)
    elevations = stack.sample(cell_centres(stack.footprint, [SAMPLES] * 2))
    true = -np.diff(elevations.mean(axis=1)) * np.ptp(stack.footprint, axis=1).prod()
    meshed = np.bincount(geometry.mesh.layers, _cell_volumes(geometry.mesh), layers)
    return np.divide(meshed, true, out=np.ones(layers), where=true > 1e-12 * true.sum())


def _cell_volumes(mesh: Mesh) -> FloatArray:
    """Of tetrahedra, or of the upright hexahedra of a grid."""
    if mesh.cells.shape[1] == 4:
        edges = mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]]
        return np.abs(np.linalg.det(edges)) / 6
    x, y, z = mesh.points.T
    widths = x[mesh.cells[:, 1]] - x[mesh.cells[:, 0]]
    lengths = y[mesh.cells[:, 2]] - y[mesh.cells[:, 0]]
    heights = (z[mesh.cells[:, 4:]] - z[mesh.cells[:, :4]]).mean(axis=1)
    volumes: FloatArray = widths * lengths * heights
    return volumes


def misplaced_resistances(
    geometry: Geometry, conductivities: FloatArray, positions: FloatArray, depths: FloatArray
) -> FloatArray:
    """Return how much thermal resistance a grid adds above some points, in m²·K/W.

    It gives each cell the layer of its centre. Heat spreads sideways, so this is a mean over nine
    columns around each point.
    """
    stack = geometry.stack
    if not (stack and geometry.mesh.grid and geometry.is_staircase):
        return np.zeros(len(depths))
    offsets = (np.indices((3, 3)).reshape(2, -1).T - 1)[:, None] * depths[:, None] / 2
    columns = np.clip(positions + offsets, *stack.footprint.T).reshape(-1, 2)
    elevations = stack.sample(columns)
    bounds = elevations[0] - elevations
    height = bounds[-1] / (geometry.mesh.grid[0] - 1)
    shifted = np.round(bounds / height) * height
    reached = np.tile(depths, 9)
    added = np.diff(np.minimum(shifted, reached) - np.minimum(bounds, reached), axis=0)
    resistances: FloatArray = (1 / conductivities @ added).reshape(9, -1).mean(axis=0)
    return resistances
