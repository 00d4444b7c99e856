"""What a plan was stated to do, beside what it did in basins that were solved in full."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from perthoed.report import style
from perthoed.report.charts import draw_coverage_frame, new_figure
from perthoed.results.kinds import RehearsedEvaluation
from perthoed.results.worth import Rehearsal


def rehearsal_figure(result: RehearsedEvaluation) -> Figure:
    """Plot the errors, the coverage and, with a prospect, the wrong calls."""
    found = result.rehearsal
    figure, panels = new_figure(1, 3 if result.prospect else 2, height=3.8)
    _draw_errors(panels[0], found)
    _draw_coverage(panels[1], found)
    if result.prospect:
        _draw_calls(panels[2], found, result.prospect.wrong_calls_before)
    figure.suptitle(f"The plan in {found.truths} basins; bands and bars are two sampling errors")
    return figure


def _draw_errors(axes: Any, found: Rehearsal) -> None:
    counts, _, _ = axes.hist(found.errors, bins="sqrt", color="#cccccc", label="Each basin")
    band = found.true + 2 * found.true_std * np.array([-1, 1])
    axes.axvspan(*band, color=style.BLUE, alpha=0.2, linewidth=0)
    axes.axvline(found.true, color=style.BLUE, label=f"True: {found.true:.3g} K")
    axes.axvline(found.stated, color=style.RED, ls="--", label=f"Stated: {found.stated:.3g} K")
    axes.set(xlabel="Error at the targets (K, RMS)", ylabel="Basins", xlim=(0, None))
    axes.set_ylim(0, 1.4 * counts.max())  # room for the legend
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(fontsize=8, loc="upper left")


def _draw_coverage(axes: Any, found: Rehearsal) -> None:
    draw_coverage_frame(axes, "Temperatures")
    shares = 100 * np.array([found.intervals, found.coverages])
    axes.plot(*shares, color=style.BLUE, label="True")
    axes.errorbar(90, 100 * found.coverage_90, 200 * found.coverage_90_std, fmt="o", c=style.BLUE)
    axes.legend(fontsize=8)


def _draw_calls(axes: Any, found: Rehearsal, before: float) -> None:
    shares = 100 * np.array([before, found.wrong_calls_stated, found.wrong_calls_true], float)
    axes.bar(["Today", "Stated", "True"], shares, color=[style.GREY, style.RED, style.BLUE])
    axes.errorbar(2, shares[2], 200 * (found.wrong_calls_true_std or 0), color="black")
    axes.set(ylabel="Targets called wrongly (%)", ylim=(0, None))
