"""The scene's round numbers, colours and wells."""

from itertools import pairwise

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_rgb

from perthoed.report import style
from perthoed.report.scene_view import choose_view, covering_ticks, number, round_ticks
from perthoed.report.scene_wells import wells
from perthoed.results import storage
from perthoed.results.parts import Point
from tests.support.files import ROOT


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [
        (337, 400, "340 360 380 400"),
        (-0.3, 0.1, "-0.3 -0.2 -0.1 0 0.1"),
        (6640000.5, 6640004, "6640001 6640002 6640003 6640004"),
    ],
)
def test_axes_have_round_ticks(low, high, labels):
    assert [number(tick) for tick in round_ticks(low, high, 5)] == labels.split()


def test_the_colour_bar_covers_the_temperatures_with_round_ticks():
    assert covering_ticks(90.4, 353).tolist() == [50, 100, 150, 200, 250, 300, 350, 400]
    assert len(covering_ticks(20, 20)) == 2


@pytest.mark.parametrize("count", [1, 40, 100])
def test_layer_colours_are_distinct_and_unlike_temperature(count):
    colours = style.distinct_colours(count)
    assert len(set(colours)) == count
    shades = np.array([to_rgb(colour) for colour in colours])
    assert all(np.linalg.norm(upper - lower) > 0.2 for upper, lower in pairwise(shades))
    warm = colormaps[style.TEMPERATURE_SCALE](np.linspace(0, 1, 50))[:, :3]
    assert np.linalg.norm(shades[:, None] - warm, axis=2).min() > 0.2


def test_the_boreholes_fill_much_of_the_height():
    result = storage.read_result(ROOT / "tests/release/select/result.json")
    view = choose_view(result)
    deepest = min(result.boreholes, key=lambda borehole: borehole.z)
    assert view.bounds[2, 0] < view.floor < deepest.z / style.KM
    assert view.sides[2] < 3 * deepest.depth / style.KM


def test_readings_in_one_well_share_a_line():
    rows = [("A", 0, 100), ("B", 0, 200), ("C", 500, 100), ("C", 550, 200), ("C", 9000, 100)]
    points = [Point(name=name, x=x, y=0, z=-depth, depth=depth) for name, x, depth in rows]
    assert wells(points) == [[0, 1], [2, 3], [4]]
