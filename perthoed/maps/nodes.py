"""The temperature and its errors at the mesh's nodes. Everything here is collective."""

import numpy as np
import scipy.ndimage

from perthoed.bayes.forward import batches
from perthoed.design.outlook import Outlook
from perthoed.inversion.posterior import Posterior
from perthoed.maps.foreseen import STAGES
from perthoed.model.strata import strata_at
from perthoed.numerics.arrays import FloatArray
from perthoed.report.fields import Cube


def inferred(posterior: Posterior, cube: Cube) -> dict[str, FloatArray]:
    """Return the temperature's mean and std, on the root."""
    problem = posterior.simulation.problem
    potentials = problem.nodal_potentials(posterior.draws.mean_state)
    if posterior.variation:
        nodes = Nodes(posterior)
        potentials += nodes.expected_departures()
        stds = nodes.interpolated(cube, "std") / problem.kirchhoff.slope(potentials)
    else:
        stds = posterior.draws.nodal_stds()
    mean, std = problem.kirchhoff.moments(potentials, stds)
    return {"temperature": mean, "temperature_std": std}


def foreseen(outlook: Outlook, cube: Cube) -> dict[str, FloatArray]:
    """Return the expected temperature, and its std before and after drilling, on the root."""
    simulation = outlook.simulation
    kirchhoff = simulation.problem.kirchhoff
    potentials = simulation.problem.nodal_potentials(outlook.posterior.mean_state)
    if outlook.posterior.variation:
        nodes = Nodes(outlook.posterior)
        potentials += nodes.expected_departures()
        before, after = (nodes.interpolated(cube, band) for band in STAGES)
    else:
        state = slice(simulation.forward.sensors.shape[1])
        before, after = (
            kirchhoff.slope(potentials) * simulation.states.std(each.state_covariance[state, state])
            for each in (outlook.forecast.before, outlook.forecast.after)
        )
    return {
        "temperature": kirchhoff.temperature(potentials),
        "temperature_std": after,
        "temperature_std_before": before,
    }


class Nodes:
    """The mesh's nodes in their columns. Values at them are on the root, and empty elsewhere."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        problem = posterior.simulation.problem
        mesh = problem.basin.mesh
        points = mesh.points if mesh else np.empty((0, 3))
        places, self._column_of = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
        positions = np.column_stack([places.real, places.imag])
        self._strata = strata_at(problem, problem.ranks.broadcast(positions))
        ground = mesh.ground(positions) if mesh else np.empty(0)
        self._depths = np.nan_to_num(ground[self._column_of] - points[:, 2])

    def expected_departures(self) -> FloatArray:
        """Return the mean of what the variation adds to the potential."""
        variation = self._posterior.variation
        assert variation is not None
        simulation = self._posterior.simulation
        (state,) = simulation.states.combine(variation.centre[None])
        potentials = simulation.problem.nodal_potentials(state)
        departures = np.zeros(len(potentials))
        if not simulation.ranks.is_root:
            return departures
        causes = self._posterior.expected_causes(self._strata.positions)
        for part in batches(len(potentials), 8 * causes.shape[1]) if causes.any() else ():
            columns = self._column_of[part]
            strata = self._strata.take(columns)
            responses = variation.responses(strata, self._depths[part], potentials[part])
            departures[part] = np.einsum("nc,nc->n", responses, causes[columns])
        return departures

    def interpolated(self, cube: Cube, band: str) -> FloatArray:
        """Return one of a cube's bands. Where that has no value, the nearest one stands in."""
        values = cube.bands[band]
        bounds = cube.grid.bounds
        across = (self._strata.positions[self._column_of] - bounds[:, 0]) / np.ptp(bounds, axis=1)
        east, north = (across * cube.grid.shape[::-1] - 0.5).T
        down = np.interp(self._depths, cube.depths, np.arange(len(cube.depths)))
        nearest = scipy.ndimage.distance_transform_edt(
            np.isnan(values), return_distances=False, return_indices=True
        )
        found: FloatArray = scipy.ndimage.map_coordinates(
            np.nan_to_num(values[tuple(nearest)]),
            [down, north, east],
            float,
            order=1,
            mode="nearest",
        )
        return found
