"""What a user must be told about a design before drilling it."""

from collections.abc import Iterator

from perthoed.results.kinds import RehearsedEvaluation, Selection
from perthoed.selection.objective import Objective

LITTLE_GAIN = 0.2
# Ground further below sea level than this, in metres, may be the sea's floor.
OFFSHORE = -20.0


def about_selection(result: Selection, objective: Objective) -> Iterator[str]:
    """Yield notes on boreholes at sea, on a goal that was missed, and on a poor gain."""
    lowest_ground = min(borehole.z + borehole.depth for borehole in result.boreholes)
    if lowest_ground < OFFSHORE and result.extent[2][1] > 0:
        yield (
            f"Some boreholes start below sea level, down to {lowest_ground:.0f} m; if that is "
            "offshore, exclude the sea with constraints.exclude"
        )
    goal = result.study.selection.stop_at
    reached = result.criterion.worst
    if goal is not None and not objective.reaches(reached, goal):
        yield f"selection.stop_at = {goal:g} was not reached: the criterion is {reached:.4g}"
    assert result.limits is not None
    gain = 1 - result.limits.after / result.limits.before
    if gain < LITTLE_GAIN:
        price = f"for {result.cost:,.0f}, " if result.cost else ""
        yield (
            f"Warning: this campaign buys little: {price}it lowers the error of the "
            f"{result.limits.subject} by {gain:.0%}. Cores, logs or deeper boreholes may buy more"
        )


def about_rehearsal(result: RehearsedEvaluation) -> Iterator[str]:
    """Warn if the plan did worse than stated, by more than chance and a tenth."""
    found = result.rehearsal
    if found.true - 3 * found.true_std > 1.1 * found.stated:
        yield (
            f"Warning: in rehearsal the plan left {found.true / found.stated:.2g} times the stated "
            "error, so go by the rehearsed one"
        )
    if found.coverage_90 + 3 * found.coverage_90_std < 0.85:
        yield (
            f"Warning: in rehearsal the 90 % intervals held just {found.coverage_90:.0%} of the "
            "time, so the error bars will be too narrow"
        )
