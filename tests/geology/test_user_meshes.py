"""The soundness and the tags of a user's mesh."""

import re

import numpy as np
import pytest

from perthoed.errors import InputError
from perthoed.geology.mesh import grid_mesh
from perthoed.geology.soundness import finish_mesh
from tests.support.meshes import BOX, CELLS, NO_SURFACES, TAGS, load, write_vtu
from tests.support.studies import small_study


def test_unsound_meshes_are_refused(tmp_path):
    inverted, apart, tangled = CELLS.copy(), CELLS.copy(), BOX.points.copy()
    inverted[5] = np.roll(inverted[5], 4)
    apart[TAGS == 7] += len(BOX.points)
    tangled[16, 2] += 900
    for cause, changes in {
        r"inverted or flat cells \(1 of 24\), such as volume cell 6": {"cells": inverted},
        "inverted or flat": {"points": tangled},
        "disconnected: it has 2 parts": {"cells": apart, "points": np.vstack([BOX.points] * 2)},
        "repeated cells": {"cells": np.vstack([CELLS, CELLS[:1]])},
        "all tetrahedra or all hexahedra, but it has wedge": {
            "cells": CELLS[:, :6],
            "kind": "wedge",
        },
    }.items():
        with pytest.raises(InputError, match=rf"bad\.vtu: .*{cause}"):
            load(write_vtu(tmp_path / "bad.vtu", **changes))


@pytest.mark.parametrize(
    ("tags", "basin", "cause"),
    [
        (
            ([7], [4]),
            {"layer_array": "LAYER"},
            "no cell has the tag 4 of layers[1].tags; the tags are 3, 7",
        ),
        (([7],), {"layer_array": "LAYER"}, "no layer lists the tags 3"),
        (([7], [3, 7]), {}, "the tag 7 is in both"),
        (([7], [4]), {}, "set basin.layer_array to one of: MaterialIDs: 0; LAYER: 3, 7"),
        (([7], [3]), {"top_tags": ["Top"]}, "no surface has the tag 'Top'"),
    ],
)
def test_unmatched_tags_are_named(tmp_path, tags, basin, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        load(write_vtu(tmp_path / "a.vtu"), tags, **basin)


def test_no_heat_enters_through_a_cavitys_roof():
    solid = np.ones(27, dtype=bool)
    solid[13] = False
    edges = np.arange(4.0)
    box = grid_mesh(edges, edges, edges[:, None, None] + np.zeros((4, 4)), np.zeros((3, 3, 3), int))
    mesh, notes = finish_mesh(
        "a", box.points, box.cells[solid], box.layers[solid], box.ground_nodes
    )
    assert len(mesh.bottom) == 9
    assert "cavity" in notes[0]


def test_a_saved_gmsh_mesh_gives_the_same_result_again(workspace):
    selection = {"configurations": "reference"}
    first = workspace.run(basin={"mesher": "gmsh"}, selection=selection)
    path = (workspace.out / "basin.msh").rename(workspace.folder / "basin.msh")
    named = [
        {key: layer[key] for key in ("name", "conductivity")} for layer in small_study()["layers"]
    ]
    again = workspace.run(
        basin=NO_SURFACES | {"mesh": str(path), "top_tags": ["top"]},
        layers=named,
        selection=selection,
    )
    assert again["observability"]["reference"] == pytest.approx(
        first["observability"]["reference"], 1e-6
    )
