"""Cholesky factors: to whiten a covariance, and to test a sparse matrix for definiteness."""

from typing import Any

import numpy as np
import scipy.sparse.linalg

from perthoed.numerics.arrays import FloatArray


def whitening_of(covariance: FloatArray) -> FloatArray:
    """Return C⁻¹, where CCᵀ is a small covariance, or each of a stack of them."""
    return np.linalg.inv(np.linalg.cholesky(covariance))


def definite_factor(matrix: Any) -> Any:
    """Return SuperLU's factors of a symmetric matrix, or None if it is not positive definite."""
    try:
        # Without pivoting, LU is a Cholesky factorisation, whose pivots show definiteness.
        factor = scipy.sparse.linalg.splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return None
    unpivoted = (factor.perm_r == factor.perm_c).all()
    return factor if unpivoted and factor.U.diagonal().min() > 0 else None
