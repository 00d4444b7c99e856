"""Maps of the sites."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from perthoed.geology.mesh import Mesh
from perthoed.numerics.arrays import FloatArray
from perthoed.report import style
from perthoed.report.style import KM
from perthoed.results.kinds import Check, Result
from perthoed.results.parts import Matrix, Point

GROUND_POINTS = 80
FEW_TARGETS = 12


def draw_map(axes: Any, result: Result, mesh: Mesh) -> None:
    """Draw the ground, the zones and every kind of point, with a legend."""
    extent = np.array(result.extent) / KM
    _draw_ground(axes, mesh, extent)
    draw_zones(axes, result)
    if isinstance(result, Check):
        _draw_sites(axes, result.sites)
    draw_points(
        axes,
        result.existing,
        marker="^",
        s=26,
        color="white",
        edgecolor=style.INK,
        label="Existing well",
    )
    star = 120 if len(result.targets) <= FEW_TARGETS else 20
    draw_points(axes, result.targets, marker="*", s=star, color=style.GREEN, label="Target")
    _draw_main_points(axes, result)
    draw_numbers(axes, result)

    west, east = extent[0]
    south, north = extent[1]
    margin = 0.03 * max(east - west, north - south)
    axes.set_xlim(west - margin, east + margin)
    axes.set_ylim(south - margin, north + margin)
    label_axes(axes)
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


def draw_zones(axes: Any, result: Result) -> None:
    _draw_polygons(
        axes, result.included, "May be drilled", fill=False, color=style.BLUE, linewidth=2
    )
    red = {"facecolor": style.RED + "55", "edgecolor": style.RED}  # translucent
    _draw_polygons(axes, result.excluded, "Excluded", hatch="///", **red)


def _draw_polygons(
    axes: Any, polygons: Sequence[Sequence[Matrix]], label: str, **look: Any
) -> None:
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
        (shallow, style.YELLOW, "D", 28),
        (deep, style.BLUE, "o", 45),  # on top, since a well is as deep as its deepest reading
    ):
        if not group:
            continue
        label = f"{style.main_label(result)}, {_depth_range(group)} m"
        area = size * np.clip(100 / len(points), 0.25, 1)
        draw_points(
            axes, group, s=area, marker=marker, color=colour, edgecolor=style.INK, label=label
        )


def _depth_range(points: Sequence[Point]) -> str:
    least = min(point.depth for point in points)
    greatest = max(point.depth for point in points)
    if least == greatest:
        return f"{least:.4g}"
    return f"{least:.4g} to {greatest:.4g}"


def draw_numbers(axes: Any, result: Result) -> None:
    for point, text in style.label_groups(result):
        axes.annotate(
            text,
            (point.x / KM, point.y / KM),
            xytext=(0, 11),
            textcoords="offset points",
            horizontalalignment="center",
            weight="bold",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )


def draw_points(axes: Any, points: Sequence[Point], **options: Any) -> None:
    if not points:
        return
    x = [point.x / KM for point in points]
    y = [point.y / KM for point in points]
    axes.scatter(x, y, zorder=3, **options)


def panel_height(result: Result, width: float) -> float:
    """Return the height of a map of the basin that is at most so wide, in inches."""
    east, north = np.ptp(result.extent[:2], axis=1)
    return float(np.clip(width * north / east, 1.5, 5.5))


def label_axes(axes: Any) -> None:
    axes.set(xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
