"""A basin whose layers vary and whose horizons are displaced, solved in full.

None of the inference's column responses enters here. A cell that a horizon cuts has its layers in
series for the vertical conductivity, and in parallel for the horizontal one.
"""

import numpy as np

from perthoed.basin.cellwise import CellRock, CellwiseHeat
from perthoed.basin.domain import Probes
from perthoed.geology.mesh import FACETS
from perthoed.model.heat_problem import HeatProblem
from perthoed.model.strata import strata_at
from perthoed.model.variation import Sizes
from perthoed.numerics.arrays import FloatArray
from perthoed.rehearsal.lattice import Lattice

ACCURACY = 1e-7


class VariedBasin:
    """Its *causes* are fields of the variance 1, in the order that `Variation` gives.

    Every method is collective.
    """

    def __init__(self, problem: HeatProblem, lattice: Lattice) -> None:
        self._problem = problem
        self._lattice = lattice
        self._heat = CellwiseHeat(problem.heat)
        basin = problem.basin
        corners = basin.domain.cell_corners()
        centres = corners.mean(axis=1)
        places, self._column_of = np.unique(centres[:, :2].round(6) @ [1, 1j], return_inverse=True)
        pieces = problem.ranks.gather(np.column_stack([places.real, places.imag]))
        start = sum(map(len, pieces[: problem.ranks.rank]))
        mine = slice(start, start + len(places))
        positions = np.vstack(pieces)
        self._strata = strata_at(problem, positions).take(mine)
        ground = basin.from_root(lambda geometry: geometry.mesh.ground(positions))[mine]
        self._ground_nodes = basin.from_root(
            lambda geometry: geometry.mesh.points[geometry.mesh.ground_nodes, :2]
        )

        self._spans = np.nan_to_num(ground)[self._column_of, None] - _ends(corners)
        self._cuts_layers = basin.from_root(lambda geometry: geometry.is_staircase)

    def potentials(
        self,
        probes: Probes,
        theta: FloatArray,
        parameters: FloatArray,
        sizes: Sizes,
        causes: FloatArray,
    ) -> FloatArray:
        """Solve, and return Kirchhoff's potential at some points."""
        problem = self._problem
        conductivities = problem.conductivities.of_layers(theta)
        production = problem.heat_production(parameters)
        strata = self._strata
        in_layers, in_bases, _ = np.hsplit(
            self._lattice.at(causes, strata.positions), [len(strata.order), -1]
        )
        varied = conductivities[strata.order] * np.exp(sizes.layers[strata.order] * in_layers)
        displaced = np.maximum.accumulate(strata.bases[:, :-1] * (1 + sizes.horizons * in_bases), 1)
        # Where a base lies on the bottom, the layers below it are absent, and stay so.
        displaced[strata.bases[:, :-1] > strata.bases[:, -1:] - 1e-3] = np.inf
        rock = self._mixed(displaced, varied, production[strata.order])

        layers = problem.basin.domain.layers
        meshed = CellRock(conductivities[layers], conductivities[layers], production[layers])
        if not self._cuts_layers:  # the mesh has the layers right, so just the change is taken
            plain = np.broadcast_to(conductivities[strata.order], varied.shape)
            mapped = self._mixed(strata.bases[:, :-1], plain, production[strata.order])
            rock = CellRock(
                meshed.horizontal * rock.horizontal / mapped.horizontal,
                meshed.vertical * rock.vertical / mapped.vertical,
                meshed.heat + rock.heat - mapped.heat,
            )
        at_ground = sizes.ground * self._lattice.at(causes[:, -1:], self._ground_nodes)[:, 0]
        ground = problem.ground + at_ground - problem.ground.mean()
        further = rock._replace(heat=rock.heat - meshed.heat)
        state = self._heat.solve(further, ground, problem.source_load(parameters), ACCURACY)
        return problem.read(probes, state) + probes.of_ground @ at_ground

    def _mixed(
        self, bases: FloatArray, conductivities: FloatArray, production: FloatArray
    ) -> CellRock:
        """Return each cell's rock, given each column's inner bases and conductivities."""
        top, bottom = self._spans.T
        bases = np.pad(bases, ((0, 0), (0, 1)), constant_values=np.inf)
        horizontal, resistivity, heat, above = np.zeros((4, len(top)))
        for layer in range(bases.shape[1]):
            reached = np.clip((bases[self._column_of, layer] - top) / (bottom - top), 0.0, 1.0)
            share = reached - above
            above = reached
            horizontal += share * conductivities[self._column_of, layer]
            resistivity += share / conductivities[self._column_of, layer]
            heat += share * production[layer]
        return CellRock(horizontal, 1 / resistivity, heat)


def _ends(corners: FloatArray) -> FloatArray:
    """Return each cell's highest and lowest elevation; for a hexahedron, of its facets' centres."""
    elevations = corners[..., 2]
    if corners.shape[1] == 8:
        elevations = elevations[:, FACETS[8]].mean(axis=2)
    return np.column_stack([elevations.max(axis=1), elevations.min(axis=1)])
