"""Fixtures for running the product as a user would, and settings for property tests."""

import csv
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

# Before NumPy loads: the test workers and the ranks already fill the cores.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
# Each of the hundreds of processes that the tests start would compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# glibc keeps freed memory, as fresh pages cost a sixth of the time on a virtual machine.
os.environ.update(MALLOC_MMAP_MAX_="0", MALLOC_TRIM_THRESHOLD_=str(2**29))
# Nor may processes started by a test take this one's MPI settings for their own.
ENVIRONMENT = dict(os.environ) | {
    # Open MPI must be told that three ranks may share two cores, and that CI runs as root.
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_btl": "^tcp",  # one host needs no network, and may have none
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}

import hypothesis  # noqa: E402
import pytest  # noqa: E402
import tomli_w  # noqa: E402

import perthoed  # noqa: E402

ROOT = Path(__file__).parents[1]
MPIRUN = shutil.which("mpirun", path=f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}")

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


def small_study(**sections):
    """Return a study of Perth on a coarse mesh, with some keys changed; None removes one."""
    study = {
        "basin": {"top": 1000, "bottom": -18000, "cells": [8, 9, 10]},
        "layers": [
            {"name": "Upper", "base": "builtin:base_yarragadee.asc", "conductivity": [2, 5]},
            {"name": "Middle", "base": "builtin:base_lesueur.asc", "conductivity": [2, 4]},
            {"name": "Lower", "conductivity": [1.5, 4.5]},
        ],
        "sites": {"grid": [6, 7], "depths": [400, 1900]},
        "reduction": {"checks": 300},
        "selection": {"boreholes": 6, "configurations": 60, "starts": 3},
    }
    for name, changes in sections.items():
        merged = study.get(name, {}) | changes if isinstance(changes, dict) else changes
        if isinstance(merged, dict):
            merged = {key: value for key, value in merged.items() if value is not None}
        study[name] = merged
    return study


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
        timeout=300,
        **options,
    )


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@dataclass
class Workspace:
    """A folder with a study, in which commands run."""

    folder: Path
    cache: Path

    @property
    def out(self):
        return self.folder / "out"

    @property
    def result(self):
        return json.loads((self.out / "result.json").read_text())

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    def table(self, name, header, rows):
        return self.write(name, "\n".join([header, *(",".join(map(str, row)) for row in rows)]))

    def study(self, **sections):
        return self.write("study.toml", tomli_w.dumps(small_study(**sections)))

    def arguments(self, name, *more, plots=False):
        options = ["--out", self.out, "--cache", self.cache, *["--no-plots"] * (not plots)]
        return ["-m", "perthoed", name, self.folder / "study.toml", *more, *options]

    def cli(self, name, *more, plots=False, **options):
        """Run a command in processes of its own."""
        return python(*self.arguments(name, *more, plots=plots), cwd=self.folder, **options)

    def open(self, **sections):
        """Write the study, and open it in this process."""
        return perthoed.Study(self.study(**sections), cache=self.cache)

    def run(self, name="select", table=None, plots=False, **sections):
        """Run a command in this process, which is quicker, and return what result.json holds."""
        from perthoed.results.storage import as_json

        tables = [] if table is None else [table]
        result = getattr(self.open(**sections), name)(*tables)
        return as_json(result.save(self.out, plots=plots))

    def stages(self, **sections):
        from perthoed.study.loading import load_study
        from perthoed.workflow.setting import prepare

        return Stages(prepare(load_study(self.study(**sections)), one_rank()), self.cache)


class Stages:
    """A study's stages, for tests that look inside them."""

    def __init__(self, setting, cache):
        self.setting = setting
        self.cache = cache
        self.mesh = setting.mesh
        self.domain = setting.domain
        self.sensors = setting.survey.probes.of_unknowns
        self.conductivities = setting.unknowns.configuration.box
        self.reference = setting.unknowns.configuration.reference

    @cached_property
    def basin(self):
        return self.setting.assemble()

    @property
    def model(self):
        return self.basin.flux.model

    @cached_property
    def reduced(self):
        return self.surrogate.responses

    @cached_property
    def surrogate(self):
        from perthoed.workflow.surrogate import surrogate_of

        return surrogate_of(self.basin, self.setting, self.cache)


def one_rank():
    from mpi4py import MPI

    from perthoed.processes.ranks import Ranks

    return Ranks(MPI.COMM_SELF)


@pytest.fixture
def workspace(tmp_path, tmp_path_factory, monkeypatch):
    """Maps that are made in this process have few cells, which saves seconds in each test."""
    from perthoed.workflow import columns

    monkeypatch.setattr(columns, "CELLS", 12)
    return Workspace(tmp_path, tmp_path_factory.getbasetemp() / "cache")


@pytest.fixture
def data():
    """The folder of public input files, which the project does not ship."""
    folder = Path(os.environ.get("PERTHOED_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public input files are absent; PERTHOED_TEST_DATA names their folder")
    return folder
