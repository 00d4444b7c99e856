"""The finite element matrices and loads of -∇·(θ∇T) = s with θ ∂T/∂n = u·p on the bottom.

No number of a study enters a form, so each is compiled once per cell shape.
"""

from typing import Any

import dolfinx
import numpy as np
import scipy.linalg
import ufl

from perthoed.basin.domain import Domain
from perthoed.basin.forms import compiled_form, free_matrix, free_vector
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray

WATTS_PER_MILLIWATT, WATTS_PER_MICROWATT = 1e-3, 1e-6


def layer_matrices(domain: Domain, layers: int) -> list[Any]:
    """Return the PETSc matrix of ∫∇T·∇v over each layer, on the unknowns."""
    trial, test = ufl.TrialFunction(domain.space), ufl.TestFunction(domain.space)
    matrices = []
    for layer in range(layers):
        measure = _measure(domain, "dx", np.flatnonzero(domain.layers == layer), degree=2)
        form = ufl.inner(ufl.grad(trial), ufl.grad(test)) * measure
        matrices.append(free_matrix(form, domain.space, domain.free))
    return matrices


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


def ground_loads(domain: Domain, ground: FloatArray, layers: int) -> tuple[IntArray, FloatArray]:
    """Return the layers that touch the ground, and their loads at a conductivity of one.

    `ground` holds the temperature at the domain's ground nodes.
    """
    by_node = np.zeros(domain.node_count)
    by_node[domain.ground_nodes] = ground
    lifted = dolfinx.fem.Function(domain.space)
    lifted.x.array[:] = by_node[domain.all_nodes]
    pull = -ufl.inner(ufl.grad(lifted), ufl.grad(ufl.TestFunction(domain.space)))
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
