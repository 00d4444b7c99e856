"""How large a study may be."""

import contextlib
import math
import os
import resource
from pathlib import Path

import psutil

from perthoed.errors import InputError
from perthoed.geology.stack import DEFAULT_CELLS
from perthoed.processes.ranks import Ranks
from perthoed.study.schema import StudyFile
from perthoed.workflow.sizes import Sizes

MAX_CELLS = 200_000_000
MAX_CANDIDATES = 10_000_000
MAX_CONFIGURATIONS = 100_000_000
MAX_BOREHOLES = 1000
MAX_READINGS = 100_000
MAX_CORRELATED = 10_000
MAX_STARTS = 10_000
MAX_TRUTHS = 10_000


def planned_sizes(study: StudyFile) -> Sizes:
    """Return the sizes that the study file alone gives, and refuse those past a limit."""
    basin, sites, selection = study.basin, study.sites, study.selection
    cells = (0, 0, 0) if basin.mesh or basin.voxels else basin.cells or DEFAULT_CELLS
    candidates = math.prod(sites.grid) * len(sites.depths) if sites and sites.grid else 0
    nodes = math.prod(count + 1 for count in cells)
    sizes = Sizes(study, nodes, basin.mesher != "gmsh", candidates)
    for key, value, limit in (
        ("basin.cells", math.prod(cells), MAX_CELLS),
        ("selection.boreholes", selection.boreholes, MAX_BOREHOLES),
        ("selection.configurations", sizes.configurations, MAX_CONFIGURATIONS),
        ("selection.starts", selection.starts or 0, MAX_STARTS),
        ("reduction.checks", study.reduction.checks, MAX_CONFIGURATIONS),
    ):
        check_limit(key, value, limit)
    return sizes


def check_room(sizes: Sizes, ranks: Ranks) -> None:
    """Refuse a job that is past a limit, or that would not fit into memory. Collective."""
    host = os.uname().nodename
    ranks_here = ranks.gather(host).count(host)
    ranks.together(lambda: _check_room_here(sizes, ranks.size, ranks_here))


def _check_room_here(sizes: Sizes, ranks: int, ranks_here: int) -> None:
    check_limit("sites: the number of candidates", sizes.candidates, MAX_CANDIDATES)
    check_limit("the number of wells, targets and readings", sizes.readings, MAX_READINGS)
    check_limit("the number of wells", sizes.correlated, MAX_CORRELATED)
    # The slower growth, so that a job that would fit is not refused.
    needs, available = sizes.bytes_per_rank(ranks, growth=1), _available_per_rank(ranks_here)
    if sum(needs.values()) > available:
        raise InputError(
            f"{max(needs, key=lambda key: needs[key])}: this study needs about "
            f"{sum(needs.values()) / 2**30:.1f} GiB "
            f"of memory per rank, and {max(available, 0) / 2**30:.1f} GiB are available; make it "
            "smaller, or spread it over more machines"
        )


def check_limit(key: str, value: int, limit: int) -> None:
    if value > limit:
        raise InputError(f"{key}: {value:,} is past the limit of {limit:,}")


def _available_per_rank(ranks_here: int) -> float:
    shared = [psutil.virtual_memory().available]
    with contextlib.suppress(OSError):  # containers and Slurm cap memory through control groups
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[2].lstrip("/"))
            for folder in (group, *group.parents):
                for cap in (f"{folder}/memory.max", f"memory/{folder}/memory.limit_in_bytes"):
                    with contextlib.suppress(OSError, ValueError):
                        limit = int(Path("/sys/fs/cgroup", cap).read_text())
                        shared.append(limit - ranks_here * psutil.Process().memory_info().rss)
    own, used = [min(shared) / ranks_here], psutil.Process().memory_info()
    for kind, taken in (
        (resource.RLIMIT_AS, used.vms),
        (resource.RLIMIT_DATA, getattr(used, "data", 0)),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            own.append(limit - taken)
    return float(min(own))
