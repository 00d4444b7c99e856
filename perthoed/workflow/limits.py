"""How large a study may be, and what it will need. docs/performance.md has the measurements."""

import contextlib
import math
import os
import resource
from dataclasses import dataclass
from pathlib import Path

import psutil

from perthoed.errors import InputError
from perthoed.geology.stack import DEFAULT_CELLS
from perthoed.parallel import Ranks
from perthoed.reduction.training import MAX_DIMENSION
from perthoed.results.parts import Estimate
from perthoed.study.schema import StudyFile

MAX_CELLS = 200_000_000
MAX_CANDIDATES = 10_000_000
MAX_CONFIGURATIONS = 100_000_000
MAX_LAYERS = 100
MAX_BOREHOLES = 1000
MAX_READINGS = 10_000
MAX_STARTS = 10_000
LIBRARY_BYTES = 450 * 2**20  # on each rank


@dataclass(frozen=True)
class Sizes:
    """What a job's cost depends on."""

    study: StudyFile
    nodes: int
    candidates: int
    readings: int
    on_grid: bool

    @property
    def configurations(self) -> int:
        wanted = self.study.selection.configurations
        if wanted == "reference":
            return 1
        return math.prod(wanted) if isinstance(wanted, tuple) else wanted

    def basis(self, growth: float) -> int:
        """Guess the reduced dimension, given its order of growth in the number of layers.

        Perth, with its faults, has order 2 from 3 to 8 layers. Smooth basins have less.
        """
        layers, terms = self.study.layers, len(self.study.flux.std)
        ratios = min(sum(layer.bounds[0] < layer.bounds[1] for layer in layers), len(layers) - 1)
        digits = -math.log10(self.study.reduction.tolerance or 1e-4)
        per_term = 1 + 15 * (ratios / 2 * digits / 4) ** growth * (self.configurations > 1)
        return min(round(terms * per_term), MAX_DIMENSION)

    def bytes_per_rank(self, ranks: int, growth: float = 2) -> dict[str, float]:
        """Return the memory that each rank will allocate, by the key that sets it."""
        layers, study = len(self.study.layers), self.study
        vectors = self.basis(growth) * (layers + 1) + 30
        sensors = self.basis(growth) + 6 * study.selection.boreholes + 2 * self.readings + 100
        sweep = 8 * (2 * layers + 2)
        return {
            "basin.cells": self.nodes
            * (200 + (8 * vectors + (800 if self.on_grid else 2000)) / ranks),
            "sites": 8.0 * self.candidates * sensors + 32 * self.readings**2,
            "selection.configurations": sweep * self.configurations,
            "reduction.checks": sweep * study.reduction.checks * (self.configurations > 1),
        }

    def seconds(self, ranks: int) -> float:
        """Return a rough time with an empty cache, on a current x86-64 core."""
        layers, basis, study = len(self.study.layers), self.basis(2), self.study
        solve = self.nodes * (0.6e-6 if self.on_grid else 6e-6)
        training = basis * (
            solve * (1 if self.on_grid else layers)
            + self.nodes * basis * layers**2 * (1e-9 if layers <= 3 else 4e-10)
        )
        point = 2e-6 if layers <= 3 else 3e-10 * (basis * layers) ** 2
        sweeps = (
            point * (2 * study.reduction.checks + self.configurations) * (self.configurations > 1)
        )
        search = (
            self.candidates
            * study.selection.boreholes
            * 4e-5
            * (study.selection.method != "greedy")
        )
        return 5 + (training + (study.selection.boreholes + 25) * solve + sweeps + search) / ranks


def planned_sizes(study: StudyFile) -> Sizes:
    """Return the sizes that the study file alone gives, and refuse those past a limit."""
    basin, sites, selection = study.basin, study.sites, study.selection
    cells = (0, 0, 0) if basin.mesh or basin.voxels else basin.cells or DEFAULT_CELLS
    candidates = math.prod(sites.grid) * len(sites.depths) if sites and sites.grid else 0
    sizes = Sizes(
        study, math.prod(count + 1 for count in cells), candidates, 0, basin.mesher != "gmsh"
    )
    for key, value, limit in (
        ("basin.cells", math.prod(cells), MAX_CELLS),
        ("layers", len(study.layers), MAX_LAYERS),
        ("selection.boreholes", selection.boreholes, MAX_BOREHOLES),
        ("selection.configurations", sizes.configurations, MAX_CONFIGURATIONS),
        ("selection.starts", selection.starts or 0, MAX_STARTS),
        ("reduction.checks", study.reduction.checks, MAX_CONFIGURATIONS),
    ):
        check_limit(key, value, limit)
    return sizes


def estimate(sizes: Sizes, ranks: int) -> Estimate:
    memory = LIBRARY_BYTES + sum(sizes.bytes_per_rank(ranks).values())
    return Estimate(seconds=sizes.seconds(ranks), bytes_per_rank=memory)


def check_room(sizes: Sizes, ranks: Ranks) -> None:
    """Refuse a job that is past a limit, or that would not fit into memory. Collective."""
    host = os.uname().nodename
    ranks_here = ranks.gather(host).count(host)
    ranks.together(lambda: _check_room_here(sizes, ranks.size, ranks_here))


def _check_room_here(sizes: Sizes, ranks: int, ranks_here: int) -> None:
    check_limit("sites: the number of candidates", sizes.candidates, MAX_CANDIDATES)
    check_limit("the number of wells, targets and readings", sizes.readings, MAX_READINGS)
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
