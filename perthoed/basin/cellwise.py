"""The heat equation in rock whose every cell has conductivities and heat of its own."""

from typing import NamedTuple

import dolfinx
import numpy as np
import ufl

from perthoed.basin.assembly import WATTS_PER_MICROWATT
from perthoed.basin.forms import compiled_form, free_matrix, free_vector
from perthoed.basin.heat import HeatModel
from perthoed.numerics.arrays import FloatArray


class CellRock(NamedTuple):
    """A value for each of this rank's cells: conductivities in W/(m·K), and heat in µW/m³."""

    horizontal: FloatArray
    vertical: FloatArray
    heat: FloatArray


class CellwiseHeat:
    """Solves on a model's mesh, with its preconditioner. Every method is collective."""

    def __init__(self, model: HeatModel) -> None:
        self._model = model
        domain = model.domain
        self._by_cell = dolfinx.fem.functionspace(domain.mesh, ("DG", 0))
        self._rock = [dolfinx.fem.Function(self._by_cell) for _ in CellRock._fields]
        self._ground = dolfinx.fem.Function(domain.space)
        horizontal, vertical, heat = self._rock
        conductivity = ufl.diag(ufl.as_vector([horizontal, horizontal, vertical]))
        test = ufl.TestFunction(domain.space)
        measure = ufl.dx(domain.mesh, degree=2)

        def pull(temperature: ufl.core.expr.Expr) -> ufl.Form:
            return ufl.inner(conductivity * ufl.grad(temperature), ufl.grad(test)) * measure

        self._operator = pull(ufl.TrialFunction(domain.space))
        load = WATTS_PER_MICROWATT * heat * test * measure - pull(self._ground)
        self._load = compiled_form(load, domain.ranks.comm)

    def solve(
        self, rock: CellRock, ground: FloatArray, load: FloatArray, accuracy: float
    ) -> FloatArray:
        """Return the state, given the temperature at the ground's nodes and a further load."""
        domain = self._model.domain
        for function, values in zip(self._rock, rock, strict=True):
            function.x.array[self._by_cell.dofmap.list[:, 0]] = values
        by_node = np.zeros(domain.node_count)
        by_node[domain.ground_nodes] = ground
        self._ground.x.array[:] = by_node[domain.all_nodes]
        load = load + free_vector(self._load, domain.free)[0]
        matrix = free_matrix(self._operator, domain.space, domain.free)
        try:
            return self._model.solver.solve_with(matrix, load, accuracy)
        finally:
            matrix.destroy()
