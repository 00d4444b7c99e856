"""A rock's name fills in a layer."""

import pytest

import perthoed
from perthoed.results.kinds import study_keys
from perthoed.study.loading import load_study, validate_study
from tests.support.readings import noted

SHORT_STUDY = """
[basin]
x = [0, 30000]
y = [0, 30000]
top = 0
bottom = -6000
cells = [6, 6, 20]
mesher = "layers"
[[layers]]
name = "A"
base = -600
rock = "clay"
[[layers]]
name = "B"
base = -1500
rock = "chalk"
[[layers]]
name = "C"
base = -2500
rock = { sandstone = 0.7, shale = 0.3 }
[[layers]]
name = "D"
base = -3000
rock = "Rock salt"
[[layers]]
name = "E"
rock = "granite"
[variation]
[constraints]
existing = "wells.csv"
"""


def layer_of(workspace, **keys):
    return load_study(workspace.study(layers=[{"name": "A", **keys}])).study.layers[0]


@pytest.mark.parametrize("spelling", ["shale", "Shales", "MUDSTONE", "clay-stone"])
def test_a_rock_fills_in_what_is_left_out(workspace, spelling):
    layer = layer_of(workspace, rock=spelling, anisotropy=1.2)
    assert sum(layer.bounds) / 2 == pytest.approx(1.64)
    assert (layer.porosity, layer.heat_production, layer.anisotropy) == (0.7, 2.03, 1.2)
    assert layer.compaction_length == pytest.approx(1000 / 0.83)


@pytest.mark.parametrize("whole", [1, 100])
def test_a_mixture(workspace, whole):
    layer = layer_of(workspace, rock={"sand": 0.7 * whole, "shale": 0.3 * whole})
    assert sum(layer.bounds) / 2 == pytest.approx(3.95**0.7 * 1.64**0.3)
    assert layer.porosity == pytest.approx(0.7 * 0.41 + 0.3 * 0.7)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (
            {"rock": "sandstoen"},
            r"layers\[0\].rock: 'sandstoen' is no known rock; did you mean sands",
        ),
        ({"rock": {"sand": 0.7, "shale": 0.7}}, "add up to 1.4"),
        ({}, r"layers\[0\].conductivity: is missing"),
        ({"conductivity": 2, "porosity": 40}, r"layers\[0\].porosity"),
        ({"conductivity": 2, "porosity": 0.4}, "compaction_length is missing"),
        ({"conductivity": 2, "compaction_length": 2000}, "porosity is missing"),
        ({"conductivity": 2, "cores": [{"conductivity": 2, "dept": 5}]}, "did you mean depth"),
    ],
)
def test_what_is_wrong_is_named(workspace, keys, cause):
    with pytest.raises(perthoed.InputError, match=cause):
        layer_of(workspace, **keys)


@pytest.mark.usefixtures("few_samples")
def test_five_layers_in_thirty_lines(workspace):
    assert len(SHORT_STUDY.strip().splitlines()) <= 30
    rows = [(5e3, 5e3, 1000, 49), (5e3, 5e3, 2000, 80), (2e4, 2e4, 2800, 95)]
    wells = workspace.table("wells.csv", "x,y,depth,temperature", rows)
    study = perthoed.Study(workspace.write("study.toml", SHORT_STUDY), cache=workspace.cache)
    checked = study.check().save(workspace.out)
    assert noted(checked, "layers[1] takes from its rock conductivity 2.03 to 3.77")
    assert len(checked.readings) == 3
    assert (workspace.out / "check.png").exists()
    result = study.infer(wells)
    assert result.inferred.fit.rms_misfit < 0.5
    recorded = validate_study(study_keys(result.study), "", workspace.folder, None, {}).study
    assert study_keys(recorded) == study_keys(result.study)
