"""The layers and the ground in some upright columns of a basin."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.geology.horizon import cell_centres
from perthoed.geology.strata import base_depths, stacking_order, staircase
from perthoed.model.heat_problem import HeatProblem
from perthoed.numerics.arrays import FloatArray, IntArray

# The layers' mean depths are taken in so many columns along x and along y.
SAMPLED_COLUMNS = 23


@dataclass(frozen=True)
class Strata:
    """Each array but `order` has a row for each column.

    Attributes:
        order: The study's layers, from the top down.
        positions: The x and y.
        bases: The depth of each layer's base, in that order.
        ground: Kirchhoff's potential on the ground.
    """

    order: IntArray
    positions: FloatArray
    bases: FloatArray
    ground: FloatArray

    @property
    def tops(self) -> FloatArray:
        """The depth of each layer's top."""
        return np.pad(self.bases[:, :-1], ((0, 0), (1, 0)))

    def take(self, columns: IntArray | slice) -> "Strata":
        return replace(
            self,
            positions=self.positions[columns],
            bases=self.bases[columns],
            ground=self.ground[columns],
        )


@dataclass(frozen=True)
class MeanColumn:
    """The layers across a whole basin. Arrays go from the top down.

    Attributes:
        order: The study's layers.
        thicknesses: The mean of each one's.
        staircase: How far the mesh misplaces each base, as a root mean square.
    """

    order: IntArray
    thicknesses: FloatArray
    staircase: FloatArray


def mean_column(problem: HeatProblem) -> MeanColumn:
    """Collective."""
    footprint = problem.basin.domain.extent[:2]
    strata = strata_at(problem, cell_centres(footprint, [SAMPLED_COLUMNS] * 2))
    in_basin = max(int(strata.bases.any(axis=1).sum()), 1)
    thicknesses = (strata.bases - strata.tops).sum(axis=0) / in_basin
    steps = problem.basin.from_root(lambda geometry: staircase(geometry, strata.bases))
    return MeanColumn(strata.order, thicknesses, steps)


def strata_at(problem: HeatProblem, positions: FloatArray) -> Strata:
    """Return the columns at some x and y. Collective."""
    basin = problem.basin
    layers = len(problem.study.layers)
    places, repeats = np.unique(positions[:, 0] + 1j * positions[:, 1], return_inverse=True)
    distinct = np.column_stack([places.real, places.imag])
    order = basin.from_root(lambda geometry: stacking_order(geometry, layers))
    bases = basin.from_root(lambda geometry: base_depths(geometry, order, distinct))
    ground = np.full(len(distinct), problem.ground.mean())
    if len(problem.outcrops):
        elevations = basin.from_root(lambda geometry: geometry.mesh.ground(distinct))
        ground = problem.ground_part(
            basin.domain.probes(np.column_stack([distinct, elevations]))[0]
        )
    return Strata(order, distinct, bases, ground).take(repeats)
