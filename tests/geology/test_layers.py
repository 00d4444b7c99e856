"""Layers between surfaces that cross."""

import numpy as np
import pytest


@pytest.mark.parametrize("mesher", ["grid", "gmsh"])
def test_layers_that_cross_pinch_out(workspace, mesher):
    corners = [(x, y) for x in (0, 8000) for y in (0, 8000)]
    workspace.table("base.csv", "x,y,z", [(x, y, 1000 - x / 2) for x, y in corners])
    layers = [{"name": name, "conductivity": 2} for name in "ABC"]
    layers[0]["base"], layers[1]["base"] = "base.csv", -2000
    stages = workspace.stages(
        basin={"top": 0, "bottom": -4000, "cells": [32, 4, 64], "mesher": mesher}, layers=layers
    )
    corners = stages.mesh.points[stages.mesh.cells]
    volumes = (
        np.linalg.det(corners[:, 1:4] - corners[:, :1])
        if mesher == "gmsh"
        else np.ones(len(corners))
    )
    # Triangles of 6 x 3 km, and of 2 x 2 km beside 4 x 2 km, in a section of 32 km².
    np.testing.assert_allclose(
        np.bincount(stages.mesh.layers, volumes) / volumes.sum(),
        np.array([9, 8, 15]) / 32,
        atol=0.005,
    )
    assert volumes.min() > 0
    assert ["rises above" in note for note in stages.input_notes[1:]] == [True, True]
