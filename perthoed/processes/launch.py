"""Start a command under MPI, and end all ranks together however it ends."""

import contextlib
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

from perthoed.errors import ConvergenceError, InputError
from perthoed.processes import launchers, progress
from perthoed.processes.children import collect_seldom

if TYPE_CHECKING:
    from perthoed.processes.ranks import Ranks

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
# How long a failing rank waits to learn whether the others fail with it.
GRACE_SECONDS = 2.0


def launch(work: Callable[["Ranks"], None]) -> None:
    """Run `work` on every rank; exit with status 2 on bad input, and 1 on any other failure."""
    # The ranks fill the cores, and the matrices are too small for threads to help.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    collect_seldom()
    # PETSc reads the command line, and takes "--out" or "-help" for its own.
    sys.argv = sys.argv[:1]
    world = _start_mpi()
    from rich.console import Console

    from perthoed.processes.ranks import Ranks, one_thread

    ranks, failures = Ranks(world), world.Dup()
    # Python would handle Ctrl-C only once an MPI call returns, which may be never.
    if ranks.size > 1:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    console = Console(stderr=True, force_terminal=_launched_from_terminal() or None)
    try:
        with one_thread(), progress.shown_on(console if ranks.is_root else None):
            work(ranks)
    except (Exception, KeyboardInterrupt) as error:
        if ranks.size == 1 or _all_arrive(failures):
            fail(error, silent=not ranks.is_root)
        print(f"On rank {ranks.rank}:", file=sys.stderr)
        status = _report(error)
        time.sleep(0.2)  # lets the launcher pass the message on
        world.Abort(status)
        os._exit(status)


def fail(error: BaseException, silent: bool = False) -> NoReturn:
    """Report an error and exit with its status."""
    sys.exit(_status(error) if silent else _report(error))


def _status(error: BaseException) -> int:
    return 2 if isinstance(error, InputError) else 1


def _report(error: BaseException) -> int:
    if isinstance(error, OSError) and error.filename:
        message = f"{error.filename}: {error.strerror}"
    elif isinstance(error, InputError | ConvergenceError):
        message = str(error)
    elif isinstance(error, MemoryError | KeyboardInterrupt):
        message = "out of memory" if isinstance(error, MemoryError) else "interrupted"
    else:  # a defect, whose report needs the details
        message = "".join(traceback.format_exception(error))
    print(f"perthoed: error: {message}", file=sys.stderr, flush=True)
    return _status(error)


def _all_arrive(comm: Any) -> bool:
    arrival, deadline = comm.Ibarrier(), time.monotonic() + GRACE_SECONDS
    while time.monotonic() < deadline:
        if arrival.Test():
            return True
        time.sleep(0.005)
    return False


def _start_mpi() -> Any:
    """Return the world, unless several processes each believe that they are alone."""
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        fail(InputError(f"this command needs DOLFINx and MPI; see docs/installation.md ({error})"))
    if launchers.would_abort(MPI.get_vendor()[0], MPI.Get_library_version()):
        fail(InputError(launchers.mismatch()))
    if not MPI.Is_initialized():
        with launchers.hiding_stale_variables():
            MPI.Init_thread()
    if launchers.is_one_of_several() and MPI.COMM_WORLD.size == 1:
        fail(InputError(launchers.mismatch()))
    return MPI.COMM_WORLD


def _launched_from_terminal() -> bool:
    """mpirun hands its ranks pipes, so its own output tells whether a person is watching."""
    import psutil

    with contextlib.suppress(OSError, psutil.Error):
        for parent in psutil.Process().parents()[:2]:
            if parent.name().startswith(("mpirun", "mpiexec", "prterun", "orterun")):
                return os.readlink(f"/proc/{parent.pid}/fd/2").startswith(("/dev/pts", "/dev/tty"))
    return False
