"""Fresh processes, alone or under mpirun."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

# Copied before MPI starts, or a test's processes would take this one's settings for their own.
ENVIRONMENT = dict(os.environ) | {
    # Open MPI must be told that three ranks may share two cores, and that CI runs as root.
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_btl": "^tcp",  # one host needs no network, and may have none
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    # A rank that waits must give up its core, which the rank that it waits for may need.
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "50",
}
MOST_SECONDS = 300
MPIRUN = shutil.which("mpirun", path=f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}")


def command(*arguments, ranks=1):
    launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *map(str, arguments)]


def python(*arguments, ranks=1, env=None, **options):
    return subprocess.run(
        command(*arguments, ranks=ranks),
        env=ENVIRONMENT | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=MOST_SECONDS,
        **options,
    )


def one_rank():
    from mpi4py import MPI

    from perthoed.processes.ranks import Ranks

    return Ranks(MPI.COMM_SELF)
