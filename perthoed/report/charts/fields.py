"""Draw the maps of temperature, depth and heat flow, and of their errors."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from perthoed.numerics.arrays import FloatArray
from perthoed.report import style
from perthoed.report.charts.maps import (
    draw_numbers,
    draw_points,
    draw_zones,
    label_axes,
    panel_height,
)
from perthoed.report.fields import Grid, Map, error_unit
from perthoed.report.formats import capitalised
from perthoed.report.style import KM
from perthoed.results.kinds import Assessment

PANEL_WIDTH = 3.3  # inches
NO_VALUE = "#dddddd"


def field_figure(result: Assessment, shown: Map, grid: Grid) -> Figure:
    """Map a quantity beside its uncertainty; for a design, the uncertainty before and after."""
    is_design = "std_before" in shown.bands
    figure, panels = _panels(result, capitalised(shown.title), 2, has_own_scales=not is_design)
    if is_design:
        _draw_errors(panels, result, shown, grid)
    else:
        _draw_estimate(panels, result, shown, grid)
    panels[1].set_ylabel("")
    return figure


def chance_figure(result: Assessment, shown: Map, grid: Grid) -> Figure:
    """Map the chance that a temperature reaches each isotherm."""
    title = f"Chance that the {shown.title} reaches"
    figure, panels = _panels(result, title, len(shown.chances), has_own_scales=False)
    levels = np.linspace(0, 100, 11)
    for index, (isotherm, chances) in enumerate(shown.chances.items()):
        axes = panels[index]
        image = _draw_band(axes, grid, 100 * chances, f"{isotherm:g} °C", levels, style.SCALES["%"])
        _draw_wells(axes, result)
        if index % 2:
            axes.set_ylabel("")
    _draw_scale(panels[-1], image, "Chance (%)")
    return figure


def _panels(
    result: Assessment, title: str, count: int, has_own_scales: bool
) -> tuple[Figure, list[Any]]:
    """Return panels in rows of two. Placing all by hand saves most of the time to draw them."""
    height = panel_height(result, PANEL_WIDTH)
    rows = math.ceil(count / 2)
    size = np.array([10, rows * (height + 0.9) + 0.45])
    figure = Figure(figsize=tuple(size))
    figure.suptitle(title, y=1 - 0.12 / size[1], weight="bold", parse_math=False)
    lefts = (0.8, 5.6) if has_own_scales else (1.1, 5.3)
    panels = []
    for index in range(count):
        bottom = 0.6 + (rows - 1 - index // 2) * (height + 0.9)
        place = np.array([(lefts[index % 2], bottom), (PANEL_WIDTH, height)]) / size
        axes = figure.add_axes(tuple(place.ravel()))
        # In inches, clear of the ticks' labels.
        below = ScaledTranslation(0, -0.3, figure.dpi_scale_trans)
        beside = ScaledTranslation(-0.55, 0, figure.dpi_scale_trans)
        axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + below)
        axes.yaxis.set_label_coords(0, 0.5, axes.transAxes + beside)
        panels.append(axes)
    return figure, panels


def _draw_scale(axes: Any, image: Any, label: str) -> None:
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1)), format="%g")
    bar.set_label(label)
    bar.minorticks_off()


def _draw_errors(panels: Any, result: Assessment, shown: Map, grid: Grid) -> None:
    levels = _error_levels(list(shown.bands.values()))
    for axes, title, band in zip(panels, ("Before", "After"), shown.bands.values(), strict=True):
        image = _draw_band(axes, grid, band, title, levels, style.ERROR_SCALE)
        draw_points(axes, result.existing, marker="^", s=18, color="white", edgecolor=style.INK)
    draw_zones(panels[1], result)
    panels[1].set(xlim=grid.bounds[0] / KM, ylim=grid.bounds[1] / KM)
    _draw_wells(panels[1], result)
    draw_numbers(panels[1], result)
    _draw_scale(panels[1], image, f"Standard deviation ({shown.unit})")


def _draw_estimate(panels: Any, result: Assessment, shown: Map, grid: Grid) -> None:
    bands = shown.bands
    if "mean" in bands:
        contents = {"Mean": bands["mean"], "Standard deviation": bands["std"]}
    else:
        contents = {"Median": bands["q50"], "From 10 % to 90 %": bands["q90"] - bands["q10"]}
    scales = (style.SCALES[shown.unit], style.ERROR_SCALE)
    units = (shown.unit, error_unit(shown.unit))
    for axes, (title, band), scale, unit in zip(
        panels, contents.items(), scales, units, strict=True
    ):
        levels = _error_levels(band) if scale == style.ERROR_SCALE else _levels(band)
        image = _draw_band(axes, grid, band, title, levels, scale)
        _draw_wells(axes, result)
        _draw_scale(axes, image, unit)


def _levels(values: ArrayLike) -> FloatArray:
    known = _known(values)
    low = known.min()
    high = known.max()
    # A uniform field still needs a range of levels.
    padding = (0.05 * abs(high) or 1.0) if high - low <= 1e-4 * abs(high) else 0.0
    locator = MaxNLocator(12, steps=[1, 2, 5, 10])
    return np.asarray(locator.tick_values(low - padding, high + padding))


def _error_levels(errors: ArrayLike) -> FloatArray:
    """Where the errors span decades, the levels do, so that the small ones keep their pattern."""
    known = _known(errors)
    high = known.max()
    low = max(np.quantile(known, 0.1), high / 100)
    if high <= 5 * low:
        return _levels(known)
    decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    steps = np.outer(decades, [1, 1.5, 2, 3, 5, 7]).ravel()
    return np.append(0.0, steps[np.searchsorted(steps, low) : np.searchsorted(steps, high) + 1])


def _known(values: ArrayLike) -> FloatArray:
    array = np.asarray(values, dtype=float)
    return np.zeros(1) if np.isnan(array).all() else array[~np.isnan(array)]


def _draw_band(
    axes: Any, grid: Grid, band: FloatArray, title: str, levels: FloatArray, scale: str
) -> Any:
    axes.set_facecolor(NO_VALUE)
    image = axes.imshow(
        band,
        origin="lower",
        extent=grid.bounds.ravel() / KM,
        cmap=scale,
        norm=BoundaryNorm(levels, colormaps[scale].N, clip=True),
        interpolation="bilinear",
        interpolation_stage="data",
    )
    axes.set_title(title, fontsize=10, y=1)
    label_axes(axes)
    return image


def _draw_wells(axes: Any, result: Assessment) -> None:
    points = style.main_points(result)
    size = np.clip(600 / len(points), 3, 30)
    draw_points(axes, points, s=size, color="white", edgecolor=style.INK, linewidth=0.6)
