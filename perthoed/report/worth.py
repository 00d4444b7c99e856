"""What a campaign's money buys, and what limits it, in words and tables."""

from perthoed.criteria.errors import OF_SUBJECT
from perthoed.report.tables import Table
from perthoed.report.wording import count, criterion_of, metres, number
from perthoed.results.kinds import Assessment, Evaluation, Selection
from perthoed.results.worth import Limit, Limits, ValuePoint

# A smaller campaign is pointed out if it gives this share of the fall in the error.
MOST_OF_THE_GAIN = 0.9


def sentences(result: Assessment) -> list[str]:
    if not isinstance(result, Evaluation) or result.limits is None:
        return []
    found = [_gravest(result.limits)]
    if isinstance(result, Selection) and result.value_curve:
        found = [*_value(result, result.limits), *found, _alternatives(result)]
    return found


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
    unit = criterion_of(result).unit
    columns[f"Least error found ({unit})"] = [number(point.error) for point in curve]
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def limits_table(result: Assessment) -> Table | None:
    if not isinstance(result, Evaluation) or result.limits is None:
        return None
    subject = OF_SUBJECT[result.limits.subject]
    rows = [[_condition(limit), number(limit.error)] for limit in result.limits.causes]
    rows.append(["nothing changed", number(result.limits.after)])
    return Table(["If", f"Error of {subject.title} ({subject.unit})"], rows)


def alternatives_table(result: Assessment) -> Table | None:
    if not isinstance(result, Selection) or not result.alternatives:
        return None
    unit = criterion_of(result).unit
    rows = [
        [each.replaces, each.name, *map(metres, (each.x, each.y, each.depth)), f"{each.error:.4g}"]
        for each in result.alternatives
    ]
    return Table(["Instead of", "Site", "x (m)", "y (m)", "Depth (m)", f"Error ({unit})"], rows)


def _value(result: Selection, limits: Limits) -> list[str]:
    curve = result.value_curve
    chosen = chosen_point(result)
    unit = criterion_of(result).unit
    enough = limits.before - MOST_OF_THE_GAIN * (limits.before - limits.after)
    smallest = next((point for point in curve if point.error <= enough), chosen)
    found = []
    if smallest is not chosen:
        found.append(
            f"With {_size(smallest)}, {number(smallest.error)} {unit} would be left: that is "
            f"{MOST_OF_THE_GAIN:.0%} or more of this campaign's gain."
        )
    if curve[-1] is not chosen:
        found.append(
            f"With {_size(curve[-1])}, {number(curve[-1].error)} {unit} would be left, against "
            f"this campaign's {number(chosen.error)}."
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
        f"What limits the answer most is {_cause(gravest)}. If {condition}, the error "
        f"of {subject.title} would be {number(gravest.error)} {subject.unit}, not "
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
    return (
        f"There are near-equal sites for {len(movable)} of the {len(result.boreholes)} boreholes; "
        "alternatives.csv lists them."
    )
