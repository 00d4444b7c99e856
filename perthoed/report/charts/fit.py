"""Plots of how well the inferred model fits its readings, and of what it learnt of the rocks."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.report import style, wording
from perthoed.report.charts import draw_coverage_frame, new_figure
from perthoed.report.formats import capitalised, number
from perthoed.results.kinds import Inference


def fit_figure(result: Inference) -> Figure:
    """Plot measured against modelled temperature, and both and their difference against depth."""
    figure, (left, middle, right) = new_figure(1, 3, height=3.9)
    depths, measured, predicted = _columns(result, "depth", "temperature", "predicted")
    look = {"s": _marker_size(result), "linewidth": 0}

    left.axline((measured.mean(),) * 2, slope=1, color=style.GREY, linewidth=1)
    if result.validation:
        held_out = measured - _held_out(result)
        left.scatter(held_out, measured, color=style.YELLOW, label="Its well left out", **look)
    left.scatter(predicted, measured, color=style.BLUE, label="With all wells", **look)
    unit = wording.misfit_unit(result)
    quantity = "temperature (°C)" if unit == "K" else f"heat flow ({unit})"
    left.set(xlabel=f"Modelled {quantity}", ylabel=f"Measured {quantity}")
    left.legend(fontsize=8)

    middle.scatter(measured, depths, color=style.RED, label="Measured", **look)
    middle.scatter(predicted, depths, color=style.BLUE, label="Modelled", **look)
    middle.set(xlabel=capitalised(quantity), ylabel="Depth (m)")
    middle.invert_yaxis()
    middle.legend(fontsize=8)

    right.sharey(middle)
    right.axvline(0, color=style.GREY, linewidth=1)
    right.scatter(measured - predicted, depths, color=style.INK, **look)
    right.set(xlabel=f"Measured less modelled ({unit})")
    return figure


def coverage_figure(result: Inference) -> Figure:
    """Plot how often the intervals held readings that were left out, and the baselines' errors."""
    assert result.validation is not None
    tests = {
        "Each well left out": result.validation,
        "Deepest fifth left out": result.validation.deep,
    }
    made = {title: test for title, test in tests.items() if test}
    figure, (left, right) = new_figure(1, 2, height=3.7)
    draw_coverage_frame(left, "Readings")
    for (title, test), line in zip(made.items(), ("o-", "s:"), strict=False):
        shares = 100 * np.array([test.intervals, test.coverages])
        left.plot(*shares, line, color=style.BLUE, markersize=3, label=title)
    left.set(title="Did the error bars hold?")
    left.legend(fontsize=8)

    methods = {
        "This model": ("rms", style.BLUE),
        "Kriging": ("kriging_rms", style.YELLOW),
        "Straight line": ("baseline_rms", style.GREY),
    }
    for place, (label, (name, colour)) in enumerate(methods.items(), start=-1):
        errors = [getattr(test, name) for test in made.values()]
        bars = right.bar(np.arange(len(made)) + place / 4, errors, 0.23, color=colour, label=label)
        right.bar_label(bars, map(number, errors), fontsize=8)
    right.set_xticks(range(len(made)), made)
    right.set(title="Beside the baselines", ylabel=f"RMS error ({wording.misfit_unit(result)})")
    right.margins(y=0.25)
    right.legend(fontsize=8, ncols=3, loc="upper center")
    return figure


def conductivity_figure(result: Inference) -> Figure:
    """Plot each layer's range of conductivities, and within it the posterior."""
    assert result.inferred is not None
    found = result.inferred.conductivity
    figure, (axes,) = new_figure(1, 1, height=1.3 + 0.3 * len(found))
    rows = np.arange(len(found))
    low, high = np.array([layer.bounds for layer in result.study.layers]).T
    q05, q50, q95 = np.array([(each.q05, each.q50, each.q95) for each in found]).T
    axes.hlines(rows, low, high, color="#cccccc", linewidth=13, label="Prior range")
    axes.hlines(rows, q05, q95, color=style.BLUE, linewidth=5, label="Posterior, 90 %")
    axes.plot(q50, rows, "o", color="white", markeredgecolor=style.INK, label="Median")
    _draw_cores(axes, result)
    axes.set_yticks(rows, [each.name[:40] for each in found], parse_math=False)
    axes.set(xlabel="Conductivity (W/(m·K))", ylim=(len(found) - 0.5, -0.5))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def _draw_cores(axes: Any, result: Inference) -> None:
    cores = [
        (getattr(core, "conductivity", core), row)
        for row, layer in enumerate(result.study.layers)
        for core in layer.cores
        if not layer.porosity  # its range is the grains'
    ]
    if cores:
        axes.plot(*zip(*cores, strict=True), "x", color=style.RED, label="Core")


def _columns(result: Inference, *names: str) -> list[FloatArray]:
    assert result.inferred is not None
    readings = result.inferred.readings
    return [np.array([getattr(each, name) for each in readings])[_shown(result)] for name in names]


def _held_out(result: Inference) -> FloatArray:
    assert result.validation is not None
    return np.array(result.validation.errors)[_shown(result)]


def _shown(result: Inference) -> IntArray:
    """Return the temperatures among the readings, or the heat flows if there are none."""
    is_flow = np.array([reading.is_flow for reading in result.readings])
    return np.flatnonzero(~is_flow | is_flow.all())


def _marker_size(result: Inference) -> float:
    return float(np.clip(3000 / len(result.readings), 2, 24))
