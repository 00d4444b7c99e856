"""python -m benchmarks [speed] [scale] [calibration] [peers] [designs] [reproduce]

Each measurement runs in processes of its own, and is given in Y, timed just before and after it.
"""

import argparse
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

import numpy as np
import psutil

from perthoed.launch import THREAD_VARIABLES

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


def measure(ranks: int, name: str) -> dict[str, Any]:
    """Run a function of a module of the benchmarks, and return what it found."""
    path = Path(SCRATCH.name, "measured.json")
    _, memory = launch(ranks, "-m", "benchmarks.work", name, str(path))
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


def speed() -> Rows:
    job("--set", "basin.cells=[8,8,8]", "--set", "sites.grid=[9,9]")  # compiles everything
    two, y = in_y(lambda: measure(2, "stages.stages"))
    rows = [["Work", "Seconds", "Y", "Target", ""]]
    rows += [
        against("one full-order solve", two["solve"], y, 1 / 30),
        against("train, and check 511,000 fresh configurations", two["train"], y, 4),
        against("greedy, 8 of 25 on 512,000 configurations", two["small"], y, 1),
        against("greedy, 10 of 11,045 on 10,000 configurations", two["large"], y, 0.15),
        against("β, A, D and E of all 1,081,575 designs", two["enumerate"], y, 0.4),
        against("exchange, 10 of 11,045 on 10,000 configurations", two["exchange"], y, 3),
    ]
    general, y = in_y(lambda: measure(2, "stages.multigrid"))
    rows.append(against("train and check on the GAMG path", general["train"], y, 25))
    cache = tempfile.mkdtemp(dir=SCRATCH.name)
    (cold, warm), y = in_y(lambda: (job(cache=cache), job(cache=cache)))
    readings = _readings()
    (inferred, _), infer_y = in_y(lambda: job("perth", readings, cache=cache, command="infer"))
    helped = min(launch(1, "-m", "perthoed", "--help")[0] for _ in range(5))
    rows += [
        against(
            f"default job with pictures, empty cache ({cold[1]:.2f} GB per rank)", cold[0], y, 10
        ),
        against("default job with pictures, warm cache", warm[0], y, 5),
        against("infer on 20 readings with pictures, warm cache", inferred, infer_y, 6),
        against("perthoed --help", helped, y, 1 / 6),
    ]
    # Alternating, and the best of each, as other work on the machine delays two ranks the most.
    runs = [measure(ranks, "stages.training") for ranks in (1, 2) * 3]
    one, two = (min(runs[first::2], key=lambda run: run["train"]) for first in (0, 1))
    gain = one["train"] / two["train"]
    memory = f"{one['memory']:.2f} to {two['memory']:.2f} GB per rank"
    return [
        *rows,
        [
            f"training from one rank to two: {gain:.2f} times faster, {memory}",
            "",
            "",
            "1.6",
            "met" if gain >= 1.6 else "MISSED",
        ],
    ]


def _readings() -> str:
    """Write 20 readings of a made-up Perth, with the default noise, and return their path."""
    path = Path(SCRATCH.name, "readings.csv")
    path.write_text(measure(2, "readings.twenty")["table"])
    return str(path)


def reproduce() -> Rows:
    (seconds, _), y = in_y(
        lambda: launch(2, "-m", "perthoed", "reproduce", "--out", "results/reproduce")
    )
    return [["Work", "Seconds", "Y", "Target", ""], against("perthoed reproduce", seconds, y, 300)]


def scale() -> Rows:
    cases = {
        "Perth": [],
        "110³ cells": ["--set", "basin.cells=[110,110,110]"],
        "111,005 candidates": ["--set", "sites.grid=[149,149]"],
        "100,000 configurations": ["--set", "selection.configurations=100000"],
        "8 uncertain layers, to 1e-3": [str(_eight_layers()), "--set", "reduction.tolerance=1e-3"],
        "100 boreholes": ["--set", "selection.boreholes=100"],
    }
    results = {name: job(*options) for name, options in cases.items()}
    base = results["Perth"]
    return [
        ["Job, with an empty cache", "Seconds", "Times Perth's", "GB per rank", "Times Perth's"]
    ] + [
        [
            name,
            f"{seconds:.0f}",
            f"{seconds / base[0]:.1f}",
            f"{memory:.2f}",
            f"{memory / base[1]:.1f}",
        ]
        for name, (seconds, memory) in results.items()
    ]


def _eight_layers() -> Path:
    """Write Perth with its layers split in two, two and four, and the default 10,000 checks."""
    import tomli_w

    from perthoed.readers.files import built_in_meshes
    from perthoed.study.loading import load_study

    paths = [built_in_meshes() / f"base_{name}.asc" for name in ("yarragadee", "lesueur")]
    header = "\n".join(paths[0].read_text().split("\n")[:5])
    surfaces: list[Any] = [1000, *(np.loadtxt(path, skiprows=5) for path in paths), -18000]
    study = load_study("perth").study.model_dump(mode="json", exclude_none=True)
    layers = []
    for index, (layer, parts) in enumerate(zip(study["layers"], (2, 2, 4), strict=True)):
        for part in range(1, parts + 1):
            path = Path(SCRATCH.name, f"base_{index}_{part}.asc")
            np.savetxt(
                path,
                surfaces[index] + (surfaces[index + 1] - surfaces[index]) * part / parts,
                header=header,
                comments="",
            )
            layers.append(layer | {"name": f"{layer['name']} {part}", "base": str(path)})
    del layers[-1]["base"], study["reduction"]["checks"]
    path = Path(SCRATCH.name, "eight.toml")
    path.write_text(tomli_w.dumps(study | {"layers": layers}))
    return path


def peers() -> Rows:
    (ours, theirs), y = in_y(lambda: (measure(1, "stages.training"), measure(1, "peers.pymor")))
    literal = measure(1, "peers.literal")
    return [
        ["On one rank", "Seconds", "Y", "Result"],
        [
            "perthoed's training, with 511,000 checks",
            f"{ours['train']:.1f}",
            f"{ours['train'] / y:.3g}",
            f"basis of {ours['dimension']}",
        ],
        [
            "pyMOR's training, with no checks",
            f"{theirs['train']:.0f}",
            f"{theirs['train'] / y:.3g}",
            f"basis of {theirs['dimension']}; {theirs['train'] / ours['train']:.0f} times slower",
        ],
        [
            "perthoed's greedy, 10 of 11,045",
            f"{literal['fast']:.2f}",
            f"{literal['fast'] / y:.3g}",
            "",
        ],
        [
            "the literal greedy",
            f"{literal['plain']:.1f}",
            f"{literal['plain'] / y:.3g}",
            f"{'the same' if literal['same'] else 'OTHER'} sensors; "
            f"{literal['plain'] / literal['fast']:.0f} times slower",
        ],
    ]


def designs() -> Rows:
    rows: Rows = measure(2, "peers.designs")["rows"]
    return rows


def calibration() -> Rows:
    rows: Rows = measure(2, "calibration.perth")["rows"]
    return rows


def main() -> None:
    functions = (speed, scale, calibration, designs, peers, reproduce)
    parts = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument(
        "parts", nargs="*", help=f"any of {', '.join(parts)}, or all; default: speed"
    )
    chosen = parser.parse_args().parts or ["speed"]
    if unknown := set(chosen) - {*parts, "all"}:
        parser.error(f"unknown part: {', '.join(unknown)}")
    for name in parts if "all" in chosen else chosen:
        headings, *rows = parts[name]()
        print(f"\n## {name}\n")
        for row in (headings, ["---"] * len(headings), *rows):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
