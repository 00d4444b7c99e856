"""Maps of the sites, and of the heat flux."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator

from perthoed.arrays import FloatArray
from perthoed.geology.mesh import Mesh
from perthoed.report import style, wording
from perthoed.report.charts import new_figure
from perthoed.report.fields import FluxMaps
from perthoed.report.style import KM
from perthoed.results.kinds import Assessment, Check, Inference, Result
from perthoed.results.parts import Matrix, Point

GROUND_POINTS = 80


def map_figure(result: Assessment, mesh: Mesh) -> Figure:
    figure, (axes,) = new_figure(1, 1, height=6.5)
    draw_map(axes, result, mesh)
    return figure


def uncertainty_figure(result: Assessment, maps: FluxMaps) -> Figure:
    """Map the flux's standard deviation, before and after."""
    figure, (left, right) = new_figure(1, 2, height=4.5)
    figure.suptitle(wording.assumption(result).capitalize())
    label = "Std of the basal heat flux (mW/m²)"
    _draw_field(left, maps, maps.std_before, "Before", label, "cividis")
    _draw_field(right, maps, maps.std_after, "After", label, "cividis")
    _draw_points(right, style.main_points(result), color="white", edgecolor=style.INK, s=22)
    return figure


def flux_figure(result: Inference, maps: FluxMaps) -> Figure:
    """Map the inferred flux and its standard deviation."""
    figure, (left, right) = new_figure(1, 2, height=4.5)
    figure.suptitle(wording.assumption(result).capitalize())
    _draw_field(left, maps, maps.mean, "Basal heat flux", "Posterior mean (mW/m²)", "inferno")
    label = "Standard deviation (mW/m²)"
    _draw_field(right, maps, maps.std_after, "Its uncertainty", label, "cividis")
    for axes in (left, right):
        _draw_points(axes, result.readings, color="white", edgecolor=style.INK, s=14, linewidth=0.6)
    return figure


def draw_map(axes: Any, result: Result, mesh: Mesh) -> None:
    """Draw the ground, the zones and every kind of point, with a legend."""
    extent = np.array(result.extent) / KM
    _draw_ground(axes, mesh, extent)
    _draw_zones(axes, result.included, "May be drilled", fill=False, color=style.BLUE, linewidth=2)
    red = {"facecolor": style.RED + "55", "edgecolor": style.RED}  # translucent
    _draw_zones(axes, result.excluded, "Excluded", hatch="///", **red)
    if isinstance(result, Check):
        _draw_sites(axes, result.sites)
    _draw_points(
        axes,
        result.existing,
        marker="^",
        s=26,
        color="white",
        edgecolor=style.INK,
        label="Existing well",
    )
    _draw_points(axes, result.targets, marker="*", s=120, color=style.GREEN, label="Target")
    _draw_main_points(axes, result)
    _draw_numbers(axes, result)

    west, east = extent[0]
    south, north = extent[1]
    margin = 0.03 * max(east - west, north - south)
    axes.set_xlim(west - margin, east + margin)
    axes.set_ylim(south - margin, north + margin)
    _label_axes(axes)
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)


def _draw_ground(axes: Any, mesh: Mesh, extent: FloatArray) -> None:
    """Shade the ground by its elevation. `extent` is in km."""
    west, east = extent[0]
    south, north = extent[1]
    eastings = np.linspace(west, east, GROUND_POINTS)
    northings = np.linspace(south, north, GROUND_POINTS)
    x, y = np.meshgrid(eastings, northings)
    ground = mesh.ground(np.column_stack([x.ravel(), y.ravel()]) * KM).reshape(x.shape)
    relief = np.nanmax(ground) - np.nanmin(ground)
    if relief > 1e-6:
        shading = axes.contourf(x, y, ground, 12, cmap="Greys", alpha=0.45)
        axes.figure.colorbar(shading, label="Ground elevation (m)", shrink=0.45, anchor=(0, 0))
    else:
        footprint = np.where(np.isnan(ground), np.nan, 0.0)
        axes.contourf(x, y, footprint, [-1, 1], colors="#f1f1f1")


def _draw_zones(axes: Any, polygons: Sequence[Sequence[Matrix]], label: str, **look: Any) -> None:
    for index, polygon in enumerate(polygons):
        rings = [Outline(np.array(ring) / KM, closed=True) for ring in polygon]
        outline = Outline.make_compound_path(*rings)
        axes.add_patch(PathPatch(outline, label=label if index == 0 else None, **look))


def _draw_sites(axes: Any, sites: Matrix) -> None:
    if not sites:
        return
    x, y = np.array(sites).T / KM
    size = np.clip(6000 / len(sites), 0.5, 20)
    axes.scatter(x, y, s=size, linewidth=0, color=style.BLUE, label="Candidate site")


def _draw_main_points(axes: Any, result: Result) -> None:
    """Draw the deep and the shallow boreholes, or readings, with different markers."""
    points = style.main_points(result)
    if not points:
        return
    depths = [point.depth for point in points]
    middle = (min(depths) + max(depths)) / 2
    deep = [point for point in points if point.depth >= middle]
    shallow = [point for point in points if point.depth < middle]
    for group, colour, marker, size in (
        (deep, style.BLUE, "o", 45),
        (shallow, style.YELLOW, "D", 28),
    ):
        if not group:
            continue
        label = f"{style.main_label(result)}, {_depth_range(group)} m"
        _draw_points(
            axes, group, s=size, marker=marker, color=colour, edgecolor=style.INK, label=label
        )


def _depth_range(points: Sequence[Point]) -> str:
    least = min(point.depth for point in points)
    greatest = max(point.depth for point in points)
    if least == greatest:
        return f"{least:.4g}"
    return f"{least:.4g} to {greatest:.4g}"


def _draw_numbers(axes: Any, result: Result) -> None:
    for point, text in style.label_groups(result):
        axes.annotate(
            text,
            (point.x / KM, point.y / KM),
            xytext=(0, 11),
            textcoords="offset points",
            horizontalalignment="center",
            weight="bold",
        )


def _draw_points(axes: Any, points: Sequence[Point], **options: Any) -> None:
    if not points:
        return
    x = [point.x / KM for point in points]
    y = [point.y / KM for point in points]
    axes.scatter(x, y, zorder=3, **options)


def _draw_field(
    axes: Any, field: FluxMaps, values: FloatArray, title: str, label: str, colour_map: str
) -> None:
    """Fill the contours of `values`, which lie on the grid of `field`."""
    low = np.nanmin(values)
    high = np.nanmax(values)
    # A uniform field still needs a range of levels.
    is_uniform = high - low <= 1e-6 * abs(high)
    padding = 0.05 * abs(high) + 1e-12 if is_uniform else 0
    levels = MaxNLocator(10).tick_values(low - padding, high + padding)
    contours = axes.contourf(field.x / KM, field.y / KM, values, levels, cmap=colour_map)
    axes.figure.colorbar(contours, label=label, shrink=0.9)
    axes.set_title(title)
    _label_axes(axes)


def _label_axes(axes: Any) -> None:
    axes.set(xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
    axes.ticklabel_format(useOffset=False, style="plain")
