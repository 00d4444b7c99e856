"""Products with Σ weights_q A_q, which is never assembled. Each A_q stores its own layer alone."""

from typing import Any

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from perthoed.basin.forms import own_rows
from perthoed.numerics.arrays import FloatArray

# From this many layers on, a pass over all the nodes for each costs more than its own entries do.
STACKED_FROM = 9


class SeparateLayers:
    """Applies the layers one by one, and skips those of weight zero."""

    def __init__(self, matrices: list[Any]) -> None:
        self.weights = np.ones(len(matrices))
        # Products are limited by memory traffic, which storing one triangle halves.
        self._matrices = [one_triangle(matrix) for matrix in matrices]
        self._term = matrices[0].createVecLeft()

    def mult(self, _: Any, vector: Any, result: Any) -> None:
        result.set(0.0)
        for weight, matrix in zip(self.weights, self._matrices, strict=True):
            if weight:
                matrix.mult(vector, self._term)
                result.axpy(weight, self._term)

    def terms(self, vector: Any) -> FloatArray:
        products = np.empty((len(self._matrices), vector.getLocalSize()))
        for product, matrix in zip(products, self._matrices, strict=True):
            matrix.mult(vector, self._term)
            product[:] = self._term.array_r
        return products


class StackedLayers:
    """Applies one tall matrix, made of the rows of each layer that are not empty."""

    def __init__(self, matrices: list[Any]) -> None:
        self.weights = np.ones(len(matrices))
        columns = matrices[0].getSizes()[1]
        blocks = [own_rows(matrix) for matrix in matrices]
        rows = [np.flatnonzero(np.diff(block.indptr)) for block in blocks]
        self._rows = np.concatenate(rows)
        self._layers = np.repeat(np.arange(len(rows)), [len(each) for each in rows])
        tall = scipy.sparse.vstack([block[kept] for block, kept in zip(blocks, rows, strict=True)])
        self._matrix = PETSc.Mat().createAIJ(
            ((len(self._rows), PETSc.DECIDE), columns),
            csr=(tall.indptr.astype(PETSc.IntType), tall.indices.astype(PETSc.IntType), tall.data),
            comm=matrices[0].getComm(),
        )
        self._products = self._matrix.createVecLeft()

    def mult(self, _: Any, vector: Any, result: Any) -> None:
        self._matrix.mult(vector, self._products)
        weighted = self.weights[self._layers] * self._products.array_r
        result.array[:] = np.bincount(self._rows, weighted, result.getLocalSize())

    def terms(self, vector: Any) -> FloatArray:
        self._matrix.mult(vector, self._products)
        products = np.zeros((len(self.weights), vector.getLocalSize()))
        products[self._layers, self._rows] = self._products.array_r
        return products


LayerSum = SeparateLayers | StackedLayers


def layer_sum(matrices: list[Any]) -> LayerSum:
    return (StackedLayers if len(matrices) >= STACKED_FROM else SeparateLayers)(matrices)


def one_triangle(matrix: Any) -> Any:
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return matrix.convert("sbaij", PETSc.Mat())
