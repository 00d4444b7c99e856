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


def basin_model(workspace, points):
    """Return the function from rows of θ to G at the points, by a dense reduced model of ours."""
    stages = workspace.stages()
    sensors = stages.domain.sensors(np.array(points) * [1, 1, -1] + [0, 0, 1000])[0]
    operators = np.array([stages.model.terms(unit) for unit in np.eye(sensors.shape[1])])
    loads = stages.model.loads[0].T
    corners = np.random.default_rng(0).uniform(1, 6, (40, 3))
    snapshots = np.hstack([np.linalg.solve(theta @ operators, loads) for theta in corners])
    basis = np.linalg.svd(snapshots, full_matrices=False)[0][:, :110]
    small = np.einsum("ia,iqb->qab", basis, operators @ basis)

    def matrices(thetas):
        parts = np.array_split(np.atleast_2d(thetas), 1 + np.size(thetas) // 3000)
        states = [
            np.linalg.solve(np.tensordot(p, small, 1), (basis.T @ loads)[None]) for p in parts
        ]
        return sensors @ basis @ np.concatenate(states)

    return matrices


def measured(workspace, points, covariance, theta=THETA, flux=FLUX):
    exact = basin_model(workspace, points)(theta)[0] @ flux
    return np.random.default_rng(5).multivariate_normal(exact, covariance, method="cholesky")


def write(workspace, points, values, name="readings.csv", **columns):
    header = ",".join(["x,y,depth,temperature", *columns])
    return workspace.table(name, header, np.column_stack([points, values, *columns.values()]))


def with_cores(**cores):
    return [layer | {"cores": cores.get(layer["name"], [])} for layer in small_study()["layers"]]


def noted(result, words):
    return [note for note in result.notes if words in note]
