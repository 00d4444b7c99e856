"""Maps of the heat that flows up through the ground.

A cell's own gradient is poor beside a cell of another layer. The weak form's flux through a node
is not: it is the mean of conductivity times gradient, weighted by that node's shape function.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from perthoed.basin.assembly import WATTS_PER_MICROWATT, WATTS_PER_MILLIWATT
from perthoed.basin.domain import Probes
from perthoed.geology.mesh import Mesh
from perthoed.maps.columns import Columns
from perthoed.maps.drawn import DrawnBasins, moments
from perthoed.maps.foreseen import ForeseenErrors
from perthoed.model.heat_problem import HeatProblem
from perthoed.model.surface_flow import top_cells
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.report.fields import SURFACE_FLOW, Map


class Gauge(NamedTuple):
    """One layer's part of the flow out of some columns, as in `TopCells`."""

    layer: int
    columns: IntArray
    gradient: Probes
    depths: FloatArray


def inferred(basins: DrawnBasins) -> list[Map]:
    """Return the flow's mean, std and deciles. Collective."""
    draws = basins.draws
    columns = basins.columns
    conductivities = draws.conductivities
    production = WATTS_PER_MICROWATT * draws.heat_production
    flows = np.zeros((len(columns.ground), conductivities.shape[1]))
    flows[np.isnan(columns.ground)] = np.nan
    for gauge in _gauges(basins.problem, columns):
        flows[gauge.columns] += conductivities[gauge.layer] * draws.differences(gauge.gradient)
        flows[gauge.columns] += np.outer(gauge.depths, production[gauge.layer])
    if basins.departures:
        flows += basins.departures.in_flow(np.nan_to_num(flows.mean(axis=1)))
    return [SURFACE_FLOW.showing(moments(flows / WATTS_PER_MILLIWATT), columns.shape)]


def foreseen(errors: ForeseenErrors) -> list[Map]:
    """Return the flow's std before and after drilling. Collective."""
    columns = errors.columns
    basis = errors.basis
    gauges = _gauges(errors.problem, columns)
    readings = [basis.read_differences(gauge.gradient) for gauge in gauges]
    forecast = errors.outlook.forecast
    model = forecast.foresight.model
    mine = slice(forecast.ranks.rank, None, forecast.ranks.size)
    block = errors.problem.conductivities
    centres = errors.outlook.simulation.forward.state_at(model.thetas[mine], model.parameters[mine])
    by_stage = zip(*(stage.errors for stage in errors.stages), strict=True)
    total = np.zeros((len(errors.stages), len(columns.ground)))
    for theta, centre, roots in zip(model.thetas[mine], centres, by_stage, strict=True):
        by_state, by_theta = np.split(np.stack(roots), [len(centre)], axis=1)
        flows = np.zeros((*total.shape, by_state.shape[2]))
        unresolved = np.zeros((len(columns.ground), len(basis.remainders)))
        expected = np.zeros(len(columns.ground))
        for gauge, (gradients, remainders) in zip(gauges, readings, strict=True):
            conductivity = block.of_layers(theta)[gauge.layer]
            # A conductivity's error counts twice: in the gradient, and as its factor.
            by_factor = centre[:, None] * by_theta[:, block.entries_of(np.array([gauge.layer]))]
            flows[:, gauge.columns] += gradients @ (conductivity * (by_state + by_factor))
            unresolved[gauge.columns] += conductivity * remainders
            expected[gauge.columns] += conductivity * gradients @ centre
        total += np.einsum("sci,sci->sc", flows, flows) + (unresolved**2).sum(axis=1)
        if errors.flow_spread is not None:
            total += (errors.flow_spread * expected) ** 2
    stds = np.sqrt(forecast.mean(total)) / WATTS_PER_MILLIWATT
    return [errors.mapped(SURFACE_FLOW, stds)]


def _gauges(problem: HeatProblem, columns: Columns) -> list[Gauge]:
    basin = problem.basin
    interpolation = columns.at(0 * columns.thickness)[0].of_ground
    nodes = np.unique(interpolation.indices)
    points, means = basin.from_root(lambda geometry: _quadrature(geometry.mesh, nodes))
    gradient, layers, depths, inside = top_cells(problem, points)
    gauges = []
    for layer in np.unique(layers[inside]):
        weights = interpolation @ means @ scipy.sparse.diags_array(1.0 * inside * (layers == layer))
        rows = np.flatnonzero(abs(weights).sum(axis=1))
        weights = weights.tocsr()[rows]
        probes = Probes(*((weights @ part).tocsr() for part in gradient))
        gauges.append(Gauge(int(layer), rows, probes, weights @ depths))
    return gauges


def _quadrature(mesh: Mesh, nodes: IntArray) -> tuple[FloatArray, scipy.sparse.csr_array]:
    """Return points on the ground, and their weights in the mean at each node.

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
    return points, means
