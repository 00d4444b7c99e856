"""A full-order model made of SciPy matrices, solved by sparse LU."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse.linalg

from perthoed.errors import ConvergenceError, InputError
from perthoed.numerics.arrays import FloatArray, check_shape, checked
from perthoed.numerics.factors import definite_factor
from perthoed.processes.ranks import SERIAL
from perthoed.reduction.coefficients import Coefficients, check_terms


def checked_sparse(name: str, matrix: Any, shape: tuple[int | None, int | None]) -> Any:
    """Return a dense or sparse matrix as a finite sparse one; None in `shape` matches anything."""
    if not scipy.sparse.issparse(matrix):
        return scipy.sparse.csr_array(checked(name, matrix, shape))
    check_shape(name, matrix.shape, shape)
    result = scipy.sparse.csr_array(matrix)
    checked(name, result.data, (None,))
    return result.astype(np.float64)


def _equal(first: Any, second: Any) -> bool:
    return bool(abs(first - second).max() <= 1e-14 * abs(first).max())


class SparseModel:
    """A `FullModel` on one process."""

    ranks = SERIAL

    def __init__(
        self,
        operators: Sequence[Any],
        loads: Sequence[Any],
        product: Any,
        coefficients: Coefficients,
    ) -> None:
        size = checked_sparse("product", product, (None, None)).shape[0]
        self.inner_product = checked_sparse("product", product, (size, size))
        self.operators = [
            checked_sparse(f"operators[{q}]", term, (size, size))
            for q, term in enumerate(operators)
        ]
        self.coefficients = coefficients
        check_terms(coefficients, len(operators), len(loads))
        shape = checked_sparse("loads[0]", loads[0], (size, None)).shape
        self.loads = np.array(
            [checked_sparse(f"loads[{q}]", load, shape).T.toarray() for q, load in enumerate(loads)]
        )
        self.symmetric = all(_equal(term, term.T) for term in self.operators)
        self.terms_sum_to_product = _equal(self.inner_product, sum(self.operators))
        self._product_factor = self._factorise_product()
        self._last: tuple[bytes, Any] = (b"", None)

    def terms(self, vector: FloatArray, transpose: bool = False) -> FloatArray:
        return np.array([(term.T if transpose else term) @ vector for term in self.operators])

    def product(self, vectors: FloatArray) -> FloatArray:
        return np.ascontiguousarray((self.inner_product @ vectors.T).T)

    def riesz(self, functionals: FloatArray, accuracy: float) -> FloatArray:
        return np.ascontiguousarray(self._product_factor.solve(functionals.T).T)

    def solve(self, weights: FloatArray, load: FloatArray, accuracy: float) -> FloatArray:
        if self._last[0] != weights.tobytes():
            matrix = sum(
                weight * term for weight, term in zip(weights, self.operators, strict=True)
            )
            try:
                self._last = (
                    weights.tobytes(),
                    scipy.sparse.linalg.splu(scipy.sparse.csc_array(matrix)),
                )
            except RuntimeError:
                raise ConvergenceError(
                    f"the operator is singular for the coefficients {weights.tolist()}"
                ) from None
        return np.asarray(self._last[1].solve(load))

    def _factorise_product(self) -> Any:
        matrix = self.inner_product
        is_symmetric = abs(matrix - matrix.T).max() <= 1e-10 * abs(matrix).max()
        factor = definite_factor(matrix) if is_symmetric else None
        if factor is None:
            raise InputError("product is not symmetric positive definite")
        return factor
