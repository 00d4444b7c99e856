"""The layered heat problem: meshing, DOLFINx assembly, PETSc solves and point sensors."""

from perthoed.processes.launchers import hiding_stale_variables

# This import starts MPI. Some builds of DOLFINx and PETSc find their MPI library through it alone.
with hiding_stale_variables():
    from mpi4py import MPI  # noqa: F401
