"""Integrals over the basin's bottom, of fluxes that are no finite element functions."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse

from perthoed.basin.assembly import WATTS_PER_MILLIWATT
from perthoed.basin.domain import Domain
from perthoed.numerics.arrays import FloatArray

# Takes x and y, and returns the value of some fluxes there, shape (positions, fluxes).
Fluxes = Callable[[FloatArray], FloatArray]

GAUSS_POINTS = 3


def bottom_loads(domain: Domain, fluxes: Fluxes) -> FloatArray:
    """Return the load of each flux, given in mW/m², on this rank's unknowns."""
    facets = domain.bottom_facets
    rows = np.repeat(np.arange(len(facets)), facets.shape[1])
    loads = []
    for shapes, positions, areas in _quadrature(domain):
        entries = (np.outer(areas, shapes).ravel(), (rows, facets.ravel()))
        tests = scipy.sparse.csr_array(entries, shape=(len(facets), domain.node_count))
        loads.append((tests[:, domain.nodes], fluxes(positions)))
    tests = scipy.sparse.vstack([tests for tests, _ in loads])
    values = np.vstack([values for _, values in loads])
    return np.ascontiguousarray((tests.T @ (WATTS_PER_MILLIWATT * values)).T)


def bottom_products(domain: Domain, fluxes: Fluxes) -> FloatArray:
    """Return the mean over the bottom of the product of each two fluxes."""
    products = []
    area = 0.0
    for _, positions, areas in _quadrature(domain):
        values = fluxes(positions)
        products.append(values.T * areas @ values)
        area += areas.sum()
    total: FloatArray = np.sum(products, axis=0)
    return total / area


def _quadrature(domain: Domain) -> Iterator[tuple[FloatArray, FloatArray, FloatArray]]:
    """Yield, for each Gauss point: the corners' weights, and every facet's x, y and area there."""
    corners = domain.bottom_corners
    points, weights = np.polynomial.legendre.leggauss(GAUSS_POINTS)
    for s, s_weight in zip((points + 1) / 2, weights / 2, strict=True):
        for t, t_weight in zip((points + 1) / 2, weights / 2, strict=True):
            shapes = np.array([(1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t])
            along_s = np.array([t - 1, 1 - t, -t, t]) @ corners
            along_t = np.array([s - 1, -s, 1 - s, s]) @ corners
            areas = s_weight * t_weight * np.linalg.norm(np.cross(along_s, along_t), axis=1)
            yield shapes, (shapes @ corners)[:, :2], areas
