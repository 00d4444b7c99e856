"""The paper's four algorithms, written plainly: a loop per sensor and per configuration.

The tests hold the fast selector against this, and the benchmark times both.
"""

from collections.abc import Callable, Sequence

import numpy as np

from perthoed.numerics.arrays import FloatArray

Covariance = Callable[[int, int], float]


def cholesky_expansion(
    factor: FloatArray, chosen: list[int], sensor: int, covariance: Covariance
) -> FloatArray:
    """Algorithm 1, with the square root that the paper leaves out."""
    row = np.linalg.solve(factor, np.array([covariance(other, sensor) for other in chosen]))
    pivot = np.sqrt(covariance(sensor, sensor) - row @ row)
    return np.block([[factor, np.zeros((len(chosen), 1))], [row, pivot]])


def observability_gain(
    factor: FloatArray, chosen: list[int], sensor: int, covariance: Covariance, readings: FloatArray
) -> float:
    """Algorithm 2."""
    row = np.linalg.solve(factor, np.array([covariance(other, sensor) for other in chosen]))
    whitened = np.linalg.solve(factor, readings[chosen])
    return float(
        (readings[sensor] - row @ whitened) ** 2 / (covariance(sensor, sensor) - row @ row)
    )


def surrogate_observability(
    factor: FloatArray, seen: FloatArray, metric: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Algorithm 3. Returns all singular values, the coefficient last, and its direction."""
    unit = np.linalg.inv(np.linalg.cholesky(metric)).T
    _, values, vectors = np.linalg.svd(np.linalg.solve(factor, seen) @ unit)
    return values, unit @ vectors[-1]


def sensor_selection(
    *,
    full_readings: Callable[[FloatArray, FloatArray], FloatArray],
    reduced_state: Callable[[FloatArray], FloatArray],
    sensors: FloatArray,
    sites: Sequence[int],
    covariance: Covariance,
    prior_covariance: FloatArray,
    configurations: FloatArray,
    count: int,
    on_state: bool = False,
) -> list[int]:
    """Algorithm 4. Reduced states are in an orthonormal basis, which `sensors` reads."""
    variances, axes = np.linalg.eigh(prior_covariance)
    order = np.lexsort((np.abs(axes).argmax(axis=0), -variances))  # ties by parameter
    variances, axes = variances[order], axes[:, order]
    states = [reduced_state(theta) @ axes for theta in configurations]
    worst, direction = int(np.argmax([np.linalg.norm(state[:, 0]) for state in states])), axes[:, 0]
    chosen: list[int] = []
    factor = np.zeros((0, 0))
    while len(chosen) < count:
        readings, taken = (
            full_readings(configurations[worst], direction),
            {sites[c] for c in chosen},
        )
        gains = [
            -np.inf
            if site in taken
            else observability_gain(factor, chosen, sensor, covariance, readings)
            for sensor, site in enumerate(sites)
        ]
        factor = cholesky_expansion(factor, chosen, int(np.argmax(gains)), covariance)
        chosen.append(int(np.argmax(gains)))
        size, results = min(len(chosen), len(variances)), []
        for state in states:
            leading = state[:, :size]
            metric = leading.T @ leading if on_state else np.diag(1 / variances[:size])
            results.append(surrogate_observability(factor, sensors[chosen] @ leading, metric))
        # Coefficients too small against the whole matrix to be told apart tie, and the first wins.
        coefficients = np.array([values[-1] for values, _ in results])
        negligible = 1e-6 * np.linalg.norm(results[0][0])
        worst = int(np.argmax(coefficients <= max(coefficients.min(), negligible)))
        direction = axes[:, :size] @ results[worst][1]
    return chosen
