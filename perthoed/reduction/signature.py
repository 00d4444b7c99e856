"""Name a model by what it does, so that no list of its inputs can be incomplete.

Its operators and loads are applied to one fixed, irregular vector. Whatever changes them changes
the products, and so the name.
"""

import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray, fingerprint
from perthoed.reduction.full_order import FullModel

# Round-off, which differs with the number of ranks, is about a millionth of the last of these
# digits. If it does tip one over, a model is merely trained again.
DIGITS = 9


def irregular(numbers: IntArray) -> FloatArray:
    """Return a value from 1 to 2 for each whole number, with no pattern that a mesh could share."""
    mixed = (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return 1 + (mixed >> np.uint64(11)) / 2.0**53


def signature(model: FullModel, probe: FloatArray) -> str:
    """Return a hash of a model's operators, loads and box. Collective.

    `probe` is this rank's part of an `irregular` vector.
    """
    vectors = [*model.terms(probe), *(load for loads in model.loads for load in loads)]
    sums = np.array([(vector @ probe, np.abs(vector) @ probe) for vector in vectors])
    return fingerprint(model.coefficients.bounds, rounded(*model.ranks.sum(sums).T))


def rounded(sums: FloatArray, sizes: FloatArray) -> list[str]:
    """Return the leading digits of some sums, given the sums of their terms' magnitudes."""
    shares = 2 + sums / np.where(sizes > 0, sizes, 1.0)  # terms that cancel leave no digits
    return [f"{value:.{DIGITS - 1}e}" for value in (*shares, *sizes)]
