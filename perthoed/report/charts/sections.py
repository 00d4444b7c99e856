"""Vertical sections through the layers, with isotherms and boreholes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from perthoed.arrays import FloatArray
from perthoed.geology.mesh import Mesh
from perthoed.report import style
from perthoed.report.charts import new_figure
from perthoed.report.charts.maps import draw_map
from perthoed.report.sections import section
from perthoed.report.style import KM
from perthoed.results.kinds import Assessment, Check, Result
from perthoed.results.parts import Point

AXIS_NAMES = ("Easting", "Northing")


def sections_figure(result: Assessment, mesh: Mesh, temperature: FloatArray) -> Figure:
    """Cut through the basin's centre both ways."""
    figure, (upper, lower) = new_figure(2, 1, height=6.2)
    _draw_section(upper, result, mesh, temperature, across=1)
    _draw_section(lower, result, mesh, temperature, across=0)
    _draw_legend(figure, result)
    return figure


def check_figure(result: Check, mesh: Mesh) -> Figure:
    """Draw the candidate sites above two sections through the layers."""
    figure, (upper, middle, lower) = new_figure(3, 1, height=11.5, height_ratios=[2.6, 1, 1])
    draw_map(upper, result, mesh)
    _draw_section(middle, result, mesh, temperature=None, across=1)
    _draw_section(lower, result, mesh, temperature=None, across=0)
    _draw_legend(figure, result)
    return figure


def _draw_section(
    axes: Any, result: Result, mesh: Mesh, temperature: FloatArray | None, across: int
) -> None:
    """Draw the cut through the middle of x (`across` is 0) or of y (it is 1)."""
    along = 1 - across
    position = float(np.mean(result.extent[across]))
    values = np.zeros(len(mesh.points)) if temperature is None else temperature
    triangles, layers = section(mesh, values, across, position)
    corners = triangles[..., :2] / KM

    colours = np.array(style.layer_colours(result))[layers]
    rock = PolyCollection(list(corners), facecolors=colours, antialiased=False, linewidths=0)
    axes.add_collection(rock)
    if temperature is not None:
        _draw_isotherms(axes, corners, triangles[..., 2])
    _draw_boreholes(axes, style.main_points(result), along)

    axes.autoscale_view()
    axes.margins(0.01, 0.03)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set(
        xlabel=f"{AXIS_NAMES[along]} (km)",
        ylabel="Elevation (km)",
        title=f"Section at {AXIS_NAMES[across].lower()} {position / KM:.5g} km",
    )


def _draw_isotherms(axes: Any, corners: FloatArray, temperatures: FloatArray) -> None:
    """Contour the temperatures, shape (triangles, 3), at corners of shape (triangles, 3, 2)."""
    if len(corners) == 0 or np.ptp(temperatures) == 0:
        return
    # Corners are merged, so that isotherms come out as whole lines. As complex numbers they sort.
    positions = corners.reshape(-1, 2).round(7) @ [1, 1j]
    nodes, first, numbers = np.unique(positions, return_index=True, return_inverse=True)
    triangles = numbers.reshape(-1, 3)
    has_area = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    lines = axes.tricontour(
        nodes.real,
        nodes.imag,
        triangles[has_area],
        temperatures.ravel()[first],
        levels=6,
        colors="#555555",
        linewidths=0.6,
    )
    axes.clabel(lines, fmt="%g °C", fontsize=8)


def _draw_boreholes(axes: Any, points: Sequence[Point], along: int) -> None:
    """Project boreholes onto a section that runs along x (0) or y (1)."""
    if not points:
        return
    positions = np.array([(point.x, point.y) for point in points])[:, along] / KM
    bottoms = np.array([point.z for point in points]) / KM
    depths = np.array([point.depth for point in points]) / KM
    axes.vlines(positions, bottoms, bottoms + depths, color=style.INK, linewidth=1.2)
    axes.scatter(positions, bottoms, s=10, color=style.INK)


def _draw_legend(figure: Figure, result: Result) -> None:
    swatches = [Patch(color=colour) for colour in style.layer_colours(result)]
    # The space keeps matplotlib from hiding a name that starts with an underscore.
    labels = [f" {name[:50]}" for name in style.layer_names(result)]
    legend = figure.legend(
        swatches,
        labels,
        loc="outside lower center",
        ncols=min(len(labels), 4),
        frameon=False,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)  # a name is never a formula
