"""What a team could predict of readings without a model of the basin, by scikit-learn.

Each takes the columns x, y and depth in km, and then one for each kind of reading. It returns a row
of draws for each wanted reading.
"""

import warnings

import numpy as np
import scipy.special

from perthoed.numerics.arrays import FloatArray, IntArray

DRAWS = 400
NORMALS = scipy.special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
MOST_FOR_FITTING = 900


def line(known: FloatArray, values: FloatArray, wanted: FloatArray, _: IntArray) -> FloatArray:
    """A straight line with depth, an offset for each kind, and Gaussian errors."""
    from sklearn.linear_model import LinearRegression

    fitted = LinearRegression().fit(known[:, 2:], values)
    spread = np.std(values - fitted.predict(known[:, 2:]))
    draws: FloatArray = fitted.predict(wanted[:, 2:])[:, None] + spread * NORMALS
    return draws


def kriging(known: FloatArray, values: FloatArray, wanted: FloatArray, _: IntArray) -> FloatArray:
    """That line, and a Matérn field of what it leaves, with fitted lengths and nugget."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import Matern, WhiteKernel
    from sklearn.linear_model import LinearRegression

    trend = LinearRegression().fit(known[:, 2:], values)
    left = values - trend.predict(known[:, 2:])
    kernel = 0.5 * Matern([20, 20, 2], (0.1, 1000), nu=1.5) + WhiteKernel(0.5, (1e-3, 2))
    some = np.random.default_rng(0).permutation(len(left))[:MOST_FOR_FITTING]
    with warnings.catch_warnings(action="ignore"):  # of lengths at their bounds
        fitted = GaussianProcessRegressor(kernel, normalize_y=True).fit(known[some, :3], left[some])
    process = GaussianProcessRegressor(fitted.kernel_, optimizer=None, normalize_y=True)
    means, stds = process.fit(known[:, :3], left).predict(wanted[:, :3], return_std=True)
    draws: FloatArray = (trend.predict(wanted[:, 2:]) + means)[:, None] + stds[:, None] * NORMALS
    return draws


def trees(
    known: FloatArray, values: FloatArray, wanted: FloatArray, blocks: IntArray
) -> FloatArray:
    """That line, and gradient-boosted trees of what it leaves, since trees cannot extrapolate.

    The errors are those of a cross-validation by blocks among the known readings.
    """
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.linear_model import LinearRegression
    from sklearn.model_selection import GroupKFold, cross_val_predict

    trend = LinearRegression().fit(known[:, 2:], values)
    left = values - trend.predict(known[:, 2:])
    model = HistGradientBoostingRegressor(learning_rate=0.03, max_depth=4, early_stopping=False)
    errors = left - cross_val_predict(model, known, left, groups=blocks, cv=GroupKFold(4))
    means = trend.predict(wanted[:, 2:]) + model.fit(known, left).predict(wanted)
    draws: FloatArray = means[:, None] + np.quantile(errors, scipy.special.ndtr(NORMALS))
    return draws
