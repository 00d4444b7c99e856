"""Vertical sections through the layers, with isotherms and boreholes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from perthoed.geology.mesh import Mesh
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.report import style
from perthoed.report.charts import new_figure
from perthoed.report.charts.maps import draw_map
from perthoed.report.charts.profile import draw_profile
from perthoed.report.sections import section
from perthoed.report.style import KM
from perthoed.results.kinds import Assessment, Check, Result
from perthoed.results.parts import Point

AXIS_NAMES = ("Easting", "Northing")
# A section shows the wells within this share of the basin's width.
NEAR = 0.02
LEGEND_COLUMNS = 4


def sections_figure(result: Assessment, mesh: Mesh, temperature: FloatArray) -> Figure:
    """Cut through the basin both ways, near as many wells as can be."""
    figure, (upper, lower) = new_figure(2, 1, height=6 + _legend_height(result))
    _draw_section(upper, result, mesh, temperature, across=1)
    _draw_section(lower, result, mesh, temperature, across=0)
    _draw_legend(figure, result)
    return figure


def check_figure(result: Check, mesh: Mesh) -> Figure:
    """Draw the candidate sites, two sections through the layers, and the prior down a column."""
    figure = Figure(figsize=(10, 15.3 + _legend_height(result)), layout="constrained")
    parts: Any = figure.subfigures(4, 1, height_ratios=[2.4, 1, 1, 1.7])
    if result.profile:
        left, right = parts[-1].subplots(1, 2, sharey=True)
        draw_profile(left, right, result, result.profile)
    upper, middle, lower = (each.subplots() for each in parts[:-1])
    draw_map(upper, result, mesh)
    _draw_section(middle, result, mesh, temperature=None, across=1)
    _draw_section(lower, result, mesh, temperature=None, across=0)
    _draw_legend(figure, result)
    return figure


def _draw_section(
    axes: Any, result: Result, mesh: Mesh, temperature: FloatArray | None, across: int
) -> None:
    """Draw a cut at one x (`across` is 0) or at one y (it is 1)."""
    along = 1 - across
    position, wells = _busiest_line(result, across)
    values = np.zeros(len(mesh.points)) if temperature is None else temperature
    triangles, layers = section(mesh, values, across, position)
    corners = triangles[..., :2] / KM

    colours = np.array(style.layer_colours(result))[layers]
    rock = PolyCollection(list(corners), facecolors=colours, antialiased=False, linewidths=0)
    axes.add_collection(rock)
    _draw_boreholes(axes, wells, along)
    axes.autoscale_view()
    axes.margins(0.01, 0.03)
    if temperature is not None and len(corners):
        floor = _floor(result, corners, layers)
        axes.set_ylim(floor, corners[..., 1].max() + 0.03 * (corners[..., 1].max() - floor))
        seen = corners[..., 1].max(axis=1) > floor
        _draw_isotherms(axes, corners[seen], triangles[seen, :, 2])

    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set(
        xlabel=f"{AXIS_NAMES[along]} (km)",
        ylabel="Elevation (km)",
        title=f"Section at {AXIS_NAMES[across].lower()} {position / KM:.5g} km",
    )


def _busiest_line(result: Result, across: int) -> tuple[float, list[Point]]:
    """Return the most central of the lines that pass the most wells, and those wells."""
    low, high = result.extent[across]
    points = style.main_points(result)
    places = np.array([(point.x, point.y)[across] for point in points])
    shares = sorted(np.linspace(0.02, 0.98, 49), key=lambda share: abs(share - 0.5))
    lines = low + (high - low) * np.array(shares)
    is_near = np.abs(places - lines[:, None]) <= NEAR * (high - low)
    best = is_near.sum(axis=1).argmax()
    return float(lines[best]), [points[index] for index in np.flatnonzero(is_near[best])]


def _floor(result: Result, corners: FloatArray, layers: IntArray) -> float:
    """Return the elevation, in km, below which the lowest layer alone goes on."""
    elevations = corners[..., 1]
    top = elevations.max()
    deepest = min(point.z for point in style.main_points(result)) / KM
    boundary = elevations[layers < layers.max()].min(initial=top)
    return float(max(top - max(2.5 * (top - deepest), 1.15 * (top - boundary)), elevations.min()))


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
        levels=MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]).tick_values(
            temperatures.min(), temperatures.max()
        ),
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


def _legend_height(result: Result) -> float:
    return 0.22 * math.ceil(len(result.study.layers) / LEGEND_COLUMNS)


def _draw_legend(figure: Figure, result: Result) -> None:
    swatches = [Patch(color=colour) for colour in style.layer_colours(result)]
    # The space keeps matplotlib from hiding a name that starts with an underscore.
    labels = [f" {name[:50]}" for name in style.layer_names(result)]
    legend = figure.legend(
        swatches,
        labels,
        loc="outside lower center",
        ncols=min(len(labels), LEGEND_COLUMNS),
        frameon=False,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)  # a name is never a formula
