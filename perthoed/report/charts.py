"""The flat pictures of a result. They use no pyplot, so they need no screen."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator

from perthoed.arrays import FloatArray
from perthoed.geology.mesh import Mesh
from perthoed.report import Record, style
from perthoed.report.flux import flux_field
from perthoed.report.sections import section

KM = 1000.0


def new_figure(
    rows: int, columns: int, height: float, width: float = 10, **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def map_figure(record: Record, mesh: Mesh) -> Figure:
    figure, (axes,) = new_figure(1, 1, 6.5)
    _draw_map(axes, record, mesh)
    return figure


def sections_figure(record: Record, mesh: Mesh, temperature: FloatArray) -> Figure:
    figure, panels = new_figure(2, 1, 6.2)
    _draw_sections(figure, panels, record, mesh, temperature)
    return figure


def check_figure(record: Record, mesh: Mesh) -> Figure:
    """The candidate sites above two sections through the layers."""
    figure, panels = new_figure(3, 1, 11.5, height_ratios=[2.6, 1, 1])
    _draw_map(panels[0], record, mesh)
    _draw_sections(figure, panels[1:], record, mesh, None)
    return figure


def uncertainty_figure(record: Record, mesh: Mesh) -> Figure:
    """Maps of the flux's standard deviation, before and after."""
    figure, panels = new_figure(1, 2, 4.3)
    for axes, belief, title in zip(
        panels,
        ("before" if "before" in record else "prior", "posterior"),
        ("Before", "After"),
        strict=True,
    ):
        x, y, _, std = flux_field(record, mesh, belief)
        _draw_field(axes, x, y, std, title, "Std of the basal heat flux (mW/m²)", "cividis")
    _draw_points(panels[1], style.main_points(record), color="white", edgecolor=style.INK, s=22)
    return figure


def flux_figure(record: Record, mesh: Mesh) -> Figure:
    """Maps of the inferred flux and its standard deviation."""
    figure, panels = new_figure(1, 2, 4.3)
    x, y, mean, std = flux_field(record, mesh, "posterior")
    _draw_field(panels[0], x, y, mean, "Basal heat flux", "Posterior mean (mW/m²)", "inferno")
    _draw_field(panels[1], x, y, std, "Its uncertainty", "Standard deviation (mW/m²)", "cividis")
    for axes in panels:
        _draw_points(
            axes, record["readings"], color="white", edgecolor=style.INK, s=14, linewidth=0.6
        )
    return figure


def gain_figure(record: Record) -> Figure:
    """The uncertainty left against boreholes and cost, and what dropping each would lose."""
    steps = [record["before"] | {"boreholes": 0, "cost": 0}, *record["history"]]
    scales = {"boreholes": ("Boreholes drilled (number)", 1.0)}
    if record["cost"]:
        scales["cost"] = (
            ("Cost (millions)", 1e6) if record["cost"] > 1e6 else ("Cost (study's currency)", 1.0)
        )
    figure, panels = new_figure(1, len(scales) + 1, 3.6)
    for axes, (key, (label, unit)) in zip(panels, scales.items(), strict=False):
        x = [step[key] / unit for step in steps]
        axes.plot(
            x,
            [step["flux_std"] for step in steps],
            "o-",
            color=style.BLUE,
            label="Reference conductivities",
        )
        if record["configurations"] > 1:
            axes.plot(
                x,
                [step["flux_std_worst"] for step in steps],
                "s--",
                color=style.RED,
                ms=4,
                label="Least favourable",
            )
        axes.set(xlabel=label, ylabel="Flux uncertainty left (mW/m²)", ylim=(0, None))
    panels[0].legend(fontsize=8)
    losses = [
        hole["flux_std_without"] - record["posterior"]["flux_std"] for hole in record["boreholes"]
    ]
    panels[-1].bar(range(1, len(losses) + 1), losses, color=style.BLUE)
    panels[-1].set(xlabel="Borehole dropped (number)", ylabel="Rise in flux uncertainty (mW/m²)")
    for axes in (panels[0], panels[-1]):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def misfit_figure(record: Record) -> Figure:
    figure, (left, right) = new_figure(1, 2, 3.8, sharey=True)
    depth, measured, predicted = np.array(
        [[r[key] for key in ("depth", "temperature", "predicted")] for r in record["readings"]]
    ).T
    left.scatter(measured, depth, s=16, color=style.RED, label="Measured")
    left.scatter(predicted, depth, s=16, color=style.BLUE, marker="x", label="Model")
    left.set(xlabel="Temperature (°C)", ylabel="Depth (m)")
    left.invert_yaxis()
    left.legend()
    right.axvline(0, color=style.GREY)
    right.scatter(measured - predicted, depth, s=16, color=style.INK)
    right.set(xlabel="Measured less model (K)")
    return figure


def _draw_points(axes: Any, points: Sequence[Record], **options: Any) -> None:
    if points:
        axes.scatter(*np.array([(p["x"], p["y"]) for p in points]).T / KM, zorder=3, **options)


