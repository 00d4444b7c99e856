"""What a team could do with other tools: kriging, ES-MDA, and designs by a grid or by pyEMU."""

import time
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.special

from perthoed.bayes.fields import SHAPES, by_distance
from perthoed.bayes.noise import covariance_between
from perthoed.inversion.posterior import Posterior
from perthoed.numerics.arrays import FloatArray
from perthoed.observations.survey import Survey, listed
from perthoed.rehearsal.lattice import Lattice
from perthoed.rehearsal.truths import Truth
from perthoed.rehearsal.varied_basin import VariedBasin
from perthoed.results.parts import Point
from perthoed.selection.candidates import NO_ROW

MEMBERS = 100
ASSIMILATIONS = 4
# ES-MDA's gain fades over so many correlation lengths.
LOCALISATION = 2.0
# pyEMU gets the variation as so many of its leading modes.
MODES = 200


def kriged(survey: Survey, truth: Truth, depth: float, length: float) -> FloatArray:
    """Return PyKrige's maps at the targets' x and y from the readings at one depth.

    One has a fitted variogram, and one is told the true correlation length.
    """
    from pykrige import OrdinaryKriging

    rows = truth.observations.rows
    is_there = np.isclose(survey.depths[rows], depth)
    data = (*survey.places[rows[is_there]].T, truth.observations.temperatures[is_there])
    # PyKrige's Gaussian model is exp(−(7h / 4r)²).
    told = {"psill": data[2].var(), "range": 7 / 4 * np.sqrt(2) * length, "nugget": 0.25}
    models = [OrdinaryKriging(*data, "spherical"), OrdinaryKriging(*data, "gaussian", told)]
    return np.array([each.execute("points", *survey.targets.xyz[:, :2].T)[0] for each in models])


def ensemble_smoother(today: Posterior, truth: Truth, seed: int) -> FloatArray:
    """Return the targets in each member after localised ES-MDA on the full model. Collective."""
    from iterative_ensemble_smoother import LocalizedESMDA

    simulation = today.simulation
    problem = simulation.problem
    survey = simulation.survey
    (sizes,) = today.sizes
    lattice = Lattice.over(problem.basin.domain.extent[:2], 2 * sizes.correlation_length)
    basin = VariedBasin(problem, lattice)
    generator = np.random.default_rng(seed)
    block = problem.conductivities
    axes = problem.unknowns.axes
    scores = generator.normal(size=(axes.shape[1] + len(block.varying), MEMBERS))
    causes = [lattice.draw(sizes, 2 * len(sizes.layers), generator) for _ in range(MEMBERS)]
    fields = np.transpose(causes, (2, 1, 0))

    def temperatures(member: int) -> FloatArray:
        linear, shares = np.split(scores[:, member], [axes.shape[1]])
        (theta,) = block.at(scipy.special.ndtr(shares)[None])
        parameters = problem.unknowns.prior.mean + axes @ linear
        return basin.potentials(survey.probes, theta, parameters, sizes, fields[..., member].T)

    rows = truth.observations.rows
    smoother = LocalizedESMDA(
        truth.observations.stds**2, truth.observations.temperatures, ASSIMILATIONS, seed
    )
    fading = by_distance(SHAPES["gaussian"].correlation, LOCALISATION * sizes.correlation_length)
    taper = fading(lattice.positions, survey.places[rows])
    for _ in range(ASSIMILATIONS):
        predicted = np.column_stack([temperatures(member) for member in range(MEMBERS)])
        smoother.prepare_assimilation(Y=predicted[rows])
        scores = smoother.assimilate_batch(X=scores)
        for field in fields:
            field[:] = smoother.assimilate_batch(X=field, localization_callback=lambda K: K * taper)
    return np.array([temperatures(member)[survey.target_rows] for member in range(MEMBERS)])


def regular_grid(extent: Any, rows: Sequence[int], depth: float) -> tuple[Point, ...]:
    """Return rows of so many boreholes, each in the middle of its share of the basin."""
    (west, east), (south, north), (_, ground) = extent
    return tuple(
        Point(
            name="",
            x=west + (east - west) * (column + 0.5) / count,
            y=south + (north - south) * (row + 0.5) / len(rows),
            z=ground - depth,
            depth=depth,
        )
        for row, count in enumerate(rows)
        for column in range(count)
    )


def kriging_greedy(survey: Survey, length: float, count: int) -> tuple[Point, ...]:
    """Add the site that most lowers the targets' mean variance under ordinary kriging."""
    wells = np.unique(survey.existing.heads, axis=0)
    places = np.vstack([survey.main.heads, wells, survey.targets.xyz[:, :2]])
    covariance = by_distance(SHAPES["gaussian"].correlation, length)(places, places) + 100
    sites = len(survey.main)
    design: list[int] = []
    for step in range(len(wells) + count):
        variances = np.diag(covariance) + 0.01
        gains = (covariance[:sites, sites + len(wells) :] ** 2).sum(axis=1) / variances[:sites]
        design.append(sites + step if step < len(wells) else int(gains.argmax()))
        column = covariance[design[-1]]
        covariance = covariance - np.outer(column, column) / variances[design[-1]]
    return listed(survey.main.take(design[len(wells) :]), "B")


def data_worth_greedy(today: Posterior, count: int) -> tuple[tuple[Point, ...], float]:
    """Return pyEMU's boreholes and seconds. It adds the one that most lowers the targets' variance.

    Its Jacobian is that at the mean, with the variation's leading modes as further parameters.
    """
    with warnings.catch_warnings(action="ignore"):  # of its optional packages
        import pyemu

    simulation = today.simulation
    survey = simulation.survey
    jacobian = simulation.forward.sensors @ simulation.forward.tangent(
        simulation.unknowns, *today.mean
    )
    if today.field:
        values, vectors = np.linalg.eigh(today.field.covariance(today.field))
        jacobian = np.hstack([jacobian, vectors[:, -MODES:] * np.sqrt(values[-MODES:])])
    rows = np.setdiff1d(np.arange(len(jacobian)), survey.target_rows)
    covariance = covariance_between(today.noise, rows[:, None], rows)
    is_diagonal = np.count_nonzero(covariance) == len(rows)

    start = time.perf_counter()
    readings = [f"r{row}" for row in rows]
    parameters = [f"p{column}" for column in range(jacobian.shape[1])]
    targets = [f"t{row}" for row in survey.target_rows]
    variances = np.diag(covariance)[:, None] if is_diagonal else covariance
    analysis = pyemu.Schur(
        jco=pyemu.Jco(jacobian[rows], readings, parameters),
        parcov=pyemu.Cov(np.eye(len(parameters)), parameters),
        obscov=pyemu.Cov(variances, readings, isdiagonal=is_diagonal),
        forecasts=pyemu.Matrix(jacobian[survey.target_rows].T, parameters, targets),
        verbose=False,
    )
    blocks = np.column_stack([survey.main_rows, survey.log_blocks])
    names = [[f"r{row}" for row in block[block != NO_ROW]] for block in blocks]
    known = [f"r{row}" for row in survey.existing_rows]
    design: list[int] = []
    for _ in range(count):
        free = np.flatnonzero(~np.isin(survey.sites[survey.main_rows], survey.sites[design]))
        left = analysis.get_added_obs_importance(
            obslist_dict={str(each): names[each] for each in free},
            base_obslist=known + [name for each in design for name in names[each]],
            reset_zero_weight=0.0,
        )
        design.append(int(left.drop("base").sum(axis=1).idxmin()))
    design = simulation.ranks.broadcast(design)
    return listed(survey.main.take(design), "B"), time.perf_counter() - start
