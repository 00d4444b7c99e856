"""Test a sparse matrix for definiteness by factorising it."""

from typing import Any

import scipy.sparse.linalg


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
