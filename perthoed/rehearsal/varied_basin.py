"""A basin whose layers vary and whose horizons are displaced, solved in full.

None of the inference's column responses enters here. A cell that a horizon cuts has its layers in
series for the vertical conductivity, and in parallel for the horizontal one.
"""

import numpy as np

from perthoed.basin.assembly import CellFactors
from perthoed.basin.cellwise import CellRock, solve_cellwise
from perthoed.basin.domain import Probes
from perthoed.model.heat_problem import HeatProblem
from perthoed.model.strata import strata_at
from perthoed.model.variation import Sizes
from perthoed.numerics.arrays import FloatArray
from perthoed.rehearsal.lattice import Lattice


class VariedBasin:
    """Its *causes* are fields of the variance 1, in the order that `Variation` gives.

    Every method is collective.
    """

    def __init__(self, problem: HeatProblem, lattice: Lattice) -> None:
        self._problem = problem
        self._lattice = lattice
        basin = problem.basin
        positions = basin.domain.cell_positions.round(6) @ [1, 1j]
        places, self._column_of = np.unique(positions, return_inverse=True)
        pieces = problem.ranks.gather(np.column_stack([places.real, places.imag]))
        start = sum(map(len, pieces[: problem.ranks.rank]))
        mine = slice(start, start + len(places))
        self._strata = strata_at(problem, np.vstack(pieces)).take(mine)
        self._ground_nodes = basin.from_root(
            lambda geometry: geometry.mesh.points[geometry.mesh.ground_nodes, :2]
        )

        self._spans = basin.domain.cell_spans
        self._factors = problem.compaction.of_cells(basin.domain) or CellFactors(*np.ones((2, 1)))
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
        sideways, upward = (each * conductivities[layers] for each in self._factors)
        meshed = CellRock(sideways, upward, production[layers])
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
        state = solve_cellwise(problem.heat, further, ground, problem.source_load(parameters))
        state += problem.added_state(parameters)
        return problem.read(probes, state) + probes.of_ground @ at_ground

    def _mixed(
        self, bases: FloatArray, conductivities: FloatArray, production: FloatArray
    ) -> CellRock:
        """Return each cell's rock, given each column's inner bases and conductivities."""
        top, bottom = self._spans.T
        bottom = np.maximum(bottom, top + 1e-6)  # a cell may lie along the ground
        bases = np.pad(bases, ((0, 0), (0, 1)), constant_values=np.inf)
        horizontal, resistivity, heat, above = np.zeros((4, len(top)))
        compaction = self._problem.compaction
        for place, layer in enumerate(self._strata.order):
            reached = np.clip((bases[self._column_of, place] - top) / (bottom - top), 0.0, 1.0)
            cells = np.flatnonzero(reached > above)
            share = (reached - above)[cells]
            above = reached
            factors = compaction.mean_factors(layer, top[cells], bottom[cells])
            upward = factors * conductivities[self._column_of[cells], place]
            horizontal[cells] += share * upward * compaction.anisotropy[layer]
            resistivity[cells] += share / upward
            heat[cells] += share * production[place]
        return CellRock(horizontal, 1 / resistivity, heat)
