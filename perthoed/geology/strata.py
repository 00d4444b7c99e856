"""Where the layers lie in upright columns through a basin."""

import numpy as np

from perthoed.geology.geometry import Geometry
from perthoed.numerics.arrays import FloatArray, IntArray


def stacking_order(geometry: Geometry, layers: int) -> IntArray:
    """Return the layers from the top down. In a user's mesh they go by their mean elevation."""
    if geometry.stack:
        return np.arange(layers)
    mesh = geometry.mesh
    totals = np.bincount(mesh.layers, mesh.points[mesh.cells, 2].mean(axis=1), layers)
    counts = np.bincount(mesh.layers, minlength=layers)
    means = np.divide(totals, counts, out=np.full(layers, -np.inf), where=counts > 0)
    return np.argsort(-means, kind="stable")


def base_depths(geometry: Geometry, order: IntArray, positions: FloatArray) -> FloatArray:
    """Return the depth of each layer's base, from the top down; shape (positions, layers).

    A user's layers are stacked in that order by their thickness. Beside the basin all are 0.
    """
    if geometry.stack:
        elevations = geometry.stack.sample(np.clip(positions, *geometry.stack.footprint.T))
        return (elevations[0] - elevations[1:]).T
    mesh = geometry.mesh
    outlines = [mesh.outlines.get(layer) for layer in order.tolist()]
    thicknesses = [
        each.ground(positions) - each.floor(positions) if each else np.zeros(len(positions))
        for each in outlines
    ]
    bases = np.cumsum(np.nan_to_num(thicknesses), axis=0)
    # A lens counts in the layer around it too.
    whole = np.nan_to_num(mesh.ground(positions) - mesh.floor(positions))
    depths: FloatArray = (bases * whole / np.maximum(bases[-1], np.finfo(float).tiny)).T
    return depths


def staircase(geometry: Geometry, bases: FloatArray) -> FloatArray:
    """Return how far our grid misplaces each base in some columns, as a root mean square.

    For a folded surface that is a cell's height over √12.
    """
    if not (geometry.is_staircase and geometry.mesh.grid):
        return np.zeros(bases.shape[1])
    heights = bases[:, -1:] / (geometry.mesh.grid[0] - 1)
    misplaced = np.round(bases / heights) * heights - bases
    sizes: FloatArray = np.sqrt(np.mean(misplaced**2, axis=0)).round(6)
    return sizes
