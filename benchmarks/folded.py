"""A made-up basin of 60 x 60 x 6 km with folded layers, whose rock varies."""

from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from perthoed.numerics.arrays import FloatArray
from perthoed.report.files import write_table
from perthoed.results.parts import Point

WIDTH = 60_000.0
THICKNESS = 6000.0
# Shales alternate with sandstones and carbonates, in W/(m·K).
CONDUCTIVITIES = (1.8, 3.0, 2.0, 3.4, 2.3, 3.0)
RANGE = 0.25
WELL_DEPTH = 3000.0
VARIATION = {"conductivity": 0.1, "horizons": 0.03, "ground": 1.0, "correlation_length": 8000.0}


def write_study(
    folder: Path, layers: int = 6, cells: tuple[int, ...] = (30, 30, 60), is_uneven: bool = False
) -> Path:
    """Write the study with its surfaces, and return its path. Logs are read to 0.5 K.

    If it `is_uneven`, every third layer is a poor conductor of 30 m, or else pinches out.
    """
    rocks: list[dict[str, Any]] = []
    axis = np.linspace(0, WIDTH, 61)
    x, y = np.meshgrid(axis, axis[::-1])
    depths = np.zeros(x.shape)
    for index in range(layers):
        middle = CONDUCTIVITIES[index % len(CONDUCTIVITIES)]
        above, depths = depths, base_depths((index + 1) / layers, x, y)
        if is_uneven and index % 6 == 1:
            middle, depths = 0.8, above + 30
        elif is_uneven and index % 6 == 4:
            depths = above + 400 * np.maximum(np.sin(2 * np.pi * (x + y / 3) / WIDTH + index), 0)
        bounds = [middle * (1 - RANGE), middle * (1 + RANGE)]
        rocks.append({"name": f"L{index + 1}", "conductivity": bounds, "heat_production": 1.0})
        if index < layers - 1:
            path = folder / f"base_{index + 1}_of_{layers}.asc"
            header = f"ncols 61\nnrows 61\nxllcenter 0\nyllcenter 0\ncellsize {axis[1]}"
            np.savetxt(path, -depths, "%.2f", header=header, comments="")
            rocks[-1]["base"] = str(path)
    study = {
        "basin": {
            "x": [0, WIDTH],
            "y": [0, WIDTH],
            "top": 0,
            "bottom": -THICKNESS,
            "cells": cells,
            "surface_temperature": 10,
        },
        "layers": rocks,
        "flux": {"mean": 60, "std": [10, 4, 4, 2, 2]},
        "sites": {"grid": [12, 12], "depths": [WELL_DEPTH], "log_spacing": 250},
        "noise": {"independent_variance": 0.25},
        "variation": {**VARIATION, "model": "gaussian"},
        "maps": {"depths": [WELL_DEPTH]},
        "selection": {"criterion": "temperature", "boreholes": 8},
    }
    path = folder / f"folded_{layers}.toml"
    path.write_text(tomli_w.dumps(study))
    return path


def base_depths(share: float, x: FloatArray, y: FloatArray) -> FloatArray:
    """Return the depth of the base that has some share of the layers above it."""
    east, north = 2 * np.pi * x / WIDTH, 2 * np.pi * y / WIDTH
    folds = np.sin(1.5 * east + 2 * share) * np.cos(north - share) + 0.4 * np.sin(east + 2 * north)
    depths: FloatArray = 0.85 * THICKNESS * share * (1 + 0.13 * folds)
    return depths


def scattered_wells(count: int, seed: int = 3) -> list[Point]:
    """Return boreholes at random places."""
    places = np.random.default_rng(seed).uniform(0.04 * WIDTH, 0.96 * WIDTH, (count, 2))
    return [Point(name="", x=x, y=y, z=-WELL_DEPTH, depth=WELL_DEPTH) for x, y in places.tolist()]


def write_targets(folder: Path, depths: tuple[float, ...], across: int = 12) -> Path:
    """Write a table of targets, level by level, and return its path."""
    axis = WIDTH * (np.arange(across) + 0.5) / across
    rows = [{"x": x, "y": y, "depth": depth} for depth in depths for y in axis for x in axis]
    write_table(folder / "targets.csv", rows)
    return folder / "targets.csv"
