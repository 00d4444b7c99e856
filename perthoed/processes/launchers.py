"""What a launcher's variables say of this process, before MPI starts and may abort on them."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

# Where launchers tell a process how many were started, and which one it is.
SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")
# Set by mpirun itself: by Open MPI's, and by MPICH's.
_OF_MPIRUN = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")


def is_one_of_several() -> bool:
    """Return whether a launcher started this process beside others."""
    if _under_mpirun():  # whatever a surrounding job was allotted
        return _first(SIZES[:3], "1") != "1"
    if _in_interactive_shell():
        return False
    is_step = "SLURM_STEP_NUM_TASKS" in os.environ
    has_size = any(os.environ.get(name, "1") != "1" for name in SIZES)
    return has_size or any(os.environ.get(name, "0") != "0" for name in RANKS[: 3 + is_step])


def would_abort(vendor: str, build: str) -> bool:
    """Return whether an MPI library cannot start under the launcher of several processes."""
    if vendor == "Open MPI":
        return False
    if "OMPI_COMM_WORLD_SIZE" in os.environ:
        return True
    by_pmix_alone = "PMIX_RANK" in os.environ and "PMI_RANK" not in os.environ
    return by_pmix_alone and is_one_of_several() and "pmix" not in build.lower()


def mismatch() -> str:
    """Say that the launcher and the MPI library do not fit, and what to do."""
    ours = Path(sys.executable).parent / "mpirun"
    if _under_slurm() and not _under_mpirun():
        return (
            "srun started these tasks in a way that this MPI does not understand, so they would be "
            f"separate runs. Try srun --mpi=pmi2, or run {ours} within the job"
        )
    return (
        "this mpirun belongs to another MPI than mpi4py, and would start separate runs. "
        f"Use the one that came with DOLFINx, such as {ours}"
    )


@contextlib.contextmanager
def hiding_stale_variables() -> Iterator[None]:
    """Let MPI start without the variables that were meant for a shell around this process."""
    if "OMPI_COMM_WORLD_SIZE" in os.environ:
        prefixes: tuple[str, ...] = ()
    elif _under_mpirun():
        prefixes = ("PMIX_",)
    else:
        # A launcher of another kind may not say how many it started.
        is_served = any(name.startswith("PMIX_SERVER_URI") for name in os.environ)
        is_launched = is_one_of_several() or (is_served and not _under_slurm())
        prefixes = () if is_launched else ("PMIX_", "PMI_")
    hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith(prefixes)}
    try:
        yield
    finally:
        os.environ.update(hidden)


def _first(names: tuple[str, ...], default: str) -> str:
    return next((os.environ[name] for name in names if name in os.environ), default)


def _under_slurm() -> bool:
    return any(name.startswith("SLURM_") for name in os.environ)


def _under_mpirun() -> bool:
    return any(name in os.environ for name in _OF_MPIRUN)


def _in_interactive_shell() -> bool:
    """Tell `srun --pty bash` from the tasks of an srun within it, which inherit its variables."""
    if "SLURM_PTY_PORT" not in os.environ or _first(RANKS[1:], "0") != "0":
        return False
    if os.environ.get("SLURM_PROCID", "0") != "0":
        return False
    import psutil

    # The shell has a terminal, and a task that Slurm starts without --pty has none.
    parents = psutil.Process().parents()
    for child, parent in zip([psutil.Process(), *parents], parents, strict=False):
        with contextlib.suppress(psutil.Error):
            if parent.name() == "slurmstepd":
                return child.terminal() is not None
    return True
