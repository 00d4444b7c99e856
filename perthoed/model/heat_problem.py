"""A basin's full-order heat problem, with every source of heat that its study has."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.basin.assembly import ground_loads, source_load
from perthoed.basin.domain import Probes
from perthoed.basin.heat import HeatModel, assemble
from perthoed.bayes.unknowns import Unknowns
from perthoed.model.basal_flux import BasalFlux
from perthoed.model.compaction import Compaction
from perthoed.model.conductivity import Conductivities
from perthoed.model.kirchhoff import Kirchhoff
from perthoed.model.meshed_basin import MeshedBasin
from perthoed.model.sources import HeatSource
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks
from perthoed.reduction.full_order import ACCURACY
from perthoed.study.schema import StudyFile


@dataclass(frozen=True)
class HeatProblem:
    """Its state is Kirchhoff's potential, less the ground's mean. Every solve is collective.

    The loads are those of the sources' unknowns, which are the *parameters*, and then the *fixed*
    ones: that of the known heat production, and one for each layer through which the ground's
    temperature varies.

    Attributes:
        heat: Has all those loads.
        adders: The parameters that add to the state without a solve.
        added_states: What each of those adds.
        outcrops: The layers of the last of them, each of which counts with its conductivity.
        ground: The potential at the domain's ground nodes.
        known_production: Each layer's heat production, in µW/m³; 0 where it is a parameter.
    """

    study: StudyFile
    basin: MeshedBasin
    sources: tuple[HeatSource, ...]
    conductivities: Conductivities
    unknowns: Unknowns
    heat: HeatModel
    flux: BasalFlux
    compaction: Compaction
    adders: IntArray
    added_states: FloatArray
    outcrops: IntArray
    kirchhoff: Kirchhoff
    ground: FloatArray
    known_production: FloatArray

    @property
    def ranks(self) -> Ranks:
        return self.heat.ranks

    @property
    def production_by_parameter(self) -> FloatArray:
        """The heat that each parameter makes in each layer, shape (parameters, layers)."""
        layers = len(self.known_production)
        return np.vstack([source.heat_production(layers) for source in self.sources])

    def heat_production(self, parameters: FloatArray) -> FloatArray:
        """Return each layer's heat production along the last axis, in µW/m³."""
        return self.known_production + parameters @ self.production_by_parameter

    def with_loads(self, columns: IntArray) -> HeatModel:
        """Return the full-order model with just some of the loads."""
        if len(columns) == self.heat.loads.shape[1]:
            return self.heat
        return replace(self.heat, loads=self.heat.loads[:, columns])

    def fixed_weights(self, thetas: FloatArray) -> FloatArray:
        """Return the weight of each fixed load, for each row of θ."""
        outcropping = self.conductivities.of_layers(thetas)[:, self.outcrops]
        return np.column_stack([np.ones(len(thetas)), outcropping])

    def state(
        self, theta: FloatArray, parameters: FloatArray, accuracy: float = ACCURACY
    ) -> FloatArray:
        """Solve in full, and return this rank's entries of the state."""
        weights = np.append(parameters, self.fixed_weights(theta[None]))
        solved = self.heat.solve(theta, weights @ self.heat.loads[0], accuracy)
        return solved + self.added_state(parameters)

    def added_state(self, parameters: FloatArray) -> FloatArray:
        """Return the part of the state that needs no solve."""
        return parameters[self.adders] @ self.added_states

    def source_load(self, parameters: FloatArray) -> FloatArray:
        """Return the load of all heat, known and unknown, without that of the ground."""
        load: FloatArray = np.append(parameters, 1.0) @ self.heat.loads[0, : len(parameters) + 1]
        return load

    def ground_part(self, probes: Probes) -> FloatArray:
        """Return what the potential at some points has beyond the state's reading."""
        level = self.ground.mean()
        return level + probes.of_ground @ (self.ground - level)

    def read(self, probes: Probes, state: FloatArray) -> FloatArray:
        """Return a state's potential at some points."""
        return self.ranks.sum(probes.of_unknowns @ state) + self.ground_part(probes)

    def temperatures(self, probes: Probes, state: FloatArray) -> FloatArray:
        """Return a state's temperature at some points, in °C."""
        return self.kirchhoff.temperature(self.read(probes, state))

    def nodal_potentials(self, state: FloatArray) -> FloatArray:
        """Return a state's potential at every node of the mesh, on the root."""
        domain = self.basin.domain
        potentials = domain.gather(state) + self.ground.mean()
        if self.ranks.is_root:
            potentials[domain.ground_nodes] = self.ground
        return potentials


def assemble_problem(
    study: StudyFile, basin: MeshedBasin, sources: tuple[HeatSource, ...]
) -> HeatProblem:
    """Assemble the operators and the loads. Collective."""
    domain = basin.domain
    compaction = Compaction.of(study)
    factors = compaction.of_cells(domain)
    bounds = np.array([layer.bounds for layer in study.layers])
    heat = assemble(domain, bounds, len(study.flux.std), factors=factors)
    low, high = np.array([layer.heat_bounds for layer in study.layers]).T
    known_production = np.where(low < high, 0.0, low)
    loads = [source.loads(heat) for source in sources]
    loads.append(source_load(domain, known_production)[None])

    kirchhoff = Kirchhoff(study.basin.temperature_coefficient)
    ground = kirchhoff.potential(basin.ground_temperatures)
    outcrops = np.empty(0, dtype=np.int64)
    if np.ptp(ground) > 1e-9:
        outcrops, by_ground = ground_loads(
            domain, ground - ground.mean(), len(study.layers), factors
        )
        loads.append(by_ground)
    conductivities = Conductivities.of(study)
    unknowns = Unknowns(tuple(source.block for source in sources), conductivities)
    added = {source.block.name: source.added_states(heat) for source in sources}
    return HeatProblem(
        study=study,
        basin=basin,
        sources=sources,
        conductivities=conductivities,
        unknowns=unknowns,
        heat=replace(heat, loads=np.vstack(loads)[None]),
        flux=BasalFlux(sources, heat),
        compaction=compaction,
        adders=unknowns.positions(*(name for name, states in added.items() if len(states))),
        added_states=np.vstack(list(added.values())),
        outcrops=outcrops,
        kirchhoff=kirchhoff,
        ground=ground,
        known_production=known_production,
    )
