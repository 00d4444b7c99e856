"""Which part of the basin the scene shows, from where, and in what round numbers."""

from dataclasses import dataclass

import numpy as np

from perthoed.numerics.arrays import FloatArray
from perthoed.report import style
from perthoed.report.style import KM
from perthoed.results.kinds import Assessment

WINDOW = (1500, 1000)
# Targets and existing wells lower the floor only if within this many depths of the boreholes.
FARTHEST_REACH = 2.5
# The box's height after exaggeration, as a share of its diagonal on the map.
HEIGHT_SHARE = 0.3


@dataclass(frozen=True)
class View:
    """A box in km, with the elevation of its floor and its vertical exaggeration."""

    bounds: FloatArray  # the low and high end of each axis
    floor: float
    stretch: int

    @property
    def scale(self) -> FloatArray:
        return np.array([1.0, 1.0, self.stretch])

    @property
    def centre(self) -> FloatArray:
        return self.bounds.mean(axis=1)

    @property
    def sides(self) -> FloatArray:
        return np.ptp(self.bounds, axis=1)

    @property
    def camera_axes(self) -> FloatArray:
        """The directions to the right, up and to the viewer, who faces the longer side."""
        is_long_northwards = self.sides[1] > 1.4 * self.sides[0]
        towards = np.array((1.0, -0.45, 0.6) if is_long_northwards else (0.45, -1.0, 0.55))
        right = np.cross((0, 0, 1), towards)
        axes = np.array([right, np.cross(towards, right), towards])
        return axes / np.linalg.norm(axes, axis=1, keepdims=True)

    @property
    def unit(self) -> tuple[str, float]:
        """The name of the labels' unit, and how many of it make a km."""
        return ("m", KM) if self.sides.max() < 2 else ("km", 1.0)

    def shows(self, elevation: float) -> bool:
        """Say whether an elevation is above the floor, or as good as on it."""
        return bool(elevation >= self.floor - 0.002 * self.sides[2])

    def length(self, kilometres: float) -> str:
        name, factor = self.unit
        return f"{number(round(kilometres * factor, 3))} {name}"

    def project(self, points: FloatArray) -> FloatArray:
        """Return how far points appear to the right of the centre and above it."""
        return ((points - self.centre) * self.scale) @ self.camera_axes[:2].T

    def shift(self, point: FloatArray, offset: FloatArray) -> FloatArray:
        """Return a point that appears an offset to the right of another and above it."""
        return point + offset @ self.camera_axes[:2] / self.scale


def choose_view(result: Assessment) -> View:
    """Return the upper part of the basin, with a floor a little below the boreholes."""
    bounds = np.array(result.extent) / KM
    bottom, top = bounds[2]
    deepest = min((point.z / KM for point in style.main_points(result)), default=bottom)
    reach = top - FARTHEST_REACH * (top - deepest)
    others = [point.z / KM for point in (*result.existing, *result.targets)]
    deepest = min([deepest, *(z for z in others if z >= reach)])
    depth = max(top - deepest, 0.001 * (top - bottom))
    step = round_step(depth / 15)
    floor = step * np.floor((top - 1.1 * depth) / step)
    # A cut along the very bottom would miss the cells.
    floor = max(floor, bottom + 0.001 * (top - bottom))
    bounds[2, 0] = max(bottom, floor - step * np.ceil(0.2 * depth / step))
    east, north, height = np.ptp(bounds, axis=1)
    wanted = HEIGHT_SHARE * np.hypot(east, north) / height
    # One significant digit makes a round exaggeration.
    return View(bounds, float(floor), max(1, round(float(f"{wanted:.1g}"))))


def round_step(least: float) -> float:
    """Return the smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** np.floor(np.log10(least))
    return next(float(power * digit) for digit in (1, 2, 5, 10) if power * digit >= 0.999 * least)


def round_ticks(low: float, high: float, most_steps: float) -> FloatArray:
    """Return evenly spaced round numbers between two ends."""
    step = round_step((high - low) / most_steps)
    return step * np.arange(np.ceil(low / step - 1e-6), np.floor(high / step + 1e-6) + 1)


def covering_ticks(low: float, high: float) -> FloatArray:
    """Return round temperatures from below `low` to above `high`, even if these are equal."""
    step = round_step(max(high - low, 0.1) / 7)
    first = np.floor(low / step)
    return step * np.arange(first, max(np.ceil(high / step), first + 1) + 1)


def number(value: float) -> str:
    """Write a number with no exponent, rounding noise or negative zero."""
    return np.format_float_positional(round(value, 7) + 0.0, trim="-")
