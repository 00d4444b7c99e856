"""What surrounds the scene: its camera, axes, legend, colour bar and caption."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyvista

from perthoed.numerics.arrays import FloatArray
from perthoed.report import style
from perthoed.report.scene_view import WINDOW, View, number, round_ticks

# Sizes are in pixels.
FONT_SIZE = 22
MARGIN = 24
# Room for labels to the left of the box and below it, and to its right and above it.
ROOM_BEFORE = (115, 130)
ROOM_AFTER = (110, 55)
LEGEND_HEIGHT = 890
LEGEND_ROWS = 52
LEGEND_WIDTH = 460
TICK_LENGTH = 9
TEMPERATURE_BAR = (1030, 44, 420, 22)  # left, bottom, width and height


class LegendEntry(NamedTuple):
    label: str
    colour: str
    is_dot: bool = False


def place_camera(plotter: Any, view: View, legend_size: FloatArray) -> float:
    """Fit the box beside the legend, and return a pixel's size in km."""
    window = np.array(WINDOW)
    high = window - ROOM_AFTER
    corners = view.project(np.array(list(product(*view.bounds))))
    upper_left_edge = corners[[1, 3]]  # the top of the western side
    # A short legend fits in the empty corner above that edge.
    for left in np.linspace(0, legend_size[0], 8):
        low = np.add(ROOM_BEFORE, (left, 0))
        pixel = float((np.ptp(corners, axis=0) / (high - low)).max())
        edge = upper_left_edge / pixel + (low + high) / 2
        if np.interp(legend_size[0], *edge.T) + 2 * FONT_SIZE < window[1] - legend_size[1]:
            break
    focus = view.centre * view.scale
    distance = 4 * np.linalg.norm(view.sides * view.scale)
    plotter.camera_position = [focus + distance * view.camera_axes[2], focus, (0, 0, 1)]
    # Without perspective, equal depths are equally long.
    plotter.camera.enable_parallel_projection()
    plotter.camera.parallel_scale = pixel * window[1] / 2
    plotter.camera.SetWindowCenter(*(1 - (low + high) / window))
    return pixel


def add_axes(plotter: Any, view: View, pixel: float) -> None:
    """Label three near edges of the box. VTK's own axes cannot start at a round number."""
    (west, east), (south, _), (base, _) = view.bounds
    unit, factor = view.unit
    lines = []
    for axis, title, corner, outwards in (
        (0, "Easting", (west, south, base), (0, -1, 0)),
        (1, "Northing", (east, south, base), (1, 0, 0)),
        (2, "Elevation", (west, south, base), -view.camera_axes[0]),
    ):
        ends = np.array([corner, corner])
        ends[:, axis] = view.bounds[axis]
        along = np.diff(view.project(ends), axis=0)[0] / pixel
        tick = view.camera_axes[:2] @ outwards
        tick /= np.linalg.norm(tick)
        low, high = view.bounds[axis] * factor
        digits = max(len(number(value)) for value in round_ticks(low, high, 8))
        label_size = np.array([0.6 * FONT_SIZE * digits, FONT_SIZE])
        steps = np.clip((np.abs(along) / (label_size + 18)).max(), 2, 8)
        lines.append(ends)
        for value in round_ticks(low, high, steps):
            point = ends[0].copy()
            point[axis] = value / factor
            lines.append(np.array([point, view.shift(point, TICK_LENGTH * pixel * tick)]))
            offset = tick * (TICK_LENGTH + 7 + label_size / 2)
            add_label(plotter, view, view.shift(point, pixel * offset), number(value))
        across = np.array([along[1], -along[0]]) / np.linalg.norm(along)
        across *= np.sign(across @ tick)
        room = np.abs(across) @ label_size + TICK_LENGTH + FONT_SIZE + 8
        place = view.shift(ends.mean(axis=0), pixel * room * across)
        label = add_label(plotter, view, place, f"{title} ({unit})")
        label.prop.orientation = 90 if axis == 2 else np.degrees(np.arctan2(along[1], along[0]))
    add_lines(plotter, np.array(lines), style.INK)


