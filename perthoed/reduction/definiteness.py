"""Lower bounds on the eigenvalues of sparse matrices, each proven by a factorisation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from perthoed.numerics.arrays import FloatArray
from perthoed.numerics.factors import definite_factor

# An eigenvalue that falls this little short, against the matrix's size, does so by round-off.
ROUND_OFF = 1e-10
# The bisection ends within 1 % of the eigenvalue.
BISECTIONS = 12


def coercivity_constants(operators: Sequence[Any], product: Any) -> FloatArray:
    """Return c, at most 1, with ΣA_q ≥ cX; and then each m_q, at most 0, with A_q ≥ m_q X."""
    whole = 1 + _lowest_eigenvalue(sum(operators) - product, product)
    if whole < 0.5:  # resolved against itself, and not against its distance from 1
        whole = _largest_multiple(sum(operators), product)
    return np.array([whole, *(_lowest_eigenvalue(term, product) for term in operators)])


def _lowest_eigenvalue(matrix: Any, product: Any) -> float:
    """Return a lower bound on vᵀAv / vᵀXv, which is 0 if A is positive semi-definite."""
    symmetric = (matrix + matrix.T) / 2
    row_sums = abs(symmetric).sum(axis=1)
    noise = 1e-14 * np.maximum(abs(matrix).sum(axis=1), product.diagonal())
    if (2 * symmetric.diagonal() >= row_sums - noise).all():  # diagonally dominant
        return 0.0
    size = float((row_sums / product.diagonal()).max())
    if definite_factor(symmetric + ROUND_OFF * size * product):
        return 0.0
    # A + X / c is definite exactly if X + cA is.
    multiple = _largest_multiple(product, -symmetric, 1 / (ROUND_OFF * size))
    return -1 / multiple if multiple else -np.inf


def _largest_multiple(matrix: Any, other: Any, highest: float = 1.0) -> float:
    """Return a large c below `highest` at which `matrix` − c `other` is definite, or else 0."""
    symmetric = (matrix + matrix.T) / 2
    passes = np.log(highest) - 40
    fails = np.log(highest)
    if not definite_factor(symmetric - np.exp(passes) * other):
        return 0.0
    for _ in range(BISECTIONS):
        middle = (passes + fails) / 2
        if definite_factor(symmetric - np.exp(middle) * other):
            passes = middle
        else:
            fails = middle
    return float(np.exp(passes))
