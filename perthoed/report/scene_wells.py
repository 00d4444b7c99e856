"""The scene's boreholes, wells and targets, and the boreholes' numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista

from perthoed.numerics.arrays import FloatArray
from perthoed.report import style
from perthoed.report.scene_frame import FONT_SIZE, LegendEntry, add_label, add_lines
from perthoed.report.scene_view import View
from perthoed.report.style import KM
from perthoed.results.kinds import Assessment, Inference
from perthoed.results.parts import Point

# A borehole's radius as a share of the box's diagonal. It shrinks for more wells than FEW_WELLS.
RADIUS_SHARE = 0.0042
FEW_WELLS = 15
# More dots than this would merge with the wells that they are on.
MOST_READINGS = 1000
# Points of one name are in one deviated well if they are within this many depths on the map.
WIDEST_DEVIATION = 3
# A well's head is a collar: the height and width of each of its rings, in radii.
COLLAR = np.array([(1.0, 0.0), (1.0, 2.1), (0.0, 2.1), (0.0, 1.0)])
LIGHTING = {"ambient": 0.5, "diffuse": 0.6, "specular": 0.3, "specular_power": 12}


def add_wells(plotter: Any, view: View, result: Assessment) -> list[LegendEntry]:
    """Draw each group of points, and return their entries for the legend."""
    points = style.main_points(result)
    is_measured = isinstance(result, Inference)
    entries = []
    for label, group, colour, thickness in (
        ("Well" if is_measured else "Borehole", points, style.INK, 1.0),
        ("Existing well", result.existing, style.GREY, 0.7),
    ):
        if group:
            _add_tubes(plotter, view, group, colour, thickness)
            entries.append(LegendEntry(label, colour))
    if is_measured and len(points) <= MOST_READINGS:
        size = 17 * max(0.4, _thinning(len(wells(points))))
        entries += _add_dots(plotter, view, points, "Reading", style.PURPLE, size)
    size = 8 if len(result.targets) <= 200 else 4
    entries += _add_dots(plotter, view, result.targets, "Target", style.GREEN, size)
    return entries


def wells(points: Sequence[Point]) -> list[list[int]]:
    """Return the indices of the points in each well: those at one place, or of one name."""
    groups: list[list[int]] = []
    by_place: dict[tuple[float, float], list[int]] = {}
    by_name: dict[str, list[int]] = {}
    for index, point in enumerate(points):
        well = by_place.get((point.x, point.y), [])
        if not well and point.name in by_name:
            other = points[by_name[point.name][-1]]
            distance = np.hypot(point.x - other.x, point.y - other.y)
            if distance <= WIDEST_DEVIATION * max(point.depth, other.depth):
                well = by_name[point.name]
        if not well:
            groups.append(well)
        well.append(index)
        by_place[point.x, point.y] = well
        if point.name:
            by_name[point.name] = well
    return groups


def _courses(view: View, points: Sequence[Point]) -> list[FloatArray]:
    """Return each well's course in km, from its head to its bottom or to the floor."""
    courses = []
    for well in wells(points):
        downwards = sorted((points[index] for index in well), key=lambda point: -point.z)
        course = np.vstack([np.array(style.wellhead(downwards[0])) / KM, _places(downwards)])
        if not np.ptp(course[:, :2], axis=0).any():
            course = course[[0, -1]]
        course[:, 2] = course[:, 2].clip(min=view.floor)
        courses.append(course)
    return courses


def well_bottoms(view: View, result: Assessment) -> FloatArray:
    """Return the lowest point that is drawn of each well, in km."""
    groups = (style.main_points(result), result.existing)
    return np.array([course[-1] for group in groups for course in _courses(view, group)])


def _places(points: Sequence[Point]) -> FloatArray:
    return np.array([(point.x, point.y, point.z) for point in points]).reshape(-1, 3) / KM


def _thinning(well_count: int) -> float:
    return float(np.clip(np.sqrt(FEW_WELLS / well_count), 0.2, 1))


