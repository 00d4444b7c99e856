"""Map what measurements tell: how hot, how deep, and how sure. Everything here is collective."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from perthoed.basin.assembly import WATTS_PER_MICROWATT, WATTS_PER_MILLIWATT
from perthoed.basin.domain import Probes
from perthoed.bayes.ensemble import Ensemble, draw_ensemble
from perthoed.bayes.joint import Joint
from perthoed.numerics.arrays import FloatArray
from perthoed.report.fields import BASAL_FLUX, SURFACE_FLOW, Map, depth_map, temperature_map
from perthoed.workflow.columns import Columns, Level, map_columns
from perthoed.workflow.mapping import isotherms
from perthoed.workflow.outflow import surface_gauges
from perthoed.workflow.setting import Setting
from perthoed.workflow.state_basis import StateBasis
from perthoed.workflow.surrogate import Surrogate
from perthoed.workflow.unknowns import HEAT_PRODUCTION

DECILES = (0.1, 0.9)

type Bands = dict[str, FloatArray]


@dataclass(frozen=True)
class _Basins:
    """The basins that the posterior allows."""

    basis: StateBasis
    ensemble: Ensemble

    def read(self, probes: Probes) -> FloatArray:
        """Return the potential at some points in each basin, shape (points, members)."""
        return np.hstack(self.basis.read(probes)) @ self.members

    @cached_property
    def members(self) -> FloatArray:
        """A column for each: its coordinates, and its weights of the remainders."""
        return np.hstack([self.ensemble.states, self.ensemble.normals]).T


def map_inferred(
    setting: Setting, surrogate: Surrogate, joint: Joint
) -> tuple[dict[str, FloatArray], list[Map]]:
    """Return the temperature and its std at the nodes, and the maps."""
    model = surrogate.model
    basis = _corrected(surrogate, joint)
    seed = setting.study.selection.seed
    ensemble = draw_ensemble(joint, len(basis.remainders), seed, setting.ranks)
    basins = _Basins(basis, ensemble)
    (mean_state,) = basis.combine(ensemble.states.mean(axis=0, keepdims=True))
    std = basis.std(np.cov(ensemble.states.T, bias=True))
    mean, std = model.transform.moments(model.potential(mean_state), std)

    columns = map_columns(setting)
    goals = isotherms(setting.study, model, columns, mean_state)
    maps = [_temperature(basins, columns, level, goals) for level in columns.levels]
    potentials = model.transform.potential(np.array(goals)).tolist()
    for goal, depths in zip(goals, columns.depths_to(potentials, basins.read), strict=True):
        maps.append(depth_map(goal).showing(_depth_quantiles(depths), columns.shape))
    maps.append(SURFACE_FLOW.showing(_surface_flow(setting, basins, columns), columns.shape))
    maps.append(BASAL_FLUX.showing(_basal_flux(basins, columns, joint), columns.shape))
    return {"temperature": mean, "temperature_std": std}, maps


def _corrected(surrogate: Surrogate, joint: Joint) -> StateBasis:
    """Return the basis, moved so that it gives the full model's state at the posterior's mean."""
    basis = surrogate.states
    theta = joint.thetas.mean(axis=0)
    reduced = basis.combine(surrogate.forward.state_at(theta[None], joint.mean[None]))
    last = basis.blocks[-1].copy()
    last[-1] += surrogate.model.state(theta, joint.mean) - reduced[0]
    return replace(basis, blocks=(*basis.blocks[:-1], last))


def _temperature(basins: _Basins, columns: Columns, level: Level, goals: tuple[float, ...]) -> Map:
    probes, inside = columns.at(level.depths)
    temperatures = basins.basis.model.transform.temperature(basins.read(probes))
    temperatures[~inside] = np.nan
    chances = {
        goal: np.where(inside, np.mean(temperatures >= goal, axis=1), np.nan).reshape(columns.shape)
        for goal in goals
    }
    shown = temperature_map(level.name).showing(_moments(temperatures), columns.shape)
    return replace(shown, chances=chances)


def _depth_quantiles(depths: FloatArray) -> Bands:
    # Without interpolation, since a depth may be infinite.
    quantiles = np.quantile(depths, (0.5, *DECILES), axis=1, method="nearest")
    quantiles[np.isinf(quantiles)] = np.nan
    return dict(zip(("q50", "q10", "q90"), quantiles, strict=True))


def _surface_flow(setting: Setting, basins: _Basins, columns: Columns) -> Bands:
    ensemble = basins.ensemble
    production = WATTS_PER_MICROWATT * _heat_production(setting, ensemble)
    flows = np.zeros((len(columns.ground), len(ensemble.thetas)))
    flows[np.isnan(columns.ground)] = np.nan
    for gauge in surface_gauges(setting.mesh, columns):
        gradients = np.hstack(basins.basis.read_differences(gauge.gradient)) @ basins.members
        flows[gauge.columns] += ensemble.thetas[:, gauge.layer] * gradients
        flows[gauge.columns] += np.outer(gauge.depths, production[gauge.layer])
    return _moments(flows / WATTS_PER_MILLIWATT)


def _heat_production(setting: Setting, ensemble: Ensemble) -> FloatArray:
    """Return that of each layer in each member."""
    low, high = np.array([layer.heat_bounds for layer in setting.study.layers]).T
    production = np.tile(low[:, None], len(ensemble.parameters))
    production[low < high] = ensemble.parameters.T[setting.unknowns.positions(HEAT_PRODUCTION)]
    return production


def _basal_flux(basins: _Basins, columns: Columns, joint: Joint) -> Bands:
    """The moments are known exactly, so the members give just the shape."""
    flux = basins.basis.model.flux
    patterns = flux.patterns(columns.positions)
    patterns[np.isnan(columns.ground)] = np.nan
    drawn = _moments(patterns @ basins.ensemble.parameters.T)
    mean = patterns @ joint.mean
    std = flux.std_at(columns.positions, joint.covariance) + 0 * mean
    stretch = np.divide(std, drawn["std"], out=np.ones(len(std)), where=drawn["std"] > 0)
    deciles = {name: mean + stretch * (drawn[name] - drawn["mean"]) for name in ("q10", "q90")}
    return {"mean": mean, "std": std, **deciles}


def _moments(values: FloatArray) -> Bands:
    """`values` has shape (columns, members)."""
    low, high = np.quantile(values, DECILES, axis=1)
    return {"mean": values.mean(axis=1), "std": values.std(axis=1), "q10": low, "q90": high}
