"""This process's environment, and modules of perthoed that run in a process of their own."""

import atexit
import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def environment_kept() -> Iterator[None]:
    """Remove the variables that a library sets as it is imported: the environment is the user's."""
    known = set(os.environ)
    try:
        yield
    finally:
        for name in set(os.environ) - known:
            del os.environ[name]


def collect_seldom() -> None:
    """Spare a process of our own the search for cycles among libraries' long-lived objects."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # the last search, at exit, would free what the system frees anyway


def start_module(name: str, *arguments: str) -> subprocess.Popen[bytes]:
    """Start `python -m name`, away from MPI and its libraries, with its output and errors piped."""
    search = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[2])]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name, *arguments],  # -P: no module of the current folder
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, search))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
