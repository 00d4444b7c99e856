"""Maps of the heat flux through the basin's bottom."""

import numpy as np

from perthoed.inversion.posterior import Posterior
from perthoed.maps.drawn import DrawnBasins, moments
from perthoed.maps.foreseen import ForeseenErrors
from perthoed.numerics.arrays import FloatArray
from perthoed.report.fields import BASAL_FLUX, Map

TABLE_POINTS = 51


def inferred(basins: DrawnBasins) -> list[Map]:
    """Return the flux's mean, std and deciles."""
    joint = basins.posterior.joint
    assert joint is not None
    flux = basins.problem.flux
    columns = basins.columns
    patterns = flux.patterns(columns.positions)
    patterns[np.isnan(columns.ground)] = np.nan
    mean = patterns @ joint.mean
    std = flux.std_at(columns.positions, joint.covariance) + 0 * mean
    # The moments are known exactly, so the members give just the shape.
    drawn = moments(patterns @ basins.draws.ensemble.parameters.T)
    stretch = np.divide(std, drawn["std"], out=np.ones(len(std)), where=drawn["std"] > 0)
    deciles = {name: mean + stretch * (drawn[name] - drawn["mean"]) for name in ("q10", "q90")}
    return [BASAL_FLUX.showing({"mean": mean, "std": std, **deciles}, columns.shape)]


def foreseen(errors: ForeseenErrors) -> list[Map]:
    """Return the flux's std before and after drilling. Collective."""
    stds = [
        errors.problem.flux.std_at(errors.columns.positions, stage.covariance)
        for stage in errors.stages
    ]
    return [errors.mapped(BASAL_FLUX, np.array(stds))]


def table(posterior: Posterior) -> FloatArray:
    """Return rows of x, y, the flux and its std, on a grid over the basin. Collective."""
    joint = posterior.joint
    assert joint is not None
    problem = posterior.simulation.problem
    axes = (np.linspace(low, high, TABLE_POINTS) for low, high in problem.basin.domain.extent[:2])
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    ground = problem.basin.from_root(lambda geometry: geometry.mesh.ground(grid))
    positions = grid[~np.isnan(ground)]
    mean = problem.flux.patterns(positions) @ joint.mean
    return np.column_stack([positions, mean, problem.flux.std_at(positions, joint.covariance)])
