"""Colours and scales that all pictures share."""

import numpy as np

from perthoed.report import Record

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
BLUE, RED, GREEN, PURPLE, GREY, INK = (
    "#4477AA",
    "#EE6677",
    "#228833",
    "#AA3377",
    "#888888",
    "#1a1a1a",
)
# Boreholes are numbered in pictures up to this many.
MOST_LABELS = 40


def layer_colour(index: int) -> str:
    return LAYERS[index % len(LAYERS)]


def layer_names(record: Record) -> list[str]:
    return [layer["name"] for layer in record["study"]["layers"]]


def main_points(record: Record) -> list[Record]:
    """Return the boreholes, or after inference the readings."""
    points: list[Record] = record.get("boreholes") or record.get("readings", [])
    return points


def exaggeration(record: Record) -> int:
    """Return a whole vertical exaggeration that makes the basin about a third as high as wide."""
    sizes = np.ptp(record["extent"], axis=1)
    return max(1, round(0.3 * sizes[:2].max() / sizes[2]))


def label_groups(record: Record) -> list[tuple[Record, str]]:
    """Return a borehole and a label for each cluster of boreholes whose numbers would overlap."""
    points, near = main_points(record), 0.045 * np.ptp(record["extent"], axis=1)[:2].max()
    groups: list[tuple[Record, list[str]]] = []
    for number, point in enumerate(points if len(points) <= MOST_LABELS else [], start=1):
        for leader, numbers in groups:
            if np.hypot(point["x"] - leader["x"], point["y"] - leader["y"]) < near:
                numbers.append(str(number))
                break
        else:
            groups.append((point, [str(number)]))
    return [(leader, ", ".join(numbers)) for leader, numbers in groups]
