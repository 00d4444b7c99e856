"""The cache's key follows the assembled model, so no key of a study can leave it stale."""

import pytest

from perthoed.model.reduced_problem import training_plan
from perthoed.model.simulation import linear_sensors
from perthoed.reduction.cache import cache_key
from perthoed.study import schema
from tests.support.flat_layers import flat

# Another value for each key of the physics, for the basin or for its second layer.
CHANGES = {
    "basin": {
        "x": [0, 9000],
        "y": [0, 7000],
        "top": 100,
        "bottom": -5000,
        "cells": [4, 3, 9],
        "mesher": "gmsh",
        "surface_temperature": "ground.csv",
        "temperature_coefficient": 0.001,
    },
    "layers": {
        "base": -2600,
        "conductivity": [3, 6],
        "heat_production": 2,
        "porosity": 0.3,
        "compaction_length": 900,
        "anisotropy": 2,
        "rock": "shale",
    },
    "flux": {"degree": 2, "local_std": 4, "correlation_length": 3000},
    "reduction": {"tolerance": 1e-3, "reading_error": 0.01},
}
# These change the prior or the names; or they give the mesh or the ground in another way.
OTHERS = {
    "basin": {
        "crs",
        "lapse_rate",
        "mesh",
        "voxels",
        "air",
        "layer_array",
        "top_tags",
        "bottom_tags",
    },
    "layers": {"name", "tags", "cores", "variation"},
    "flux": {"mean", "std"},
    "reduction": {"checks"},
}


def key_with(workspace, section=None, **changes):
    study = flat([3, 3, 8]) | {"flux": {"degree": 1, "local_std": 3, "correlation_length": 4000}}
    study["layers"][1] |= {"conductivity": [3, 5], "porosity": 0.2, "compaction_length": 2000}
    study["reduction"] = {"checks": 50}
    if section:
        (study["layers"][1] if section == "layers" else study[section]).update(changes)
    stages = workspace.stages(**study)
    problem = stages.problem
    rule, groups = training_plan(problem, stages.survey, linear_sensors(problem, stages.survey)[1])
    return [cache_key(problem.with_loads(each), rule, stages.domain.nodes) for each in groups]


@pytest.mark.parametrize("section", CHANGES)
def test_each_key_of_the_physics_changes_it(workspace, section):
    workspace.table("ground.csv", "x,y,z", [(x, y, x / 1e3) for x in (0, 9e3) for y in (0, 9e3)])
    plain = key_with(workspace)
    assert key_with(workspace, "layers", name="Another") == plain
    for key, value in CHANGES[section].items():
        assert key_with(workspace, section, **{key: value}) != plain, key


def test_no_key_of_the_physics_is_left_out_here():
    sections = (schema.Basin, schema.Layer, schema.Flux, schema.Reduction)
    for name, section in zip(CHANGES, sections, strict=True):
        assert set(section.model_fields) == {*CHANGES[name], *OTHERS[name]}
