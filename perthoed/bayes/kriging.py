"""What readings tell of the fields in their noise, at other points.

Given the model's state, a field elsewhere is a kriging of the readings' residuals. That is linear
in the state, so it merely changes the sensors that read a point.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.linalg

from perthoed.bayes.fields import Field
from perthoed.bayes.forward import batches
from perthoed.bayes.noise_factor import NoiseFactor, dense_factor
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks

POSITIONS_IN_A_TILE = 100


class Readout(NamedTuple):
    """Some values are `sensors @ state + offsets`, give or take independent errors."""

    sensors: FloatArray
    offsets: FloatArray
    variances: FloatArray


def kriged(
    factor: NoiseFactor, table: FloatArray, sensors: FloatArray, fields: Mapping[str, Field]
) -> Readout:
    """Return how to read some points, each with the sum of some fields there.

    Args:
        factor: Of the readings' noise, which has fields of those names.
        table: The readings' sensors, and their values in a last column.
        sensors: Of the points.
        fields: At the points.
    """
    shifts = np.zeros((len(sensors), table.shape[1]))
    variances = np.zeros(len(sensors))
    if fields and len(sensors):
        whitened = factor.whiten_coupled(table)
        for part in batches(len(sensors), len(whitened) // 8):
            here = {name: each.take(part) for name, each in fields.items()}
            loadings = factor.loadings(here)
            shifts[part] = loadings.T @ whitened
            before = sum(each.variances for each in here.values())
            variances[part] = np.maximum(before - np.einsum("rp,rp->p", loadings, loadings), 0.0)
    return Readout(sensors - shifts[:, :-1], shifts[:, -1], variances)


def expected_causes(
    factor: NoiseFactor, name: str, residuals: FloatArray, positions: FloatArray
) -> FloatArray:
    """Return the mean of a field's causes, shape (positions, causes), given the residuals."""
    field = factor.coupled[name]
    weighted = field.patterns * factor.coupled_weights(factor.whiten_coupled(residuals[:, None]))
    causes = np.empty((len(positions), weighted.shape[1]))
    for part in batches(len(positions), len(field)):
        causes[part] = field.kernel(positions[part], field.positions) @ weighted
    return causes


def cause_covariances(
    factor: NoiseFactor, name: str, positions: FloatArray, most_rows: int, ranks: Ranks
) -> FloatArray:
    """Return the covariance that the readings leave of a field's causes at each position.

    Its shape is (positions, causes, causes). Each position sees the nearest `most_rows` of the
    coupled rows, so past that number the covariance is a little too large. Collective.
    """
    field = factor.coupled[name]
    causes = field.patterns.shape[1]
    everything = np.arange(len(field))

    def factor_of(rows: IntArray) -> FloatArray:
        fields = {key: each.take(rows) for key, each in factor.coupled.items()}
        return dense_factor(fields, factor.coupled_own[rows])

    whole = factor_of(everything) if len(field) <= most_rows else None

    def explained(tile: IntArray) -> FloatArray:
        rows = everything if whole is not None else _nearest(field, positions[tile], most_rows)
        near = field.take(rows)
        correlations = near.kernel(positions[tile], near.positions)
        crossed = correlations[:, None, :] * near.patterns.T
        loadings = scipy.linalg.solve_triangular(
            factor_of(rows) if whole is None else whole,
            crossed.reshape(len(tile) * causes, len(rows)).T,
            lower=True,
            check_finite=False,
        ).T.reshape(crossed.shape)
        products: FloatArray = loadings @ loadings.transpose(0, 2, 1)
        return products

    tiles = neighbourhoods(positions, np.ones(len(positions)), POSITIONS_IN_A_TILE)
    covariances = np.tile(np.eye(causes), (len(positions), 1, 1))
    for tile, products in zip(tiles, ranks.map(explained, tiles), strict=True):
        covariances[tile] -= products
    return covariances


def neighbourhoods(positions: FloatArray, sizes: FloatArray, most: float) -> list[IntArray]:
    """Return groups of positions that lie together, whose sizes add up to `most` at the most."""
    waiting = [np.arange(len(positions))]
    groups = []
    while waiting:
        group = waiting.pop()
        if len(group) < 2 or sizes[group].sum() <= most:
            groups.append(np.sort(group))
        else:
            along = max(positions[group].T, key=np.ptp)
            waiting += np.array_split(group[np.argsort(along, kind="stable")], 2)
    return groups


def _nearest(field: Field, positions: FloatArray, count: int) -> IntArray:
    """Return the field's points that lie nearest to any of some positions."""
    from scipy.spatial import KDTree

    distances = KDTree(positions).query(field.positions)[0]
    return np.sort(np.argsort(distances, kind="stable")[:count])
