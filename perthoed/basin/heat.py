"""The basin as a full-order model: θ is the layers' conductivities, u the basal heat flux."""

from dataclasses import dataclass

import numpy as np

from perthoed.basin.assembly import CellFactors, flux_loads, layer_matrices
from perthoed.basin.box_solver import BoxSolver
from perthoed.basin.column_solver import ColumnSolver
from perthoed.basin.domain import Domain
from perthoed.basin.forms import sum_of
from perthoed.basin.multigrid_solver import MultigridSolver
from perthoed.basin.solver import Solver
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.processes.ranks import Ranks
from perthoed.reduction.coefficients import Coefficients


@dataclass(frozen=True)
class HeatModel:
    """A `FullModel` whose states are temperatures above that of the ground, in kelvin.

    Its inner product is the sum of the layers' operators, with their compaction and anisotropy. So
    the smallest θ bounds the coercivity.

    Attributes:
        polynomials: The flux basis, as `flux_loads` returns it.
    """

    ranks: Ranks
    coefficients: Coefficients
    loads: FloatArray
    domain: Domain
    solver: Solver
    polynomials: FloatArray
    symmetric = True
    terms_sum_to_product = True

    def terms(self, vector: FloatArray, transpose: bool = False) -> FloatArray:
        return self.solver.terms(vector)

    def product(self, vectors: FloatArray) -> FloatArray:
        return np.reshape([self.solver.product(vector) for vector in vectors], vectors.shape)

    def riesz(self, functionals: FloatArray, accuracy: float) -> FloatArray:
        ones = np.ones(len(self.coefficients.bounds))
        solutions = [self.solver.solve(ones, functional, accuracy) for functional in functionals]
        return np.reshape(solutions, functionals.shape)

    def solve(self, weights: FloatArray, load: FloatArray, accuracy: float) -> FloatArray:
        return self.solver.solve(weights, load, accuracy)

    def flux_patterns(self, positions: FloatArray) -> FloatArray:
        """Return each parameter's basal flux at some x and y, shape (positions, parameters)."""
        extent = self.domain.extent[:2]
        x, y = ((positions - extent.mean(axis=1)) / (np.ptp(extent, axis=1) / 2)).T
        monomials = np.column_stack([np.ones(len(x)), x, y, x**2, y**2])
        return monomials[:, : len(self.polynomials)] @ self.polynomials.T


def assemble(
    domain: Domain,
    conductivities: FloatArray,
    flux_terms: int,
    multigrid: bool = False,
    factors: CellFactors | None = None,
) -> HeatModel:
    """Assemble the model, given each layer's range of conductivities. Collective."""
    matrices = layer_matrices(domain, len(conductivities), factors)
    product = sum_of(matrices)
    solver: Solver
    if multigrid or not domain.grid:
        solver = MultigridSolver(matrices, product)
    elif domain.grid.is_box and factors is None:
        solver = BoxSolver(matrices, product, domain, domain.grid)
    else:
        solver = ColumnSolver(matrices, product, domain, domain.grid)
    for matrix in (*matrices, product):  # GAMG keeps its own reference
        matrix.destroy()
    loads, polynomials = flux_loads(domain, flux_terms)
    values = np.linalg.eigvalsh(domain.ranks.sum(loads @ loads.T))
    if values[0] < 1e-13 * values[-1]:
        raise InputError(
            "flux.degree: the mesh is too coarse to tell the flux polynomials apart; lower the "
            "degree, or use at least two cells along x and y (basin.cells)"
        )
    return HeatModel(
        domain.ranks, Coefficients(conductivities), loads[None], domain, solver, polynomials
    )
