"""Colours, scales and labels that all pictures share."""

import numpy as np

from perthoed.numerics.arrays import FloatArray
from perthoed.results.kinds import Check, Evaluation, Inference, Result
from perthoed.results.parts import Point

KM = 1000.0
DOTS_PER_INCH = 110

# The first layers' colours. They are cool, since warm colours mean temperature, and neighbours
# differ in lightness too, for colour-blind readers.
LAYERS = (
    "#B5DDB0",
    "#5B93CF",
    "#D5C6E8",
    "#3FA796",
    "#A5DCF5",
    "#9577BD",
    "#C8CCCC",
    "#6B9B58",
    "#7FE0CF",
)
# Paul Tol's "bright" scheme, which is safe for colour-blind readers.
BLUE = "#4477AA"
RED = "#EE6677"
GREEN = "#228833"
YELLOW = "#CCBB44"
PURPLE = "#AA3377"
GREY = "#888888"
INK = "#1a1a1a"
TEMPERATURE_SCALE = "YlOrRd"
# Of the maps, by unit.
SCALES = {"°C": TEMPERATURE_SCALE, "m": "viridis_r", "mW/m²": "inferno", "%": "PuRd"}
ERROR_SCALE = "YlGnBu"

# Generated colours of neighbouring layers differ by this much in lightness, out of 255.
NEIGHBOUR_CONTRAST = 35
# Boreholes are numbered in pictures up to this many.
MOST_LABELS = 40
# Boreholes closer than this share of the basin's width have one label.
LABEL_SPACING = 0.045


def layer_names(result: Result) -> list[str]:
    return [layer.name for layer in result.study.layers]


def layer_colours(result: Result) -> list[str]:
    return distinct_colours(len(result.study.layers))


def distinct_colours(count: int) -> list[str]:
    """Return cool colours, each far from all before it and in contrast with the last."""
    colours = list(LAYERS[:count])
    if count <= len(LAYERS):
        return colours
    candidates = _cool_colours(count)
    looks = _appearance(candidates)
    taken = _appearance(np.array([list(bytes.fromhex(colour[1:])) for colour in colours]))
    gaps = np.linalg.norm(looks[:, None] - taken, axis=2).min(axis=1)
    last = taken[-1]
    while len(colours) < count:
        contrasts = np.abs(looks[:, 0] - last[0]) > NEIGHBOUR_CONTRAST
        best = np.argmax(gaps * np.where(contrasts, 1, 0.01))
        colours.append("#" + bytes(candidates[best].astype(np.uint8)).hex().upper())
        last = looks[best]
        gaps = np.minimum(gaps, np.linalg.norm(looks - last, axis=1))
    return colours


def _cool_colours(count: int) -> FloatArray:
    """Return many more than `count` muted greens, blues and violets, as RGB from 0 to 255."""
    levels = np.linspace(0, 255, max(32, round(6 * count ** (1 / 3)))).round()
    colours = np.stack(np.meshgrid(levels, levels, levels), axis=-1).reshape(-1, 3)
    red, green, blue = colours.T
    lightness = _appearance(colours)[:, 0]
    is_cool = (red <= np.maximum(green - 30, blue - 20)) & (red <= blue + 15)
    is_muted = np.ptp(colours, axis=1) < 95
    # Black boreholes and the white page must both stand out.
    return colours[is_cool & is_muted & (lightness > 105) & (lightness < 220)]


def _appearance(colours: FloatArray) -> FloatArray:
    """Return RGB colours as lightness and two hues, in which distance is roughly what one sees."""
    return colours @ np.array([(0.30, 0.59, 0.11), (0.60, -0.60, 0), (0.20, 0.20, -0.40)]).T


def main_points(result: Result) -> tuple[Point, ...]:
    """Return the boreholes, or after inference or a check the readings."""
    if isinstance(result, Evaluation):
        return result.boreholes
    if isinstance(result, Inference | Check):
        return result.readings
    return ()


def main_label(result: Result) -> str:
    """Return what a legend calls one of the main points."""
    return "Borehole" if isinstance(result, Evaluation) else "Reading"


def wellhead(point: Point) -> tuple[float, float, float]:
    """Return the place on the ground above a point."""
    return point.x, point.y, point.z + point.depth


def exaggeration(result: Result) -> int:
    """Return a whole vertical exaggeration that makes the basin about a third as high as wide."""
    bottom, top = result.extent[2]
    return max(1, round(0.3 * _width(result) / (top - bottom)))


def label_groups(result: Result) -> list[tuple[Point, str]]:
    """Return a borehole and a label for each cluster of boreholes whose numbers would overlap."""
    points = main_points(result)
    if len(points) > MOST_LABELS or isinstance(result, Check):
        return []
    spacing = LABEL_SPACING * _width(result)
    groups: list[tuple[Point, list[str]]] = []
    for number, point in enumerate(points, start=1):
        for first, numbers in groups:
            if np.hypot(point.x - first.x, point.y - first.y) < spacing:
                numbers.append(str(number))
                break
        else:
            groups.append((point, [str(number)]))
    return [(first, ", ".join(numbers)) for first, numbers in groups]


def _width(result: Result) -> float:
    """Return the longer of the basin's horizontal sides."""
    return max(high - low for low, high in result.extent[:2])