def _map_axes(axes: Any) -> None:
    axes.set(xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
    axes.ticklabel_format(useOffset=False, style="plain")


def _draw_field(
    axes: Any,
    x: FloatArray,
    y: FloatArray,
    values: FloatArray,
    title: str,
    label: str,
    colours: str,
) -> None:
    low, high = np.nanmin(values), np.nanmax(values)
    pad = 0.05 * abs(high) + 1e-12 if high - low <= 1e-6 * abs(high) else 0  # a uniform field
    levels = MaxNLocator(10).tick_values(low - pad, high + pad)
    axes.figure.colorbar(
        axes.contourf(x / KM, y / KM, values, levels, cmap=colours), label=label, shrink=0.9
    )
    axes.set_title(title)
    _map_axes(axes)


def _draw_map(axes: Any, record: Record, mesh: Mesh) -> None:
    (west, east), (south, north), _ = np.array(record["extent"]) / KM
    x, y = np.meshgrid(np.linspace(west, east, 80), np.linspace(south, north, 80))
    ground = mesh.ground(np.column_stack([x.ravel(), y.ravel()]) * KM).reshape(x.shape)
    if np.nanmax(ground) - np.nanmin(ground) > 1e-6:
        shading = axes.contourf(x, y, ground, 12, cmap="Greys", alpha=0.45)
        axes.figure.colorbar(shading, label="Ground elevation (m)", shrink=0.45, anchor=(0, 0))
    else:
        axes.contourf(x, y, ground * 0, [-1, 1], colors="#f1f1f1")
    for index, rings in enumerate(record["excluded"]):
        outline = Outline.make_compound_path(
            *(Outline(np.array(ring) / KM, closed=True) for ring in rings)
        )
        axes.add_patch(
            PathPatch(
                outline,
                fc=style.RED + "55",
                ec=style.RED,
                hatch="///",
                label=None if index else "Excluded",
            )
        )
    if sites := record.get("sites"):
        axes.scatter(
            *np.array(sites).T / KM,
            s=np.clip(6000 / len(sites), 0.5, 20),
            lw=0,
            color=style.BLUE,
            label="Candidate site",
        )
    _draw_points(
        axes,
        record["existing"],
        marker="^",
        s=26,
        color="white",
        edgecolor=style.INK,
        label="Existing well",
    )
    _draw_points(axes, record["targets"], marker="*", s=120, color=style.GREEN, label="Target")
    points = style.main_points(record)
    middle = np.mean([min(depths := [p["depth"] for p in points] or [0]), max(depths)])
    noun = "Reading" if record["command"] == "infer" else "Borehole"
    for group, colour, marker in (
        ([p for p in points if p["depth"] >= middle], style.BLUE, "o"),
        ([p for p in points if p["depth"] < middle], "#CCBB44", "D"),
    ):
        depths = [p["depth"] for p in group] or [0]
        span = f"{min(depths):.4g}" + f" to {max(depths):.4g}" * (min(depths) < max(depths))
        _draw_points(
            axes,
            group,
            s=45 if marker == "o" else 28,
            marker=marker,
            color=colour,
            edgecolor=style.INK,
            label=f"{noun}, {span} m",
        )
    for point, text in style.label_groups(record):
        axes.annotate(
            text,
            (point["x"] / KM, point["y"] / KM),
            (0, 11),
            textcoords="offset points",
            ha="center",
            weight="bold",
        )
    margin = 0.03 * max(east - west, north - south)
    axes.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin))
    _map_axes(axes)
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)


def _draw_sections(
    figure: Figure, panels: Any, record: Record, mesh: Mesh, temperature: FloatArray | None
) -> None:
    """Cut through the basin's centre both ways. Boreholes are projected onto the cuts."""
    names, centre = style.layer_names(record), np.mean(record["extent"], axis=1)
    colours = np.array([style.layer_colour(index) for index in range(len(names))])
    for axes, axis, along in zip(panels, (1, 0), ("Easting", "Northing"), strict=True):
        triangles, layers = section(
            mesh, mesh.points[:, 2] if temperature is None else temperature, axis, centre[axis]
        )
        flat = triangles[..., :2] / KM
        axes.add_collection(
            PolyCollection(list(flat), facecolors=colours[layers], antialiased=False, linewidths=0)
        )
        if temperature is not None and len(flat) and np.ptp(triangles[..., 2]) > 0:
            # Corners are merged, so that isotherms come out as whole lines.
            nodes, first, corners = np.unique(flat.reshape(-1, 2).round(7) @ [1, 1j], True, True)
            corners = corners.reshape(-1, 3)
            corners = corners[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]
            lines = axes.tricontour(
                nodes.real,
                nodes.imag,
                corners,
                triangles[..., 2].ravel()[first],
                6,
                colors="#555555",
                linewidths=0.6,
            )
            axes.clabel(lines, fmt="%g °C", fontsize=8)
        if points := style.main_points(record):
            where, z, depth = (
                np.array([(p["xy"[1 - axis]], p["z"], p["depth"]) for p in points]).T / KM
            )
            axes.vlines(where, z, z + depth, color=style.INK, lw=1.2)
            axes.scatter(where, z, s=10, color=style.INK)
        axes.autoscale_view()
        axes.margins(0.01, 0.03)
        axes.ticklabel_format(useOffset=False, style="plain")
        across = ("Easting", "Northing")[axis].lower()
        axes.set(
            xlabel=f"{along} (km)",
            ylabel="Elevation (km)",
            title=f"Section at {across} {centre[axis] / KM:.5g} km",
        )
    handles = [Patch(color=colour) for colour in colours]
    legend = figure.legend(
        handles,
        [f" {name[:50]}" for name in names],
        loc="outside lower center",
        ncols=min(len(names), 4),
        frameon=False,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)  # a name is never a formula
