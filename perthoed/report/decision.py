"""Whether the targets are hot enough, and what it is worth to find out, in words."""

from perthoed.report.formats import number, percent
from perthoed.results.kinds import Assessment, Check, Evaluation, Selection
from perthoed.results.worth import ValuePoint
from perthoed.words import count


def not_worth_it(result: Assessment) -> list[str]:
    """Return a sentence if the information is worth less than the boreholes cost."""
    value = result.prospect.value_of_information if result.prospect else None
    if value is None or not isinstance(result, Evaluation) or value >= result.cost:
        return []
    if isinstance(result, Selection) and result.value_curve:
        if best := best_point(result):
            return [
                "This campaign costs more than its information is worth, but one of "
                f"{count(best.boreholes, 'borehole')} for {number(best.cost)} would pay."
            ]
        return [
            "No borehole is worth drilling: every campaign that was found, large or small, costs "
            "more than its information is worth."
        ]
    return [
        "These boreholes are not worth drilling: they cost more than their information is worth."
    ]


def best_point(result: Selection) -> ValuePoint | None:
    """Return the campaign whose information is worth most beyond its cost."""
    index = result.prospect.best_point if result.prospect else None
    return None if index is None else result.value_curve[index]


def sentences(result: Assessment) -> list[str]:
    """Return the chance of the prospect, and what a design does for the call."""
    found = result.prospect
    if found is None:
        return []
    if not isinstance(result, Evaluation):
        return [
            f"{_chance(result)}, and {percent(found.wrong_calls_after)} of the targets would be "
            "called wrongly."
        ]
    said = [
        f"Today, {_chance(result, 'the')}. Of the targets, {percent(found.wrong_calls_before)} "
        f"would be called wrongly now, and {percent(found.wrong_calls_after)} after drilling."
    ]
    if found.value_of_information is None:
        return said
    worth = f"The information is worth {number(found.value_of_information)}"
    if not result.cost:
        return [*said, f"{worth}; [constraints] gives no cost to set beside that."]
    said.append(f"{worth}, and costs {number(result.cost)}.")
    if isinstance(result, Selection) and (best := best_point(result)):
        said.append(_best(result, best))
    return said


def of_check(result: Check) -> list[str]:
    """Return the rough chance of the prospect."""
    if result.prospect is None:
        return []
    return [f"Roughly, and before any well or core is counted, {_chance(result, 'the')}."]


def _chance(result: Assessment | Check, article: str = "The") -> str:
    assert result.prospect is not None
    assert result.study.prospect is not None
    chances = result.prospect.chances
    low, high = percent(min(chances)), percent(max(chances))
    spread = "" if low == high else f" on average, from {low} to {high}"
    return (
        f"{article} chance that a target reaches {result.study.prospect.temperature:g} °C is "
        f"{percent(result.prospect.chance)}{spread}"
    )


def _best(result: Selection, best: ValuePoint) -> str:
    figures = (
        f"{count(best.boreholes, 'borehole')}, at a cost of {number(best.cost)} and worth "
        f"{number(best.value_of_information or 0)}"
    )
    if best is result.value_curve[-1]:
        return f"Even the largest campaign that was tried pays for its last boreholes: {figures}."
    return f"What pays best is {figures}. Another borehole costs more than it is worth."