def add_lines(plotter: Any, ends: FloatArray, colour: str) -> None:
    """Draw a thin line between each pair of points."""
    lines = pyvista.line_segments_from_points(ends.reshape(-1, 3))
    plotter.add_mesh(lines, color=colour, line_width=1.5, lighting=False)


def add_label(plotter: Any, view: View, point: FloatArray, text: str) -> Any:
    """Centre text on a point of the basin, in front of everything."""
    label = _add_text(plotter, text, FONT_SIZE)
    label.prop.justification_horizontal = "center"
    label.GetPositionCoordinate().SetCoordinateSystemToWorld()
    # Text does not follow the scene's scale.
    label.GetPositionCoordinate().SetValue(*(point * view.scale))
    return label


def add_caption(plotter: Any, text: str) -> None:
    _write(plotter, text, 18, MARGIN, MARGIN + 6)


def add_temperature_bar(plotter: Any, ticks: FloatArray) -> None:
    """Show the colours of the mesh that was added last, which span the ticks."""
    left, bottom, width, height = TEMPERATURE_BAR
    bar = plotter.add_scalar_bar(
        "",
        vertical=False,
        position_x=left / WINDOW[0],
        position_y=bottom / WINDOW[1],
        width=width / WINDOW[0],
        height=height / WINDOW[1],
    )
    bar.SetBarRatio(1)
    # VTK's own labels slip onto the bar in some scenes.
    bar.DrawTickLabelsOff()
    places = np.linspace(left, left + width, len(ticks)).tolist()
    texts = [(number(tick), x, bottom - 16) for tick, x in zip(ticks, places, strict=True)]
    texts.append(("Temperature (°C)", left + width / 2, bottom + height + 18))
    for text, x, y in texts:
        _write(plotter, text, 20, x, y).prop.justification_horizontal = "center"


def add_legend(plotter: Any, entries: list[LegendEntry]) -> FloatArray:
    """List entries at the upper left, in columns if needed. Return the width and height taken."""
    columns = -(-len(entries) // LEGEND_ROWS)
    rows = -(-len(entries) // columns)
    row_height = min(32, LEGEND_HEIGHT / rows)
    font_size = min(FONT_SIZE, round(0.8 * row_height))
    letter_width = 0.56 * font_size
    letters = max(4, int(min(LEGEND_WIDTH / columns, 340) / letter_width) - 3)
    labels = [_shorten(entry.label, letters) for entry in entries]
    column_width = letter_width * (max(map(len, labels)) + 3)
    for index, (label, entry) in enumerate(zip(labels, entries, strict=True)):
        left = MARGIN + index // rows * column_width
        height = WINDOW[1] - MARGIN - (index % rows + 0.5) * row_height
        swatch = _write(plotter, "•" if entry.is_dot else "H", font_size, left, height)
        swatch.prop.color = entry.colour
        swatch.prop.bold = entry.is_dot
        # A letter on a ground of its own colour is a swatch that keeps the size of the text.
        swatch.prop.background_color = entry.colour
        swatch.prop.background_opacity = 0 if entry.is_dot else 1
        _write(plotter, label, font_size, left + 1.2 * font_size, height)
    return MARGIN + np.array([columns * column_width, rows * row_height])


def _shorten(name: str, letters: int) -> str:
    # VTK would read text between dollar signs, or with a bar, as mathematics.
    name = " ".join(name.replace("$", "S").replace("|", "/").split())
    if len(name) <= letters:
        return name
    # Names of sublayers tend to differ at their ends.
    tail = letters // 3
    return f"{name[: letters - tail - 2]}...{name[-tail:]}"


def _write(plotter: Any, text: str, size: int, left: float, height: float) -> Any:
    """Write at a place in the window, which is kept if the window is resized."""
    label = _add_text(plotter, text, size)
    label.GetPositionCoordinate().SetCoordinateSystemToNormalizedViewport()
    label.GetPositionCoordinate().SetValue(left / WINDOW[0], height / WINDOW[1])
    return label


def _add_text(plotter: Any, text: str, size: int) -> Any:
    label = pyvista.Text(text)
    label.prop.font_size = size
    label.prop.color = style.INK
    label.prop.justification_vertical = "center"
    plotter.add_actor(label, reset_camera=False, render=False)
    return label
