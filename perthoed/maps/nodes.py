"""What the variation adds at the mesh's nodes. Everything here is collective."""

from collections.abc import Callable

import numpy as np
import scipy.ndimage

from perthoed.bayes.forward import batches
from perthoed.inversion.posterior import Posterior
from perthoed.maps.columns import Columns
from perthoed.model.strata import strata_at
from perthoed.numerics.arrays import FloatArray

# Errors are found at so many depths down a map's columns, more closely near the ground.
PLANES = 13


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

    def interpolated(
        self, columns: Columns, values_at: Callable[[FloatArray], FloatArray]
    ) -> list[FloatArray]:
        """Return some smooth fields, given their values at one depth in each of a map's columns.

        Those values have the shape (fields, columns), and are NaN off the basin.
        """
        shares = np.linspace(0.0, 1.0, PLANES) ** 2
        planes = np.stack([values_at(share * columns.thickness) for share in shares], axis=1)
        cubes = planes.reshape(len(planes), PLANES, *columns.shape)

        footprint = columns.domain.extent[:2]
        across = (self._strata.positions[self._column_of] - footprint[:, 0]) / np.ptp(
            footprint, axis=1
        )
        east, north = (across * columns.shape[::-1] - 0.5).T
        thicknesses = np.maximum(self._strata.bases[self._column_of, -1], 1e-9)
        reached = np.clip(self._depths / thicknesses, 0.0, 1.0)
        down = np.interp(reached, shares, np.arange(PLANES))
        found = []
        for cube in cubes:
            nearest = scipy.ndimage.distance_transform_edt(
                np.isnan(cube), return_distances=False, return_indices=True
            )
            filled = np.nan_to_num(cube[tuple(nearest)])
            found.append(
                scipy.ndimage.map_coordinates(filled, [down, north, east], order=1, mode="nearest")
            )
        return found
