"""Map the errors before and after a design is drilled. Everything here is collective."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perthoed.basin.assembly import WATTS_PER_MILLIWATT
from perthoed.basin.domain import Probes
from perthoed.bayes.forward import Forward
from perthoed.numerics.arrays import FloatArray
from perthoed.report.fields import BASAL_FLUX, SURFACE_FLOW, Map, depth_map, temperature_map
from perthoed.selection.forecast import Forecast
from perthoed.workflow.columns import SMALL_SHARE, Columns, map_columns
from perthoed.workflow.mapping import isotherms
from perthoed.workflow.outflow import surface_gauges
from perthoed.workflow.setting import Setting
from perthoed.workflow.state_basis import StateBasis
from perthoed.workflow.surrogate import Surrogate
from perthoed.workflow.uncertainty import Outlook

STAGES = ("std_before", "std_after")


class _Draw(NamedTuple):
    """A forecast at one of its draws, whose coordinates are `centre`.

    For each stage, `errors` has columns whose outer products add up to the coordinates'
    covariance, and `logarithms` the errors of ln θ that go with them.
    """

    theta: FloatArray
    centre: FloatArray
    errors: FloatArray
    logarithms: FloatArray


@dataclass(frozen=True)
class _Mapper:
    """Reads errors about one state, which is the basin as it is expected to be."""

    basis: StateBasis
    columns: Columns
    state: FloatArray
    covariances: FloatArray

    def temperature(self, depths: FloatArray) -> FloatArray:
        probes, inside = self.columns.at(depths)
        slopes = self.basis.model.transform.slope(self.basis.model.read(probes, self.state))
        return np.where(inside, slopes * self._potential_stds(probes), np.nan)

    def depth(self, depths: FloatArray) -> FloatArray:
        """An isotherm moves by the error there, over the gradient."""
        depths = np.where(np.isinf(depths), np.nan, depths)
        upper = np.maximum(depths - SMALL_SHARE * self.columns.thickness, 0.0)
        lower = np.minimum(depths + SMALL_SHARE * self.columns.thickness, self.columns.thickness)
        gradients = (self._potentials(lower) - self._potentials(upper)) / (lower - upper)
        stds = self._potential_stds(self.columns.at(depths)[0])
        return stds / np.where(gradients > 0, gradients, np.nan)

    def _potentials(self, depths: FloatArray) -> FloatArray:
        probes, inside = self.columns.at(depths)
        return np.where(inside, self.basis.model.read(probes, self.state), np.nan)

    def _potential_stds(self, probes: Probes) -> FloatArray:
        sensors, remainders = self.basis.read(probes)
        return np.sqrt([_variances(sensors, each, remainders) for each in self.covariances])


def map_design(
    setting: Setting, surrogate: Surrogate, forecast: Forecast, outlook: Outlook, state: FloatArray
) -> tuple[dict[str, FloatArray], list[Map]]:
    """Return a state's temperature with its errors at the nodes, and the maps of the errors."""
    model = surrogate.model
    draws = _draws(forecast, surrogate.forward)
    covariances = _covariances(draws, forecast)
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
    mapper = _Mapper(surrogate.states, columns, state, covariances)
    found = [(temperature_map(name), mapper.temperature(depths)) for name, depths in columns.levels]
    goals = isotherms(setting.study, model, columns, state)
    goal_potentials = model.transform.potential(np.array(goals)).tolist()
    depths_to = columns.depths_to(goal_potentials, lambda at: model.read(at, state)[:, None])
    for goal, depths in zip(goals, depths_to, strict=True):
        found.append((depth_map(goal), mapper.depth(depths[:, 0])))
    flow = _surface_flow(setting, surrogate.states, columns, draws, forecast.count)
    found.append((SURFACE_FLOW, flow))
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


def _draws(forecast: Forecast, forward: Forward) -> list[_Draw]:
    """Return this rank's share."""
    model = forecast.model
    mine = slice(forecast.ranks.rank, None, forecast.ranks.size)
    centres = forward.state_at(model.thetas, model.parameters)[mine]
    stages = (forecast.roots([]), forecast.roots(range(len(forecast.library))))
    roots = map(np.stack, zip(*stages, strict=True))
    draws = zip(model.thetas[mine], centres, model.tangents[mine], roots, strict=True)
    return [
        _Draw(theta, centre, tangent @ root, model.entries @ root[:, model.linear :])
        for theta, centre, tangent, root in draws
    ]


def _covariances(draws: list[_Draw], forecast: Forecast) -> FloatArray:
    """Return that of the coordinates at each stage."""
    size = forecast.model.tangents.shape[1]
    total = np.zeros((len(STAGES), size, size))
    for draw in draws:
        total += draw.errors @ draw.errors.transpose(0, 2, 1)
    return forecast.ranks.sum(total) / forecast.count


def _surface_flow(
    setting: Setting, basis: StateBasis, columns: Columns, draws: list[_Draw], count: int
) -> FloatArray:
    """A conductivity's error counts twice: in the gradient, and as its factor."""
    gauges = surface_gauges(setting.mesh, columns)
    readings = [basis.read_differences(gauge.gradient) for gauge in gauges]
    total = np.zeros((len(STAGES), len(columns.ground)))
    for draw in draws:
        errors = np.zeros((*total.shape, draw.errors.shape[2]))
        unresolved = np.zeros((len(columns.ground), len(basis.remainders)))
        for gauge, (gradients, remainders) in zip(gauges, readings, strict=True):
            by_factor = draw.centre[:, None] * draw.logarithms[:, None, gauge.layer]
            conductivity = draw.theta[gauge.layer]
            errors[:, gauge.columns] += gradients @ (conductivity * (draw.errors + by_factor))
            unresolved[gauge.columns] += conductivity * remainders
        total += (errors**2).sum(axis=2) + (unresolved**2).sum(axis=1)
    stds = np.sqrt(setting.ranks.sum(total) / count) / WATTS_PER_MILLIWATT
    return np.where(np.isnan(columns.ground), np.nan, stds)


def _variances(sensors: FloatArray, covariance: FloatArray, remainders: FloatArray) -> FloatArray:
    resolved = np.einsum("pi,pi->p", sensors @ covariance, sensors)
    variances: FloatArray = np.maximum(resolved, 0.0) + (remainders**2).sum(axis=1)
    return variances
