"""Map the errors before and after a design is drilled. Everything here is collective."""

from dataclasses import dataclass

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.basin.assembly import WATTS_PER_MILLIWATT
from perthoed.bayes.forward import Forward
from perthoed.parallel import Ranks
from perthoed.report.fields import BASAL_FLUX, SURFACE_FLOW, Map, depth_map, temperature_map
from perthoed.selection.forecast import Forecast
from perthoed.workflow.columns import SMALL_SHARE, Columns, map_columns
from perthoed.workflow.mapping import isotherms
from perthoed.workflow.setting import Setting
from perthoed.workflow.state_basis import StateBasis
from perthoed.workflow.surrogate import Surrogate
from perthoed.workflow.uncertainty import Outlook

STAGES = ("std_before", "std_after")


@dataclass(frozen=True)
class _Errors:
    """The state's errors at one stage, at each of this rank's draws of a forecast.

    Attributes:
        states: For each draw, columns whose outer products add up to the coordinates' covariance.
        logarithms: The errors of ln θ that go with those columns.
        centres: The coordinates at each draw.
        count: Of all ranks' draws.
    """

    states: list[FloatArray]
    logarithms: list[FloatArray]
    thetas: FloatArray
    centres: FloatArray
    count: int
    ranks: Ranks

    def covariance(self) -> FloatArray:
        return self._mean_product(self.states)

    def conducted(self, layer: int) -> FloatArray:
        """Return the covariance of the coordinates times a layer's conductivity."""
        draws = zip(self.states, self.logarithms, self.thetas, self.centres, strict=True)
        return self._mean_product(
            [
                theta[layer] * (errors + np.outer(centre, logarithms[layer]))
                for errors, logarithms, theta, centre in draws
            ]
        )

    def _mean_product(self, roots: list[FloatArray]) -> FloatArray:
        total = np.zeros((self.centres.shape[1],) * 2)
        for root in roots:
            total += root @ root.T
        return self.ranks.sum(total) / self.count


@dataclass(frozen=True)
class _Mapper:
    """Reads errors about one state, which is the basin as it is expected to be."""

    basis: StateBasis
    columns: Columns
    state: FloatArray
    stages: list[_Errors]
    covariances: list[FloatArray]

    def temperature(self, depths: FloatArray) -> FloatArray:
        slopes = self.basis.model.transform.slope(self._potentials(depths))
        return slopes * self._potential_stds(depths)

    def depth(self, depths: FloatArray) -> FloatArray:
        """An isotherm moves by the error there, over the gradient."""
        depths = np.where(np.isinf(depths), np.nan, depths)
        upper = np.maximum(depths - SMALL_SHARE * self.columns.thickness, 0.0)
        lower = np.minimum(depths + SMALL_SHARE * self.columns.thickness, self.columns.thickness)
        gradients = (self._potentials(lower) - self._potentials(upper)) / (lower - upper)
        return self._potential_stds(depths) / np.where(gradients > 0, gradients, np.nan)

    def surface_flow(self, conductivities: FloatArray) -> FloatArray:
        cells = self.columns.top_cells()
        gradients, remainders = self.basis.read(cells.gradient)
        gradients[:, -1] -= self.basis.model.ground.mean()  # a level is no part of a gradient
        variances = np.full((len(STAGES), len(gradients)), np.nan)
        for layer in np.unique(cells.layers[cells.layers >= 0]):
            here = cells.layers == layer
            unresolved = conductivities[layer] * remainders[here]
            for row, stage in zip(variances, self.stages, strict=True):
                row[here] = _variances(gradients[here], stage.conducted(layer), unresolved)
        return np.sqrt(variances) / WATTS_PER_MILLIWATT

    def _potentials(self, depths: FloatArray) -> FloatArray:
        probes, inside = self.columns.at(depths)
        return np.where(inside, self.basis.model.read(probes, self.state), np.nan)

    def _potential_stds(self, depths: FloatArray) -> FloatArray:
        sensors, remainders = self.basis.read(self.columns.at(depths)[0])
        return np.sqrt([_variances(sensors, each, remainders) for each in self.covariances])


def map_design(
    setting: Setting, surrogate: Surrogate, forecast: Forecast, outlook: Outlook, state: FloatArray
) -> tuple[dict[str, FloatArray], list[Map]]:
    """Return a state's temperature with its errors at the nodes, and the maps of the errors."""
    model = surrogate.model
    stages = _stages(forecast, surrogate.forward)
    covariances = [stage.covariance() for stage in stages]
    potentials = model.potential(state)
    before, after = (
        model.transform.slope(potentials) * surrogate.states.std(each) for each in covariances
    )
    nodal = {
        "temperature": model.transform.temperature(potentials),
        "temperature_std": after,
        "temperature_std_before": before,
    }

    columns = map_columns(setting)
    mapper = _Mapper(surrogate.states, columns, state, stages, covariances)
    found = [(temperature_map(name), mapper.temperature(depths)) for name, depths in columns.levels]
    goals = isotherms(setting.study, model, columns, state)
    goal_potentials = model.transform.potential(np.array(goals)).tolist()
    depths_to = columns.depths_to(goal_potentials, lambda at: model.read(at, state)[:, None])
    for goal, depths in zip(goals, depths_to, strict=True):
        found.append((depth_map(goal), mapper.depth(depths[:, 0])))
    found.append((SURFACE_FLOW, mapper.surface_flow(forecast.model.thetas.mean(axis=0))))
    basal = [
        model.flux.std_at(columns.positions, expected.covariance)
        for expected in (outlook.before, outlook.after)
    ]
    found.append((BASAL_FLUX, np.where(np.isnan(columns.ground), np.nan, basal)))
    maps = [
        blank.of_errors().showing(dict(zip(STAGES, stds, strict=True)), columns.shape)
        for blank, stds in found
    ]
    return nodal, maps


def _stages(forecast: Forecast, forward: Forward) -> list[_Errors]:
    model = forecast.model
    ranks = forecast.ranks
    mine = slice(ranks.rank, None, ranks.size)
    centres = forward.state_at(model.thetas, model.parameters)[mine]
    stages = []
    for drilled in (0, len(forecast.library)):
        roots = forecast.roots(range(drilled))
        states = [tangent @ root for tangent, root in zip(model.tangents[mine], roots, strict=True)]
        logarithms = [model.entries @ root[model.linear :] for root in roots]
        stages.append(
            _Errors(states, logarithms, model.thetas[mine], centres, forecast.count, ranks)
        )
    return stages


def _variances(sensors: FloatArray, covariance: FloatArray, remainders: FloatArray) -> FloatArray:
    resolved = np.einsum("pi,pi->p", sensors @ covariance, sensors)
    variances: FloatArray = np.maximum(resolved, 0.0) + (remainders**2).sum(axis=1)
    return variances
