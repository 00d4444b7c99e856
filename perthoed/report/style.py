"""Colours, scales and labels that all pictures share."""

import numpy as np

from perthoed.results.kinds import Evaluation, Inference, Result
from perthoed.results.parts import Point

KM = 1000.0
DOTS_PER_INCH = 110

# Paul Tol's "light" and "bright" schemes, which are safe for colour-blind readers.
LAYERS = (
    "#EEDD88",
    "#77AADD",
    "#FFAABB",
    "#44BB99",
    "#EE8866",
    "#99DDFF",
    "#BBCC33",
    "#AAAA00",
    "#DDDDDD",
)
BLUE = "#4477AA"
RED = "#EE6677"
GREEN = "#228833"
YELLOW = "#CCBB44"
PURPLE = "#AA3377"
GREY = "#888888"
INK = "#1a1a1a"
TEMPERATURE_SCALE = "YlOrRd"

# Boreholes are numbered in pictures up to this many.
MOST_LABELS = 40
# Boreholes closer than this share of the basin's width have one label.
LABEL_SPACING = 0.045


def layer_names(result: Result) -> list[str]:
    return [layer.name for layer in result.study.layers]


def layer_colours(result: Result) -> list[str]:
    return [LAYERS[index % len(LAYERS)] for index in range(len(result.study.layers))]


def main_points(result: Result) -> tuple[Point, ...]:
    """Return the boreholes, or after inference the readings. A check has neither."""
    if isinstance(result, Evaluation):
        return result.boreholes
    if isinstance(result, Inference):
        return result.readings
    return ()


def main_label(result: Result) -> str:
    """Return what a legend calls one of the main points."""
    return "Reading" if isinstance(result, Inference) else "Borehole"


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
    if len(points) > MOST_LABELS:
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
