"""Flat and folded basins whose rock varies."""

import numpy as np

from benchmarks import folded
from tests.support.flat_layers import flat

WIDE = 400_000.0
VARIATION = {
    "conductivity": 0.1,
    "horizons": 0.03,
    "ground": 1.0,
    "model": "gaussian",
    "correlation_length": 100_000,
}


def wide(**changes):
    """Return flat layers so wide, and a variation so long, that heat flows straight up."""
    study = flat([8, 8, 16])
    study["basin"] |= {"x": [0, WIDE], "y": [0, WIDE], "surface_temperature": 10}
    return study | {
        "flux": {"degree": 0, "mean": 60, "std": [3]},
        "sites": {"grid": [4, 4], "depths": [2500]},
        "noise": {"independent_variance": 0.25},
        "variation": VARIATION,
        "maps": {"depths": [2500], "isotherms": [70]},
        **changes,
    }


def logs(count, depths=(750, 1500, 2500), seed=0, width=WIDE):
    """Return the x, y and depth of readings in wells at random places."""
    heads = np.random.default_rng(seed).uniform(0.05 * width, 0.95 * width, (count, 2))
    return np.column_stack([np.repeat(heads, len(depths), axis=0), np.tile(depths, count)])


def write_folded(workspace, wells=8):
    """Write a coarse folded basin of three layers, and a plan. Return the paths of both."""
    study = folded.write_study(workspace.folder, layers=3, cells=(16, 16, 24))
    rows = [(each.x, each.y, each.depth) for each in folded.scattered_wells(wells)]
    return study.rename(workspace.folder / "study.toml"), workspace.table(
        "plan.csv", "x,y,depth", rows
    )
