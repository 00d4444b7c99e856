"""A basin's mesh, spread over the ranks, with the geometry that stays on the root."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from perthoed.basin.domain import Domain
from perthoed.geology.geometry import Geometry
from perthoed.geology.mesh import Mesh
from perthoed.numerics.arrays import FloatArray


class CoarseMesh(NamedTuple):
    """The same basin with half as many cells along each axis."""

    mesh: Mesh
    ground_temperatures: FloatArray


@dataclass(frozen=True)
class MeshedBasin:
    """The place in which a heat problem is solved.

    Attributes:
        ground_temperatures: At the domain's ground nodes, in °C.
        geometry: On the root, and None elsewhere.
        coarse: On the root, if perthoed made the mesh and there is a coarser one.
    """

    domain: Domain
    ground_temperatures: FloatArray
    geometry: Geometry | None = None
    coarse: CoarseMesh | None = None

    @property
    def mesh(self) -> Mesh | None:
        """The whole mesh on the root, and None elsewhere."""
        return self.geometry.mesh if self.geometry else None

    def from_root[T](self, function: Callable[[Geometry], T]) -> T:
        """Return a function of the geometry on every rank. Collective."""
        return self.domain.ranks.broadcast(function(self.geometry) if self.geometry else None)
