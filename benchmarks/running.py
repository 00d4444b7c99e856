"""Run work in processes of its own, and give its time in Y, timed just before and after it."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

from perthoed.processes.launch import THREAD_VARIABLES

Rows = list[list[str]]
MPIRUN = shutil.which(
    "mpirun", path=os.pathsep.join([str(Path(sys.executable).parent), os.defpath])
)
ENVIRONMENT = os.environ | dict.fromkeys(THREAD_VARIABLES, "1")
SCRATCH = tempfile.TemporaryDirectory()


def launch(ranks: int, *arguments: str) -> tuple[float, float]:
    """Run Python, and return its seconds and the peak memory of its largest rank in GB."""
    command = [*[str(MPIRUN), "-n", str(ranks)] * (ranks > 1), sys.executable, *arguments]
    start, peak = time.perf_counter(), 0
    with psutil.Popen(command, env=ENVIRONMENT, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                peak = max(peak, *(p.memory_info().rss for p in (process, *process.children(True))))
                process.wait(0.2)
            except psutil.Error:
                continue
    if process.returncode:
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, peak / 1e9


def measure(ranks: int, name: str, *arguments: str) -> dict[str, Any]:
    """Run a function of a module of the benchmarks, and return what it found."""
    path = Path(SCRATCH.name, "measured.json")
    _, memory = launch(ranks, "-m", "benchmarks.work", name, str(path), *arguments)
    return {"memory": memory, **json.loads(path.read_text())}


def in_y[T](function: Callable[[], T]) -> tuple[T, float]:
    """Return a function's result, and the seconds of Y around it."""
    before, result = measure(1, "stages.yardstick")["seconds"], function()
    return result, (before + measure(1, "stages.yardstick")["seconds"]) / 2


def job(*options: str, cache: str | None = None, command: str = "select") -> tuple[float, float]:
    """Run a command on two ranks; by default with an empty cache."""
    folders = [
        "--out",
        tempfile.mkdtemp(dir=SCRATCH.name),
        "--cache",
        cache or tempfile.mkdtemp(dir=SCRATCH.name),
    ]
    return launch(2, "-m", "perthoed", command, *options, *folders)


def against(name: str, seconds: float, y: float, target: float) -> list[str]:
    ratio = seconds / y
    return [
        name,
        f"{seconds:.3g}",
        f"{ratio:.3g}",
        f"{target:.3g}",
        "met" if ratio <= target else "MISSED",
    ]
