"""Assemble a basin's heat problem, with every source of heat that its study has."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.basin.assembly import ground_loads, source_load
from perthoed.basin.bottom import bottom_loads
from perthoed.basin.domain import Domain, Probes
from perthoed.basin.flux_field import FluxField
from perthoed.basin.heat import HeatModel, assemble
from perthoed.basin.hot_rock import Kirchhoff
from perthoed.bayes.unknowns import Unknowns
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.reduction.full_order import ACCURACY
from perthoed.study.schema import StudyFile
from perthoed.workflow.flux import BasalFlux, basal_flux


@dataclass(frozen=True)
class BasinModel:
    """The state is the potential of `transform`, less the ground's. Every method is collective.

    The loads are those of the parameters, and then the *fixed* ones: that of the known heat
    production, and one for each layer through which the ground's temperature varies.

    Attributes:
        heat: Has all those loads.
        outcrops: The layers of the last of them, each of which counts with its conductivity.
        ground: The potential at the domain's ground nodes.
    """

    heat: HeatModel
    flux: BasalFlux
    outcrops: IntArray
    transform: Kirchhoff
    ground: FloatArray

    def with_loads(self, columns: IntArray) -> HeatModel:
        return replace(self.heat, loads=self.heat.loads[:, columns])

    def fixed_weights(self, thetas: FloatArray) -> FloatArray:
        return np.column_stack([np.ones(len(thetas)), thetas[:, self.outcrops]])

    def state(
        self, theta: FloatArray, parameters: FloatArray, accuracy: float = ACCURACY
    ) -> FloatArray:
        weights = np.append(parameters, self.fixed_weights(theta[None]))
        return self.heat.solve(theta, weights @ self.heat.loads[0], accuracy)

    def ground_part(self, probes: Probes) -> FloatArray:
        """Return what the potential at some points has beyond the state's reading."""
        level = self.ground.mean()
        return level + probes.of_ground @ (self.ground - level)

    def read(self, probes: Probes, state: FloatArray) -> FloatArray:
        """Return the potential at some points."""
        return self.heat.ranks.sum(probes.of_unknowns @ state) + self.ground_part(probes)

    def potential(self, state: FloatArray) -> FloatArray:
        """Return the potential at every node of the mesh, on the root."""
        domain = self.heat.domain
        potentials = domain.gather(state) + self.ground.mean()
        if domain.ranks.is_root:
            potentials[domain.ground_nodes] = self.ground
        return potentials


def assemble_basin(
    study: StudyFile,
    domain: Domain,
    unknowns: Unknowns,
    field: FluxField | None,
    ground_temperatures: FloatArray,
) -> BasinModel:
    """The loads follow the order of the unknowns' blocks. Collective."""
    heat = assemble(domain, np.array([layer.bounds for layer in study.layers]), len(study.flux.std))
    flux = basal_flux(unknowns, heat, field, domain)
    loads = [heat.loads[0]]
    if field:
        loads.append(bottom_loads(domain, field.patterns))
    low, high = np.array([layer.heat_bounds for layer in study.layers]).T
    for layer in np.flatnonzero(low < high):
        loads.append(source_load(domain, np.eye(len(low))[layer])[None])
    loads.append(source_load(domain, np.where(low < high, 0.0, low))[None])

    transform = Kirchhoff(study.basin.temperature_coefficient)
    ground = transform.potential(ground_temperatures)
    outcrops = np.empty(0, dtype=np.int64)
    if np.ptp(ground) > 1e-9:
        outcrops, by_ground = ground_loads(domain, ground - ground.mean(), len(study.layers))
        loads.append(by_ground)
    return BasinModel(
        replace(heat, loads=np.vstack(loads)[None]), flux, outcrops, transform, ground
    )
