"""Gauges for the heat that flows up through the ground.

A cell's own gradient is poor beside a cell of another layer. The weak form's flux through a node
is not: it is the mean of conductivity times gradient, weighted by that node's shape function.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from perthoed.basin.domain import Probes
from perthoed.geology.mesh import Mesh
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.workflow.columns import SMALL_SHARE, Columns


class Gauge(NamedTuple):
    """One layer's part of the flow out of some columns.

    That part is its conductivity times what `gradient` reads, and its heat production times
    `depths`: a cell's gradient is that of its middle, and the heat made above flows out too.
    """

    layer: int
    columns: IntArray
    gradient: Probes
    depths: FloatArray


def surface_gauges(mesh: Mesh | None, columns: Columns) -> list[Gauge]:
    """Collective; `mesh` is on the root."""
    domain = columns.domain
    interpolation = columns.at(0 * columns.thickness)[0].of_ground
    nodes = np.unique(interpolation.indices)
    points, layers, means = domain.ranks.broadcast(_quadrature(mesh, nodes) if mesh else None)
    step = SMALL_SHARE * np.ptp(domain.extent[2])
    on_ground, _ = domain.probes(points)
    below, inside = domain.probes(points - [0, 0, step])
    gradient = [(lower - upper) / step for lower, upper in zip(below, on_ground, strict=True)]
    # The ground's weight falls from 1 to 0 across a cell.
    falls = -gradient[1].sum(axis=1)
    is_cell = inside & (falls * np.ptp(domain.extent[2]) > 0.5)
    depths = np.divide(0.5, falls, out=np.zeros(len(falls)), where=is_cell)

    gauges = []
    for layer in np.unique(layers[inside]):
        weights = interpolation @ means @ scipy.sparse.diags_array(1.0 * inside * (layers == layer))
        rows = np.flatnonzero(abs(weights).sum(axis=1))
        weights = weights.tocsr()[rows]
        probes = Probes(*((weights @ part).tocsr() for part in gradient))
        gauges.append(Gauge(int(layer), rows, probes, weights @ depths))
    return gauges


def _quadrature(mesh: Mesh, nodes: IntArray) -> tuple[FloatArray, IntArray, scipy.sparse.csr_array]:
    """Return points on the ground, their layers, and their weights in the mean at each node.

    `nodes` and the weights' rows count the ground's nodes. Each of those has a point in each of
    its facets, at the centroid of its shape function.
    """
    corners = mesh.facet_nodes(mesh.top)
    numbers = np.searchsorted(mesh.ground_nodes, corners)
    facet, corner = np.nonzero(np.isin(numbers, nodes))
    flat = mesh.points[corners[facet], :2]
    towards_centre = 2 / 3 if corners.shape[1] == 4 else 3 / 4
    own = flat[np.arange(len(facet)), corner]
    positions = own + towards_centre * (flat.mean(axis=1) - own)
    areas = np.abs(np.linalg.det(flat[:, 1:3] - flat[:, :1]))
    node = numbers[facet, corner]
    totals = np.maximum(np.bincount(node, areas)[node], np.finfo(float).tiny)
    means = scipy.sparse.csr_array(
        (areas / totals, (node, np.arange(len(node)))), shape=(len(mesh.ground_nodes), len(node))
    )
    points = np.column_stack([positions, mesh.ground(positions)])
    return points, mesh.layers[mesh.top[facet, 0]], means
