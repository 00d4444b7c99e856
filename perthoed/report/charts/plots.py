"""Plots of what a design gains."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from perthoed.numerics.arrays import FloatArray
from perthoed.report import decision, formats, style, wording, worth
from perthoed.report.charts import new_figure
from perthoed.results.kinds import Evaluation, Selection

MILLION = 1e6


def gain_figure(result: Evaluation) -> Figure:
    """Plot the uncertainty left against boreholes and cost, and what dropping each would lose."""
    columns = 3 if result.cost else 2
    figure, panels = new_figure(1, columns, height=3.6)
    _draw_gain_by_number(panels[0], result)
    if result.cost:
        _draw_gain_by_cost(panels[1], result)
    _draw_losses(panels[-1], result)
    return figure


def value_figure(result: Selection) -> Figure:
    """Plot the least error that was found against the budget, or the number of boreholes."""
    curve = result.value_curve
    is_priced = curve[0].value_of_information is not None
    figure, (axes, *others) = new_figure(1, 2 if is_priced else 1, height=3.4)
    sizes = np.array([point.budget or point.boreholes for point in curve])
    label = "Budget" if curve[0].budget else "Boreholes"
    if sizes.max() > MILLION:
        sizes = sizes / MILLION
        label += " (millions)"
    errors = [point.error for point in curve]
    axes.plot([0, *sizes], [worth.error_before(result), *errors], "o-", color=style.BLUE)
    chosen = curve.index(worth.chosen_point(result))
    axes.plot(sizes[chosen], errors[chosen], "o", color=style.RED, ms=10, label="This campaign")
    axes.set(ylabel=formats.labelled(wording.criterion_of(result)), ylim=(0, None))
    if is_priced:
        _draw_worth(others[0], result, sizes)
    for panel in (axes, *others):
        panel.set_xlabel(label)
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.legend()
    return figure


def _draw_worth(axes: Any, result: Selection, sizes: FloatArray) -> None:
    curve = result.value_curve
    money = np.array([(point.value_of_information, point.cost) for point in curve], dtype=float)
    scale, unit = (MILLION, "millions") if money.max() > MILLION else (1.0, "study's currency")
    values, costs = money.T / scale
    axes.plot([0, *sizes], [0, *values], "o-", color=style.BLUE, label="Worth of the information")
    axes.plot([0, *sizes], [0, *costs], "s--", color=style.GREY, markersize=3, label="Cost")
    if best := decision.best_point(result):
        index = curve.index(best)
        axes.plot(sizes[index], values[index], "*", color=style.RED, ms=15, label="Pays best")
    axes.set(ylabel=f"Money ({unit})", ylim=(0, None))


def _draw_gain_by_number(axes: Any, result: Evaluation) -> None:
    numbers = [step.boreholes for step in result.history]
    _draw_gain(axes, result, numbers, "Boreholes drilled (number)")
    axes.legend(fontsize=8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_gain_by_cost(axes: Any, result: Evaluation) -> None:
    costs = [step.cost for step in result.history]
    if result.cost > MILLION:
        _draw_gain(axes, result, [cost / MILLION for cost in costs], "Cost (millions)")
    else:
        _draw_gain(axes, result, costs, "Cost (study's currency)")


def _draw_gain(axes: Any, result: Evaluation, spent: Sequence[float], label: str) -> None:
    """Plot the uncertainty left against what each step has spent, starting from nothing."""
    assert result.uncertainty is not None
    x = [0, *spent]
    joint = [result.uncertainty.before.flux_std, *(step.joint_flux_std for step in result.history)]
    if result.study.takes_conductivities_as_known:
        axes.plot(x, joint, "o-", color=style.BLUE, label="Conductivities taken as known")
    else:
        known = [result.before.flux_std, *(step.flux_std for step in result.history)]
        axes.plot(x, joint, "o-", color=style.BLUE, label="Conductivities unknown")
        label_known = "If known to be the midpoints"
        axes.plot(x, known, "s--", color=style.GREY, markersize=3, label=label_known)
    axes.set(xlabel=label, ylabel="Flux uncertainty left (mW/m²)", ylim=(0, None))


def _draw_losses(axes: Any, result: Evaluation) -> None:
    assert result.uncertainty is not None
    without = np.array([borehole.joint_flux_std_without for borehole in result.boreholes])
    losses = without - result.uncertainty.after.flux_std
    axes.set_title(wording.assumption(result).capitalize(), fontsize=9)
    axes.bar(range(1, len(losses) + 1), losses, color=style.BLUE)
    axes.set(xlabel="Borehole dropped (number)", ylabel="Rise in flux uncertainty (mW/m²)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
