"""The study file."""

import copy
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import perthoed
from perthoed.errors import InputError
from perthoed.study import schema
from perthoed.study.loading import load_study, parse_overrides, validate_study
from tests.support.files import ROOT
from tests.support.processes import python
from tests.support.studies import small_study


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("basin.cell=[1,1,1]", "basin.cell: unknown key; did you mean cells?"),
        ("layers.1.colour=red", "layers[1].colour: unknown key"),
        (
            "layers[0].base={file='a', units='ft'}",
            "layers[0].base.units: unknown key; did you mean unit?",
        ),
        ("nose.range=1", "nose: unknown key; did you mean noise?"),
        ("basin.cells=[5,0,5]", "basin.cells[1]: must be greater than or equal to 1"),
        ("basin.cells=[5,5]", "basin.cells[2]: is missing"),
        ("basin.x=[4,3]", "basin.x: the lower value must come before"),
        ("basin.top=nan", "basin.top: must be a finite number"),
        ("basin.top=missing.asc", "basin.top: "),
        ("basin.mesh=a.msh", "basin: bottom does not apply to a basin made from mesh"),
        ("layers.0.conductivity=[3,2]", "layers[0].conductivity: the lower value"),
        ("layers.0.conductivity=-1", "layers[0].conductivity: must be greater than 0"),
        ("layers.0.conductivity=high", "layers[0].conductivity: must be a number or a range"),
        ("layers.2.base=-9000", "layers[2].base: the last layer has none"),
        ("layers.2.name=Eneabba-Lesueur", "layers[2].name: 'Eneabba-Lesueur' names two layers"),
        ("layers.7.name=a", "layers.7.name: no such key"),
        ("flux.degree=1", "flux: std has 5 values, but degree 1 needs 3"),
        ("sites.depths=[]", "sites: depths is missing or empty"),
        ("noise.correlated_variance=0", "not positive definite"),
        ("selection.boreholes=true", "selection.boreholes: must be a valid integer"),
        ("selection.configurations=[4,4]", "one count for each of the 3 layers"),
        ("selection.method=best", "selection.method: must be 'exchange', 'greedy' or 'exhaustive'"),
        ("selection.criterion=prediction", "needs targets"),
        ("selection.seed", "expected section.key=VALUE"),
        ("basin.cells=[1,", "is not a TOML value"),
    ],
)
def test_errors_name_the_key_and_the_cause(assignment, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_study("perth", parse_overrides([assignment]))


def test_bad_toml_names_the_file_and_the_line(workspace):
    with pytest.raises(InputError, match=r"study\.toml: .*line 2"):
        load_study(workspace.write("study.toml", "[basin]\ntop = = 1"))


@pytest.mark.parametrize("name", ["perth", "perth-paper"])
def test_a_resolved_study_loads_unchanged(workspace, name):
    study = load_study(name).study
    path = workspace.folder / "study.toml"
    path.write_text(tomli_w.dumps(study.model_dump(mode="json", exclude_none=True)), "utf-16")
    assert load_study(path).study.model_dump() == study.model_dump()


def test_overrides_may_be_paths_tuples_and_numpy_values():
    surface = "builtin:base_lesueur.asc"
    from_python = {
        "basin.cells": np.array([4, 5, 6]),
        "selection.boreholes": np.int64(3),
        "layers.0.base": {"file": Path(surface)},
        "layers.0.conductivity": (np.float32(2.5), 4),
        "layers.0.conductivity.1": 3,
    }
    plain = {
        "basin.cells": [4, 5, 6],
        "selection.boreholes": 3,
        "layers.0.base": surface,
        "layers.0.conductivity": [2.5, 3],
    }
    assert load_study("perth", from_python) == load_study("perth", plain)


def test_validation_changes_none_of_its_arguments(tmp_path):
    data = small_study()
    overrides = {"layers.0.name": "Top", "flux": {"degree": 1}, "flux.mean": 50}
    before = copy.deepcopy((data, overrides))
    study = validate_study(data, "small", tmp_path, overrides, {}).study
    assert (study.layers[0].name, study.flux.degree, study.flux.mean) == ("Top", 1, 50)
    assert (data, overrides) == before


def test_a_file_that_differs_from_its_recorded_hash_is_refused(tmp_path):
    recorded = {"builtin:base_lesueur.asc": "0"}
    with pytest.raises(InputError, match=r"small: layers\[1\]\.base: .* has changed since"):
        validate_study(small_study(), "small", tmp_path, None, recorded)


def test_a_loaded_study_can_be_sent_to_another_process(tmp_path):
    loaded = load_study("perth")
    path = tmp_path / "study.pickle"
    path.write_bytes(pickle.dumps(loaded))
    assert pickle.loads(path.read_bytes()) == loaded
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).study.model_dump())"
    assert python("-c", code, path, check=True).stdout.strip() == str(loaded.study.model_dump())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"basin": {"bottom": 18000}}, "basin.bottom (18000) must lie below basin.top"),
        ({"basin": {"crs": "EPSG:4326"}}, "basin.crs: must be a map projection in metres"),
        ({"basin": {"crs": "Perth"}}, "basin.crs: 'Perth' is no coordinate system"),
        ({"basin": {"x": [0, 1000]}}, "base_yarragadee.asc: does not cover the basin"),
        ({"basin": {"cells": [9, 1, 9]}}, "flux.degree: the mesh is too coarse"),
        ({"sites": {"depths": [30000]}}, "sites: every candidate is outside the basin"),
    ],
)
def test_errors_that_need_the_geometry(workspace, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        workspace.run(**changes)


def test_values_that_look_like_the_wrong_unit_get_a_warning(workspace):
    assert not workspace.run("check")["notes"]
    notes = workspace.run(
        "check",
        flux={"mean": 0.06},
        basin={"surface_temperature": 290},
        sites={"depths": [0.4, 1.9]},
    )["notes"]
    assert [note.split(" is ")[0] for note in notes] == [
        "flux.mean",
        "basin.surface_temperature",
        "sites.depths: the greatest depth",
    ]


def test_every_key_is_documented():
    page = (ROOT / "docs" / "study.md").read_text()
    for section in schema.Section.__subclasses__():
        for key in section.model_fields:
            assert re.search(rf"`\[*{key}\]*`", page), key


@pytest.mark.parametrize(
    ("key", "count"),
    [
        ("maps.depths", 201),
        ("maps.isotherms", 51),
        ("sites.depths", 1001),
        ("layers.0.cores", 10_001),
    ],
)
def test_a_list_past_its_limit_is_refused_at_once(key, count):
    with pytest.raises(perthoed.InputError, match=f"{count:,} is past the limit of {count - 1:,}"):
        perthoed.Study("perth", {key: list(range(1, count + 1))})