def _add_tubes(
    plotter: Any, view: View, points: Sequence[Point], colour: str, thickness: float
) -> None:
    courses = _courses(view, points)
    diagonal = np.linalg.norm(view.sides * view.scale)
    radius = RADIUS_SHARE * diagonal * thickness * _thinning(len(courses))
    angles = np.linspace(0, 2 * np.pi, 17)
    circle = radius * np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    collar = np.outer(COLLAR[:, 0], (0, 0, radius / view.stretch))
    rings = []
    for course in courses:
        centres = np.vstack([course[0] + collar, course[1:], course[-1]])
        widths = np.concatenate([COLLAR[:, 1], np.ones(len(course) - 1), [0]])
        rings.append(centres[:, None] + widths[:, None, None] * circle)
    vertices = np.concatenate(rings)
    index = np.arange(vertices.size // 3).reshape(vertices.shape[:2])
    faces = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
    # One well's last ring is not joined to the next well's first.
    faces = np.delete(faces, np.cumsum([len(well) for well in rings[:-1]], dtype=int) - 1, axis=0)
    tubes = pyvista.PolyData.from_regular_faces(vertices.reshape(-1, 3), faces.reshape(-1, 4))
    plotter.add_mesh(tubes, color=colour, **LIGHTING)
    if len(courses) <= style.MOST_LABELS:
        _add_plumb_lines(plotter, view, np.array([course[-1] for course in courses]), radius)


def _add_plumb_lines(plotter: Any, view: View, bottoms: FloatArray, radius: float) -> None:
    """Dash a line down to a cross on the floor, which shows where on the map a well is."""
    lines: list[Any] = []
    for x, y, z in bottoms:
        levels = np.arange(z, view.floor, -1.2 * radius / view.stretch)
        lines += [(x, y, level) for level in levels[: len(levels) // 2 * 2]]
        foot = np.array([x, y, view.floor + 0.2 * radius / view.stretch])
        lines += list(foot + 2 * radius * np.array([(-1, 0, 0), (1, 0, 0), (0, -1, 0), (0, 1, 0)]))
    add_lines(plotter, np.array(lines), "#555555")


def _add_dots(
    plotter: Any, view: View, points: Sequence[Point], label: str, colour: str, size: float
) -> list[LegendEntry]:
    """Draw the points that are in the box. Return their entry for the legend if there are any."""
    places = _places([point for point in points if view.shows(point.z / KM)])
    if not len(places):
        return []
    plotter.add_points(
        places, color=colour, point_size=size, render_points_as_spheres=True, ambient=0.4
    )
    return [LegendEntry(label, colour, is_dot=True)]


def add_numbers(plotter: Any, view: View, result: Assessment, pixel: float) -> None:
    """Number each well beside its head, where the number covers least."""
    points = style.main_points(result)
    if not 0 < len(points) <= style.MOST_LABELS:
        return
    ends = np.array([course[[0, -1]] for course in _courses(view, points)])
    heads, bottoms = ends[:, 0], ends[:, 1]
    tops = view.project(heads) / pixel
    tubes = np.linspace(tops, view.project(bottoms) / pixel, 12).reshape(-1, 2)
    # The centre and half sides of each rectangle to keep clear, in pixels.
    taken = np.column_stack([tubes, np.full_like(tubes, 9)])
    angles = np.radians([90, 50, 130, 10, 170, -30, 210])
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    leaders = []
    for well, head, top in zip(wells(points), heads, tops, strict=True):
        text = _numbers(well)
        half = np.array([0.32 * FONT_SIZE * len(text) + 5, 0.5 * FONT_SIZE + 4])
        offsets = np.concatenate([directions * (half + gap) for gap in (18, 42, 66, 95)])
        overlaps = half + taken[:, 2:] - np.abs((top + offsets)[:, None] - taken[:, :2])
        covered = overlaps.clip(min=0).prod(axis=2)
        # Covering a number is far worse than covering a tube.
        covered[:, len(tubes) :] *= 20
        covered = covered.sum(axis=1)
        # A number must not seem to belong to a neighbour.
        nearest = np.linalg.norm((top + offsets)[:, None] - tops, axis=2).min(axis=1)
        lengths = np.linalg.norm(offsets, axis=1)
        offset = offsets[np.argmin(covered + 5 * (lengths - nearest) + np.arange(len(offsets)))]
        taken = np.vstack([taken, [*(top + offset), *half]])
        place = view.shift(head, pixel * offset)
        label = add_label(plotter, view, place, f" {text} ")
        label.prop.bold = True
        label.prop.background_color = "white"
        label.prop.background_opacity = 1
        label.prop.show_frame = True
        label.prop.frame_color = style.GREY
        leaders.append([head, place])
    add_lines(plotter, np.array(leaders), style.INK)


def _numbers(indices: list[int]) -> str:
    """Write indices counted from 1, with three or more in a row as a range."""
    if len(indices) > 2 and indices[-1] - indices[0] == len(indices) - 1:
        return f"{indices[0] + 1}-{indices[-1] + 1}"
    return ", ".join(str(index + 1) for index in indices)
