"""UFL forms become matrices and vectors on the unknowns that no boundary condition fixes."""

import contextlib
import fcntl
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dolfinx.fem.petsc
import dolfinx.jit
import scipy.sparse
from petsc4py import PETSc

from perthoed.numerics.arrays import FloatArray, IntArray


def compiled_form(form: Any, comm: Any) -> Any:
    """Collective."""
    folder = Path(dolfinx.jit.get_options()["cache_dir"]) / "perthoed"
    with _sole_compiler(folder) if comm.rank == 0 else contextlib.nullcontext():
        return dolfinx.fem.form(form, jit_options={"cache_dir": folder})


def free_matrix(form: Any, space: Any, free: IntArray) -> Any:
    """Return the PETSc matrix of a bilinear form. `free` lists this rank's unknowns. Collective."""
    comm = space.mesh.comm
    start = space.dofmap.index_map.local_range[0] * space.dofmap.index_map_bs
    indices = PETSc.IS().createGeneral((start + free).astype(PETSc.IntType), comm)
    whole = dolfinx.fem.petsc.assemble_matrix(compiled_form(form, comm))
    whole.assemble()
    matrix = whole.createSubMatrix(indices, indices)
    whole.destroy()
    return matrix


def free_vector(compiled: Any, free: IntArray) -> tuple[FloatArray, float]:
    """Return a load on this rank's unknowns, and this rank's part of its sum over all nodes."""
    vector = dolfinx.fem.assemble_vector(compiled)
    total = float(vector.array.sum())
    vector.scatter_reverse(dolfinx.la.InsertMode.add)
    return vector.array[free], total


def own_rows(matrix: Any) -> scipy.sparse.csr_array:
    """Return this rank's rows of a PETSc matrix."""
    shape = (matrix.getLocalSize()[0], matrix.getSize()[1])
    return scipy.sparse.csr_array(matrix.getValuesCSR()[::-1], shape)


def sum_of(matrices: list[Any]) -> Any:
    """Add by halves, since each addition copies both patterns."""
    if len(matrices) == 1:
        return matrices[0].copy()
    total = sum_of(matrices[: len(matrices) // 2])
    other = sum_of(matrices[len(matrices) // 2 :])
    total.axpy(1.0, other, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    other.destroy()
    return total


@contextlib.contextmanager
def _sole_compiler(folder: Path) -> Iterator[None]:
    """Clear what a killed compilation left behind, on which FFCx would wait until it times out.

    The system releases this lock when its holder dies, so a source without its "cached" mark
    cannot belong to a living run.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("a") as lock:
        with contextlib.suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
            for source in folder.glob("*.c"):
                if not source.with_suffix(".c.cached").exists():
                    source.unlink()
        yield
