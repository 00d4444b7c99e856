"""The heat flux and its uncertainty, on a map."""

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.geology.mesh import Mesh
from perthoed.report import Record

MAP_POINTS = 51


def flux_field(
    record: Record, mesh: Mesh, belief: str
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Return x, y, the flux's mean and its std on a grid; the last two are NaN off the basin.

    `belief` is the record's key: "prior", "before" or "posterior".
    """
    east, north = np.meshgrid(*[np.linspace(-1, 1, MAP_POINTS)] * 2)
    x, y = (
        np.interp(axis, (-1, 1), ends)
        for axis, ends in zip((east, north), record["extent"], strict=False)
    )
    polynomials = np.array(record["flux_basis"]["polynomials"])
    monomials = np.stack([np.ones_like(east), east, north, east**2, north**2], axis=-1)
    basis = monomials[..., : len(polynomials)] @ polynomials.T
    basis[np.isnan(mesh.ground(np.column_stack([x.ravel(), y.ravel()]))).reshape(x.shape)] = np.nan
    variance = np.einsum("yxi,ij,yxj->yx", basis, record[belief]["covariance"], basis)
    return x, y, basis @ (record[belief].get("mean") or record["prior"]["mean"]), np.sqrt(variance)
