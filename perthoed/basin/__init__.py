"""The layered heat problem: meshing, DOLFINx assembly, PETSc solves and point sensors."""

# Some builds of DOLFINx and PETSc find their MPI library through this import alone.
from mpi4py import MPI  # noqa: F401
