"""Basins drawn from a posterior, which can be read at any points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perthoed.basin.domain import Probes
from perthoed.bayes.ensemble import Ensemble
from perthoed.model.state_basis import StateBasis
from perthoed.numerics.arrays import FloatArray

# Each member has this many standard normal values for what readings leave of the variation.
SPARE_NORMALS = 1


@dataclass(frozen=True)
class Draws:
    """The layered model's part of each basin; `Departures` adds the variation's.

    Values at points have the shape (points, members). Every method is collective.

    Attributes:
        basis: Gives the full model's state at the posterior's mean.
        ensemble: The members' unknowns, and their coordinates in that basis.
    """

    basis: StateBasis
    ensemble: Ensemble

    @property
    def conductivities(self) -> FloatArray:
        """Of each layer in each member, in W/(m·K); shape (layers, members)."""
        return self.basis.problem.conductivities.of_layers(self.ensemble.thetas).T

    @property
    def heat_production(self) -> FloatArray:
        """Of each layer in each member, in µW/m³; shape (layers, members)."""
        return self.basis.problem.heat_production(self.ensemble.parameters).T

    @property
    def spare_normals(self) -> FloatArray:
        """Standard normal values that nothing else depends on; shape (values, members)."""
        return self.ensemble.normals[:, len(self.basis.remainders) :].T

    @cached_property
    def mean_state(self) -> FloatArray:
        """The mean of the members' states."""
        state: FloatArray = self.basis.combine(self.ensemble.states.mean(axis=0)[None])[0]
        return state

    def potentials(self, probes: Probes, rows: slice = slice(None)) -> FloatArray:
        """Return Kirchhoff's potential at some rows of some points."""
        return np.hstack(self.basis.read(probes))[rows] @ self._members

    def differences(self, probes: Probes) -> FloatArray:
        """Return the potential's readings by weights that add up to 0, such as a gradient's."""
        return np.hstack(self.basis.read_differences(probes)) @ self._members

    def nodal_stds(self) -> FloatArray:
        """Return the potential's std at every node of the mesh, on the root."""
        return self.basis.std(np.cov(self.ensemble.states.T, bias=True))

    @cached_property
    def _members(self) -> FloatArray:
        """A column for each member: its coordinates, and its weights of the remainders."""
        weights = self.ensemble.normals[:, : len(self.basis.remainders)]
        return np.hstack([self.ensemble.states, weights]).T
