"""The heat equation in rock whose every cell has conductivities and heat of its own."""

from typing import NamedTuple

import numpy as np
import ufl

from perthoed.basin.assembly import WATTS_PER_MICROWATT, CellFactors, by_cell, conduction, lifted
from perthoed.basin.forms import compiled_form, free_matrix, free_vector
from perthoed.basin.heat import HeatModel
from perthoed.numerics.arrays import FloatArray

ACCURACY = 1e-7


class CellRock(NamedTuple):
    """A value for each of this rank's cells: conductivities in W/(m·K), and heat in µW/m³."""

    horizontal: FloatArray
    vertical: FloatArray
    heat: FloatArray


def solve_cellwise(
    model: HeatModel, rock: CellRock, ground: FloatArray, load: FloatArray
) -> FloatArray:
    """Return the state, given the values at the ground's nodes and a further load. Collective."""
    domain = model.domain
    conductivities = CellFactors(rock.horizontal, rock.vertical)
    measure = ufl.dx(domain.mesh, degree=2)
    heat = WATTS_PER_MICROWATT * by_cell(domain, rock.heat) * ufl.TestFunction(domain.space)
    pull = conduction(domain, conductivities, lifted(domain, ground))
    form = compiled_form((heat - pull) * measure, domain.ranks.comm)
    load = load + free_vector(form, domain.free)[0]
    operator = conduction(domain, conductivities, ufl.TrialFunction(domain.space))
    matrix = free_matrix(operator * measure, domain.space, domain.free)
    typical = float(np.mean(domain.ranks.gather(rock.vertical.mean())))
    try:
        return model.solver.solve_with(matrix, typical, load, ACCURACY)
    finally:
        matrix.destroy()
