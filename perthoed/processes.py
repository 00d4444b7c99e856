"""Run one of perthoed's modules in a process of its own, away from MPI and its libraries."""

import os
import subprocess
import sys
from pathlib import Path


def start_module(name: str, *arguments: str) -> subprocess.Popen[bytes]:
    """Start `python -m name`, with its output and errors piped."""
    search = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[1])]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name, *arguments],  # -P: no module of the current folder
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, search))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
