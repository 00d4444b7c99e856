"""The figures of the paper's experiments."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from perthoed.report import style
from perthoed.report.charts import new_figure
from perthoed.report.style import KM

Plotted = dict[str, Any]

NAMES = (
    "Observability β",
    "A: trace (mW²/m⁴)",
    "D: determinant (product of variances)",
    "E: largest eigenvalue (mW²/m⁴)",
)
MARKERS = {
    "set-trained": ("X", style.PURPLE),
    "reference-trained": ("P", "#66CCEE"),
    "β-optimal": ("*", style.RED),
    "A-optimal": ("^", style.GREEN),
    "D-optimal": ("s", "#CCBB44"),
    "E-optimal": ("v", style.BLUE),
    "all 25 sensors": ("o", style.INK),
}
# Where a rank of zero is drawn on a logarithmic axis.
BEST = 5e-5


def _training(data: Plotted) -> Figure:
    figure, (axes,) = new_figure(1, 1, 4.2, 7)
    axes.semilogy(data["dimension"], data["bound"], color=style.BLUE, label="Largest bound")
    axes.semilogy(
        data["dimension"],
        data["error"],
        "--",
        color=style.RED,
        label="True error at that configuration",
    )
    axes.set(xlabel="Basis vectors", ylabel="Relative error")
    axes.legend()
    return figure


def _curves(axes: Any, curves: Plotted) -> None:
    looks = (("v-", style.PURPLE), ("o--", style.PURPLE), ("x:", style.INK), ("+-", style.BLUE))
    for (name, values), (line, colour) in zip(curves.items(), looks, strict=True):
        axes.semilogy(range(1, len(values) + 1), values, line, color=colour, label=name)
    axes.set(xlabel="Sensors", ylabel="β, on one axis of the prior per sensor")
    axes.legend()


def _small(data: Plotted) -> Figure:
    figure, (axes,) = new_figure(1, 1, 4.8, 7)
    _curves(axes, data["curves"])
    return figure


def _large(data: Plotted) -> Figure:
    figure = Figure(figsize=(15, 8), layout="constrained")
    panels = figure.subplot_mosaic("cab;cde", width_ratios=[1.1, 1, 1])
    _curves(panels["c"], data["curves"])
    places = iter("abde")
    for depth, (x, y, temperature) in data["maps"].items():
        for name, sensors in data["sensors"].items():
            axes = panels[next(places)]
            figure.colorbar(
                axes.contourf(x / KM, y / KM, temperature, 12, cmap="YlOrRd"),
                label="Temperature (°C)",
            )
            for number, (east, north, below) in enumerate(sensors, start=1):
                if below == depth:
                    axes.plot(
                        east / KM,
                        north / KM,
                        "o",
                        color="white",
                        mec=style.INK,
                        ms=16,
                        clip_on=False,
                    )
                    axes.text(east / KM, north / KM, str(number), ha="center", va="center")
            axes.set(
                title=f"{name}, {depth:g} m deep",
                xlabel="Easting (km)",
                ylabel="Northing (km)",
                aspect="equal",
            )
    return figure


def _ranking(data: Plotted) -> Figure:
    figure, panels = new_figure(2, 4, 8, 17)
    values = data["values"]
    for index, (above, below) in enumerate(zip(panels[:4], panels[4:], strict=True)):
        own, label = values[index], NAMES[index]
        scale = "log" if index and own.max() > 10 * own.min() else "linear"
        bins: Any = np.geomspace(own.min(), own.max(), 80) if scale == "log" else 80
        above.hist(own, bins, color="#bbbbbb", log=True)
        above.set(xlabel=label, ylabel="Designs", xscale=scale)
        if index:
            counts, *edges = np.histogram2d(values[0], own, [120, bins])
            below.pcolormesh(
                *edges, np.where(counts, counts, np.nan).T, cmap="Greys", norm="log", vmin=0.05
            )
            below.set(xlabel=NAMES[0], ylabel=label, yscale=scale)
        for height, (name, marks) in enumerate(data["marked"].items()):
            marker, colour = MARKERS[name]
            look = {
                "marker": marker,
                "color": colour,
                "ms": 10,
                "mec": style.INK,
                "mew": 0.5,
                "label": name,
            }
            above.plot([marks[index]] * 2, [1, 3.0 ** (height + 2)], markevery=[1], **look)
            if index:
                below.plot(marks[0], marks[index], **look)
    panels[4].legend(*panels[0].get_legend_handles_labels(), loc="center")
    panels[4].axis("off")
    return figure


def _libraries(data: Plotted) -> Figure:
    figure, panels = new_figure(1, len(data), 4.5, 14, sharey=True)
    for axes, (name, ranks) in zip(panels, data.items(), strict=True):
        axes.boxplot(np.maximum(ranks, BEST), tick_labels=["β", "A", "D", "E"], whis=(5, 95))
        optimal = name == "optimal"
        axes.set(
            yscale="log",
            title="optimal designs, ranked by β" if optimal else name,
            xlabel="Optimal for" if optimal else "Ranked by",
        )
    panels[0].set_ylabel(f"Designs that are better (%; none is drawn at {BEST:g})")
    return figure


def _random(data: Plotted) -> Figure:
    figure, (axes,) = new_figure(1, 1, 4.8, 7)
    axes.boxplot(data["random"].T, whis=(0, 100), label="random designs (whiskers span all)")
    for name, values in data["chosen"].items():
        marker, colour = MARKERS[name]
        axes.plot(range(1, len(values) + 1), values, marker, color=colour, ms=9, label=name)
    axes.set(
        yscale="log", xlabel="Eigenvalue, from the largest", ylabel="Posterior variance (mW²/m⁴)"
    )
    axes.legend()
    return figure


FIGURES: dict[str, Callable[[Plotted], Figure]] = {
    "training": _training,
    "small": _small,
    "ranking": _ranking,
    "libraries": _libraries,
    "large": _large,
    "random": _random,
}
