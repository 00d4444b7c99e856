"""The heat that flows up through the ground: its gauges, and readings of it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from perthoed.basin.assembly import WATTS_PER_MICROWATT, WATTS_PER_MILLIWATT
from perthoed.basin.domain import Probes
from perthoed.bayes.forward import Forward
from perthoed.model.heat_problem import HeatProblem
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.observations.survey import Survey

# This share of the basin's thickness is well within one cell, and below any slivers.
SMALL_SHARE = 1e-4


class TopCells(NamedTuple):
    """The cells under some points of the ground.

    The flow is a layer's θ times what `gradient` reads, and its heat production times `depths`: a
    cell's gradient is that of its middle, and the heat made above flows out too.
    """

    gradient: Probes
    layers: IntArray
    depths: FloatArray
    inside: BoolArray


def top_cells(problem: HeatProblem, points: FloatArray) -> TopCells:
    """Collective."""
    domain = problem.basin.domain
    thickness = np.ptp(domain.extent[2])
    step = SMALL_SHARE * thickness
    above, _ = domain.probes(points - [0, 0, step])
    below, inside = domain.probes(points - [0, 0, 2 * step])
    layers = domain.layers_at(points - [0, 0, 2 * step])
    gradient = [(lower - upper) / step for lower, upper in zip(below, above, strict=True)]
    # The lower nodes' weight rises from 0 to 1 across a cell.
    rises = domain.ranks.sum(gradient[0].maximum(0).sum(axis=1))
    depths = np.divide(
        0.5, rises, out=np.zeros(len(rises)), where=inside & (rises * thickness > 0.5)
    )
    factors = scipy.sparse.diags_array(
        problem.compaction.mean_factors(layers, 0 * depths, 2 * depths)
    )
    return TopCells(
        Probes(*((factors @ part).tocsr() for part in gradient)), layers, depths, inside
    )


@dataclass(frozen=True)
class FlowRows:
    """A survey's rows of heat flow, whose probes read it in mW/m² at the reference conductivities.

    Attributes:
        layers: That crop out at each.
        offsets: What each reads beyond its probe's potential.
    """

    rows: IntArray
    layers: IntArray
    offsets: FloatArray

    def factors(self, problem: HeatProblem, thetas: FloatArray) -> FloatArray:
        """Return what multiplies each row at other conductivities, along the last axis."""
        block = problem.conductivities
        return (block.of_layers(thetas) / block.of_layers(block.reference))[..., self.layers]

    def scaled(self, problem: HeatProblem, forward: Forward) -> Forward:
        """Return the model in which these rows follow θ.

        Its leading coordinates are, for each layer that crops out, the others times its factor.
        """
        if not len(self.rows):
            return forward
        _, firsts, copies = np.unique(self.layers, return_index=True, return_inverse=True)
        count, size = forward.sensors.shape
        sensors = np.zeros((count, len(firsts) + 1, size))
        sensors[:, -1] = forward.sensors
        sensors[self.rows, -1] = 0.0
        sensors[self.rows, copies] = forward.sensors[self.rows]

        def states(thetas: FloatArray) -> FloatArray:
            plain = forward.states(thetas)
            factors = self.factors(problem, thetas)[:, firsts].T[..., None, None]
            return np.concatenate([*(factors * plain), plain], axis=1)

        return Forward(sensors.reshape(count, -1), states)


def gauge_flows(problem: HeatProblem, survey: Survey) -> tuple[Survey, FlowRows]:
    """Return the survey with the probes of its heat flows in place, and those rows. Collective."""
    rows = np.flatnonzero(survey.is_flow)
    if not len(rows):
        return survey, FlowRows(rows, rows, np.empty(0))
    cells = top_cells(problem, survey.xyz[rows])
    block = problem.conductivities
    scales = block.of_layers(block.reference)[cells.layers] / WATTS_PER_MILLIWATT
    into_rows = scipy.sparse.csr_array(
        (scales, (rows, np.arange(len(rows)))), shape=(len(survey.stds), len(rows))
    )
    others = scipy.sparse.diags_array(1.0 - survey.is_flow)
    pairs = zip(survey.probes, cells.gradient, strict=True)
    probes = Probes(*((others @ old + into_rows @ new).tocsr() for old, new in pairs))
    production = problem.heat_production(problem.unknowns.prior.mean)[cells.layers]
    made_above = WATTS_PER_MICROWATT / WATTS_PER_MILLIWATT * production * cells.depths
    flows = FlowRows(rows, cells.layers, made_above - problem.ground.mean())
    return replace(survey, probes=probes), flows
