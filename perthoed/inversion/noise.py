"""The noise of measured readings, with the keys that are fitted to them."""

from dataclasses import dataclass

import numpy as np

from perthoed.bayes.forward import batches
from perthoed.bayes.well_noise import WellNoise, Wells
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.observations.noise import covariance_function, own_variances
from perthoed.study import schema

# A fitted variance lies between these, in K², uniformly in its logarithm.
FITTED_VARIANCES = (1e-4, 2500.0)


@dataclass(frozen=True)
class ModelError:
    """What the model itself adds to the readings' own variances, in K².

    Attributes:
        floor: The reduced model's error. No reading is taken to be better than that.
        unresolved: Of each reading, from what the flux field's modes leave out.
    """

    floor: float
    unresolved: FloatArray

    def widened(self, own: FloatArray, scale: float) -> FloatArray:
        """Return unscaled own variances with this error in them."""
        return np.maximum(own, self.floor / scale) + self.unresolved / scale


@dataclass(frozen=True)
class MeasuredNoise:
    """The noise of measured readings, and the keys that its settings are the logarithms of."""

    stated: schema.Noise
    fitted_keys: tuple[str, ...]
    model: WellNoise

    def keys_at(self, settings: FloatArray) -> schema.Noise:
        return _with_settings(self.stated, self.fitted_keys, settings)


def measured_noise(
    stated: schema.Noise,
    positions: FloatArray,
    sites: IntArray,
    stds: FloatArray,
    error: ModelError,
) -> MeasuredNoise:
    wells = Wells(sites)
    heads = positions[wells.firsts]
    ranges = _fitted_ranges(stated, heads, stds) if stated.fit and len(sites) else {}
    names = tuple(ranges)
    heavy_tails = stated.outliers and len(sites) > 0
    if heavy_tails and not stated.fit and not own_variances(stated, stds).any():
        raise InputError(
            "noise.outliers: acts on each reading's own error, and there is none; set "
            "noise.independent_variance or noise.fit, or give the table a column std"
        )

    def shared(settings: FloatArray) -> FloatArray:
        matrix = np.empty((len(wells), len(wells)))
        if len(wells):
            covariance = covariance_function(_with_settings(stated, names, settings), heads, 0.0)
            everyone = np.arange(len(wells))
            for part in batches(len(wells), len(wells)):
                matrix[part] = stated.scale * covariance(everyone[part, None], everyone)
        return matrix

    def own(settings: FloatArray) -> FloatArray:
        variances = own_variances(_with_settings(stated, names, settings), stds)
        return stated.scale * error.widened(variances, stated.scale)

    box = np.log(list(ranges.values())).reshape(-1, 2)
    return MeasuredNoise(stated, names, WellNoise(wells, shared, own, box, heavy_tails))


def _fitted_ranges(
    stated: schema.Noise, heads: FloatArray, stds: FloatArray
) -> dict[str, tuple[float, float]]:
    """Return the keys that these readings can tell of, with the range of each.

    The common variance is not among them: a survey holds just one draw of that error.
    """
    lowest, highest = FITTED_VARIANCES
    variances = (lowest / stated.scale, highest / stated.scale)
    ranges = {}
    if np.isnan(stds).any():
        ranges["independent_variance"] = variances
    if len(heads) > 2:
        from scipy.spatial import KDTree

        # A shorter range could not be told from independent errors, nor a longer from common ones.
        spacing = float(np.median(KDTree(heads).query(heads, [2])[0]))
        width = float(np.linalg.norm(np.ptp(heads, axis=0)))
        ranges["correlated_variance"] = variances
        ranges["range"] = (2 * spacing, 3 * width)
    return ranges


def _with_settings(
    stated: schema.Noise, names: tuple[str, ...], settings: FloatArray
) -> schema.Noise:
    return stated.model_copy(update=dict(zip(names, np.exp(settings).tolist(), strict=True)))
