"""Wells in the coarse Perth, and dense formulas for what they tell."""

import numpy as np

from perthoed.reduction.full_order import FullOrder

SITES = [
    (345e3, 6.65e6, 1900),
    (395e3, 6.65e6, 1500),
    (37e4, 6.675e6, 1900),
    (371e3, 6.675e6, 300),
    (345e3, 6.70e6, 1000),
    (395e3, 6.70e6, 1900),
    (36e4, 6.69e6, 1900),
]
READINGS = [(35e4, 6.66e6, 1000, 19), (38e4, 6.69e6, 500, 9), (39e4, 6.65e6, 1500, 27)]
PRIOR = np.diag(np.square([10, 7.0711, 7.0711, 3.1623, 3.1623]))


def places(holes):
    return np.array([[float(hole[key]) for key in ("x", "y", "depth")] for hole in holes])


def spherical(points):
    ratio = np.linalg.norm(points[:, None, :2] - points[:, :2], axis=2) / 1442474.79
    return 1.68507 + 0.52034 * (1 - 1.5 * ratio + 0.5 * ratio**3)


def response(stages, points, theta):
    sensors = stages.domain.sensors(np.array(points) * [1, 1, -1] + [0, 0, 1000])[0]
    return FullOrder(stages.model, sensors).response(np.array(theta))
