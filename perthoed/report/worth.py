"""What a campaign's money buys, and what limits it, in words and tables."""

from perthoed.criteria.errors import OF_SUBJECT
from perthoed.report.decision import best_point
from perthoed.report.formats import labelled, metres, number, valued
from perthoed.report.tables import Table
from perthoed.report.wording import criterion_of
from perthoed.results.kinds import Assessment, Evaluation, Selection
from perthoed.results.worth import Limit, Limits, ValuePoint
from perthoed.words import count

# A smaller campaign is pointed out if it gives this share of the fall in the error.
MOST_OF_THE_GAIN = 0.9


def sentences(result: Assessment) -> list[str]:
    if not isinstance(result, Evaluation) or result.limits is None:
        return []
    found = [_gravest(result.limits)]
    if isinstance(result, Selection) and result.value_curve:
        found = [*_value(result), *found, _alternatives(result)]
    return found


def error_before(result: Selection) -> float:
    """Return the criterion with no new borehole."""
    assert result.limits is not None
    return result.limits.before if result.criterion.before is None else result.criterion.before


def chosen_point(result: Selection) -> ValuePoint:
    budget = result.study.constraints.budget
    return next(
        point
        for point in result.value_curve
        if point.budget == budget and point.boreholes == len(result.boreholes)
    )


def value_table(result: Assessment) -> Table | None:
    if not isinstance(result, Selection) or not result.value_curve:
        return None
    curve = result.value_curve
    columns = {}
    if curve[0].budget is not None:
        columns["Budget"] = [number(point.budget or 0) for point in curve]
    columns["Boreholes"] = [str(point.boreholes) for point in curve]
    if result.cost:
        columns["Cost"] = [number(point.cost) for point in curve]
    criterion = criterion_of(result)
    columns[f"Least {criterion.title} found"] = [valued(criterion, each.error) for each in curve]
    if curve[0].value_of_information is not None:
        columns["Worth"] = [number(point.value_of_information or 0) for point in curve]
    if best := best_point(result):
        columns[""] = ["pays best" * (point is best) for point in curve]
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def limits_table(result: Assessment) -> Table | None:
    if not isinstance(result, Evaluation) or result.limits is None:
        return None
    subject = OF_SUBJECT[result.limits.subject]
    rows = [[_condition(limit), number(limit.error)] for limit in result.limits.causes]
    rows.append(["nothing changed", number(result.limits.after)])
    return Table(["If", labelled(subject)], rows)


def alternatives_table(result: Assessment) -> Table | None:
    if not isinstance(result, Selection) or not result.alternatives:
        return None
    rows = [
        [each.replaces, each.name, *map(metres, (each.x, each.y, each.depth)), f"{each.error:.4g}"]
        for each in result.alternatives
    ]
    error = labelled(criterion_of(result))
    return Table(["Instead of", "Site", "x (m)", "y (m)", "Depth (m)", error], rows)


def _value(result: Selection) -> list[str]:
    curve = result.value_curve
    chosen = chosen_point(result)
    criterion = criterion_of(result)
    before = error_before(result)
    enough = before - MOST_OF_THE_GAIN * (before - chosen.error)
    smallest = next((point for point in curve if point.error <= enough), chosen)
    found = []
    if smallest is not chosen:
        found.append(
            f"With {_size(smallest)}, {valued(criterion, smallest.error)} would be left: that is "
            f"{MOST_OF_THE_GAIN:.0%} or more of this campaign's gain."
        )
    if curve[-1] is not chosen:
        found.append(
            f"With {_size(curve[-1])}, {valued(criterion, curve[-1].error)} would be left, "
            f"against this campaign's {valued(criterion, chosen.error)}."
        )
    return found


def _size(point: ValuePoint) -> str:
    if point.budget is None:
        return count(point.boreholes, "borehole")
    return f"a budget of {number(point.budget)}"


def _gravest(limits: Limits) -> str:
    gravest = limits.causes[0]
    condition = _condition(gravest) if gravest.cause == "noise" else "it were known"
    subject = OF_SUBJECT[limits.subject]
    return (
        f"What limits the answer most is {_cause(gravest)}. If {condition}, the "
        f"{subject.title} would be {number(gravest.error)} {subject.unit}, not "
        f"{number(limits.after)}."
    )


def _cause(limit: Limit) -> str:
    return f"the {limit.cause} of {limit.layer}" if limit.layer else f"the {limit.cause}"


def _condition(limit: Limit) -> str:
    if limit.cause == "noise":
        return "the new measurements were ten times as precise"
    return f"{_cause(limit)} were known"


def _alternatives(result: Selection) -> str:
    movable = {alternative.replaces for alternative in result.alternatives}
    if not movable:
        return "No borehole has a near-equal site among the candidates."
    total = len(result.boreholes)
    some = "each borehole" if len(movable) == total else f"{len(movable)} of the {total} boreholes"
    return f"There are near-equal sites for {some}; alternatives.csv lists them."
