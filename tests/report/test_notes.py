"""Notes as the terminal and the report show them."""

from dataclasses import replace

from perthoed.report import notes


def test_warnings_lead_and_like_notes_are_merged_under_plain_names(workspace):
    result = replace(
        workspace.open().check(),
        input_hashes={"/data/my basin/wells.csv": ""},
        notes=(
            "layers[0].base: rises above the surface over it in 12.5% of the basin; clipped",
            "Warning: /data/my basin/wells.csv has changed",
            "../basin/wells.csv: left out as outside the basin: row 5",
            "layers[1].base: rises above the surface over it in 3.0% of the basin; clipped",
            "layers[2] (Lower) has no cell",
            "Warning: the data contradict the model",
        ),
    )
    assert notes.warnings(result) == [
        "Warning: the data contradict the model",
        "Warning: wells.csv has changed",
    ]
    assert notes.routine(result) == [
        "the base of Upper (12.5%), the base of Middle (3.0%): rises above the surface over it "
        "in … of the basin; clipped",
        "wells.csv: left out as outside the basin: row 5",
        "Lower has no cell",
    ]
