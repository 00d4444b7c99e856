"""Simulated readings in the coarse Perth, from a reduced model of our own."""

import numpy as np

import perthoed
from tests.support.studies import small_study

PRIOR = perthoed.Gaussian(
    [60, 0, 0, 0, 0], np.diag(np.square([10, 7.0711, 7.0711, 3.1623, 3.1623]))
)
FLUX = np.array([66.0, 4, -5, 2, 1])
THETA = np.array([2.6, 3.4, 2.4])
TARGETS = [(36e4, 6.66e6, 4000), (39e4, 6.70e6, 3000)]
# Ample beside that error, and its small basis makes sampling several times quicker.
ROUGH = {"tolerance": 1e-2}


def wells(count, per_well=1, seed=0):
    generator = np.random.default_rng(seed)
    heads = generator.uniform([338e3, 6.641e6], [399e3, 6.709e6], (count, 2))
    depths = generator.uniform(300, 4500, count * per_well)
    return np.column_stack([np.repeat(heads, per_well, axis=0), depths])


def noise_covariance(points, own):
    ratio = np.linalg.norm(points[:, None, :2] - points[:, :2], axis=2) / 1442474.79
    return 1.68507 + 0.52034 * (1 - 1.5 * ratio + 0.5 * ratio**3) + np.diag(own + 0 * points[:, 0])


class DensePerth:
    """A dense reduced model of the small study, which shares no reduction with the product."""

    def __init__(self, stages):
        self.conductivities = stages.conductivities
        self._domain = stages.domain
        units = np.eye(stages.sensors.shape[1])
        operators = np.array([stages.model.terms(unit) for unit in units])
        loads = stages.model.loads[0].T
        corners = np.random.default_rng(0).uniform(1, 6, (40, 3))
        snapshots = np.hstack([np.linalg.solve(theta @ operators, loads) for theta in corners])
        self._basis = np.linalg.svd(snapshots, full_matrices=False)[0][:, :110]
        self._operators = self._basis.T @ (operators @ self._basis).transpose(1, 0, 2)
        self._loads = self._basis.T @ loads

    def matrices(self, points, thetas):
        """Return G at some points, for each row of θ."""
        sensors = self._domain.sensors(np.array(points) * [1, 1, -1] + [0, 0, 1000])[0]
        parts = np.array_split(np.atleast_2d(thetas), 1 + np.size(thetas) // 300)
        states = [
            np.linalg.solve(np.tensordot(part, self._operators, 1), self._loads[None])
            for part in parts
        ]
        return sensors @ self._basis @ np.concatenate(states)

    def measured(self, points, covariance, theta=THETA, flux=FLUX):
        exact = self.matrices(points, theta)[0] @ flux
        return np.random.default_rng(5).multivariate_normal(exact, covariance, method="cholesky")


def write(workspace, points, values, name="readings.csv", **columns):
    header = ",".join(["x,y,depth,temperature", *columns])
    return workspace.table(name, header, np.column_stack([points, values, *columns.values()]))


def with_cores(**cores):
    return [layer | {"cores": cores.get(layer["name"], [])} for layer in small_study()["layers"]]


def noted(result, words):
    return [note for note in result.notes if words in note]
