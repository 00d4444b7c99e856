"""The finite element matrices and loads of -∇·(θ∇T) = s with θ ∂T/∂n = u·p on the bottom.

No number of a study enters a form, so each is compiled once per cell shape.
"""

from typing import Any, NamedTuple

import dolfinx
import numpy as np
import scipy.linalg
import ufl

from perthoed.basin.domain import Domain
from perthoed.basin.forms import compiled_form, free_matrix, free_vector
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray

WATTS_PER_MILLIWATT, WATTS_PER_MICROWATT = 1e-3, 1e-6


class CellFactors(NamedTuple):
    """What multiplies the conductivity of each of this rank's cells, sideways and upward."""

    horizontal: FloatArray
    vertical: FloatArray


def layer_matrices(domain: Domain, layers: int, factors: CellFactors | None = None) -> list[Any]:
    """Return the PETSc matrix of each layer at a conductivity of one, on the unknowns."""
    integrand = conduction(domain, factors, ufl.TrialFunction(domain.space))
    measures = (
        _measure(domain, "dx", np.flatnonzero(domain.layers == layer), degree=2)
        for layer in range(layers)
    )
    return [free_matrix(integrand * measure, domain.space, domain.free) for measure in measures]


def conduction(domain: Domain, factors: CellFactors | None, temperature: Any) -> Any:
    """Return the integrand K∇T·∇v."""
    flow = ufl.grad(temperature)
    if factors:
        horizontal, vertical = (by_cell(domain, each) for each in factors)
        flow = ufl.diag(ufl.as_vector([horizontal, horizontal, vertical])) * flow
    return ufl.inner(flow, ufl.grad(ufl.TestFunction(domain.space)))


def by_cell(domain: Domain, values: FloatArray) -> Any:
    """Return the function that has one value in each of this rank's cells."""
    function = dolfinx.fem.Function(domain.cell_space)
    function.x.array[domain.cell_space.dofmap.list[:, 0]] = values
    return function


def lifted(domain: Domain, ground: FloatArray) -> Any:
    """Return the function that has some values at the ground's nodes, and is 0 at the others."""
    by_node = np.zeros(domain.node_count)
    by_node[domain.ground_nodes] = ground
    function = dolfinx.fem.Function(domain.space)
    function.x.array[:] = by_node[domain.all_nodes]
    return function


def flux_loads(domain: Domain, terms: int) -> tuple[FloatArray, FloatArray]:
    """Return the load of 1 mW/m² of each flux polynomial, and the polynomials.

    They are 1, x, y, x², y², orthonormalised in that order to mean square one over the bottom.
    Each is returned as a row of coefficients of those monomials, with x and y running from
    -1 to 1 across the basin.
    """
    mesh, measure = domain.mesh, _measure(domain, "ds", domain.bottom, degree=6)
    radius = dolfinx.fem.Constant(mesh, np.ptp(domain.extent, axis=1) / 2)
    x, y = (ufl.SpatialCoordinate(mesh)[axis] / radius[axis] for axis in range(2))
    monomials = ufl.as_vector([1, x, y, x * x, y * y])
    first, second = (dolfinx.fem.Constant(mesh, np.zeros(5)) for _ in range(2))
    flux = ufl.dot(first, monomials) * ufl.dot(second, monomials)
    form = compiled_form(flux * ufl.TestFunction(domain.space) * measure, domain.ranks.comm)

    # The test functions sum to one, so the same form gives the loads and the inner products.
    loads, gram = [], np.zeros((terms, terms))
    for row, column in zip(*np.tril_indices(terms), strict=True):
        first.value[:], second.value[:] = np.eye(5)[[row, column]]
        load, gram[row, column] = free_vector(form, domain.free)
        if column == 0:
            loads.append(load)
    gram = domain.ranks.sum(gram)
    if not gram[0, 0] > 0:
        raise InputError("the mesh has no bottom through which heat could enter")
    factor = np.linalg.cholesky(gram / gram[0, 0])
    polynomials = scipy.linalg.solve_triangular(factor, np.eye(terms), lower=True)
    return WATTS_PER_MILLIWATT * polynomials @ np.array(loads), polynomials


def source_load(domain: Domain, heat_production: FloatArray) -> FloatArray:
    """Return the load of each layer's radiogenic heat, given in µW/m³."""
    load = np.zeros(len(domain.free))
    for layer in np.flatnonzero(heat_production):
        measure = _measure(domain, "dx", np.flatnonzero(domain.layers == layer), degree=3)
        form = compiled_form(ufl.TestFunction(domain.space) * measure, domain.ranks.comm)
        load += WATTS_PER_MICROWATT * heat_production[layer] * free_vector(form, domain.free)[0]
    return load


def ground_loads(
    domain: Domain, ground: FloatArray, layers: int, factors: CellFactors | None
) -> tuple[IntArray, FloatArray]:
    """Return the layers that touch the ground, and their loads at a conductivity of one.

    `ground` holds the temperature at the domain's ground nodes.
    """
    pull = -conduction(domain, factors, lifted(domain, ground))
    outcrops = []
    loads = [np.empty((0, len(domain.free)))]
    for layer in range(layers):
        measure = _measure(domain, "dx", np.flatnonzero(domain.layers == layer), degree=2)
        load = free_vector(compiled_form(pull * measure, domain.ranks.comm), domain.free)[0]
        if any(domain.ranks.gather(bool(load.any()))):
            outcrops.append(layer)
            loads.append(load[None])
    return np.array(outcrops, dtype=np.int64), np.vstack(loads)


def _measure(domain: Domain, kind: str, entities: IntArray, degree: int) -> Any:
    data = [(1, entities.astype(np.int32).ravel())]
    metadata = {"quadrature_degree": degree}
    return ufl.Measure(kind, domain.mesh, subdomain_id=1, subdomain_data=data, metadata=metadata)
