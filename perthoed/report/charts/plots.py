"""Plots of what a design gains."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from perthoed.report import style, wording, worth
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
    figure, (axes,) = new_figure(1, 1, height=3.4)
    assert result.limits is not None
    curve = result.value_curve
    sizes = np.array([point.budget or point.boreholes for point in curve])
    label = "Budget" if curve[0].budget else "Boreholes"
    if sizes.max() > MILLION:
        sizes = sizes / MILLION
        label += " (millions)"
    errors = [point.error for point in curve]
    axes.plot([0, *sizes], [result.limits.before, *errors], "o-", color=style.BLUE)
    chosen = curve.index(worth.chosen_point(result))
    axes.plot(sizes[chosen], errors[chosen], "o", color=style.RED, ms=10, label="This campaign")
    criterion = wording.criterion_of(result)
    axes.set(xlabel=label, ylabel=f"Error of {criterion.title} ({criterion.unit})", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
    return figure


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
