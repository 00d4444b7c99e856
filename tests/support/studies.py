"""The study that most tests start from."""

OWN_ERROR = {"independent_variance": 0.25}
# Each level and isotherm costs a map, and with pictures a chart.
FEW_MAPS = {"depths": [3000], "isotherms": [100]}
# For processes of their own, where neither the maps nor the reduced model is the point.
QUICK = {
    "maps": FEW_MAPS | {"cell_size": 7000},
    "flux": {"degree": 1},
    "reduction": {"tolerance": 1e-2},
}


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
