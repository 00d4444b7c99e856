"""A result in plain words, for the terminal and the report alike."""

from dataclasses import dataclass

from perthoed.report.flux import belief_before
from perthoed.results.kinds import Assessment, Evaluation, Inference, Selection
from perthoed.results.parts import Point

CRITERIA = {
    "observability": "observability β (higher is better)",
    "state_observability": "state observability (higher is better)",
    "A": "A criterion (lower is better)",
    "D": "D criterion (lower is better)",
    "E": "E criterion (lower is better)",
    "prediction": "uncertainty of the targets' temperature, in K (lower is better)",
}


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[list[str]]


def number(value: float) -> str:
    """Format to three digits, without an exponent in the everyday range."""
    return f"{value:,.0f}" if 1000 <= abs(value) + 0.5 < 1e13 else f"{value:.3g}"


def metres(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def count(amount: int, noun: str) -> str:
    return f"1 {noun}" if amount == 1 else f"{amount:,} {noun}s"


def heading(result: Assessment) -> str:
    if isinstance(result, Selection):
        return "Where to drill"
    if isinstance(result, Evaluation):
        return "What this design would tell"
    return "The basal heat flux"


def answer(result: Assessment) -> list[str]:
    """Return the sentences that a decision needs, the main one first."""
    sentences = []
    if isinstance(result, Evaluation):
        sentences.append(_drilling(result))
    if isinstance(result, Inference):
        sentences += _inferred_flux(result)
    sentences.append(_flux_uncertainty(result))
    if result.targets:
        sentences.append(_target_uncertainty(result))
    return sentences


def quality(result: Assessment) -> list[str]:
    """Return the sentences on how good the design is, and how sure that figure is."""
    if isinstance(result, Evaluation):
        return [_criterion(result), *_observability(result)]
    return _observability(result)


def table(result: Assessment) -> Table:
    """Return the table of boreholes, or after inference of readings."""
    if isinstance(result, Inference):
        return _reading_table(result)
    assert isinstance(result, Evaluation)
    return _borehole_table(result)


def _drilling(result: Evaluation) -> str:
    # Several readings in one well are one borehole, as deep as the deepest.
    shallowest_first = sorted(result.boreholes, key=lambda borehole: borehole.depth)
    depth_by_site = {(borehole.x, borehole.y): borehole.depth for borehole in shallowest_first}
    depths = list(depth_by_site.values())
    opening = "Drill" if isinstance(result, Selection) else "This design has"
    cost = f", at a cost of {number(result.cost)}" if result.cost else ""
    return (
        f"{opening} {count(len(depths), 'borehole')} at the listed sites: {_how_deep(depths)} "
        f"({metres(sum(depths))} m in all){cost}."
    )


def _how_deep(depths: list[float]) -> str:
    distinct = sorted(set(depths), reverse=True)
    if len(depths) == 1:
        return f"{metres(depths[0])} m deep"
    if len(distinct) == 1:
        return f"each {metres(depths[0])} m deep"
    if len(distinct) == 2:
        groups = [f"{depths.count(depth)} at a depth of {metres(depth)} m" for depth in distinct]
        return " and ".join(groups)
    return f"from {metres(min(depths))} to {metres(max(depths))} m deep"


def _inferred_flux(result: Inference) -> list[str]:
    # The first flux coefficient is the mean over the basin's bottom.
    mean = result.posterior.mean[0]
    std = result.posterior.covariance[0][0] ** 0.5
    sentences = [
        f"From {count(len(result.readings), 'reading')}, the mean basal heat flux is "
        f"{mean:.1f} ± {std:.2g} mW/m² (one standard deviation, at the reference conductivities). "
        f"The misfit is {number(result.fit.rms_misfit)} K (RMS)."
    ]
    if result.configurations > 1:
        spread = result.posterior.spread
        sentences.append(
            f"Over the ranges of conductivity, that mean runs from {spread.mean_min[0]:.1f} to "
            f"{spread.mean_max[0]:.1f} mW/m²."
        )
    return sentences


def _flux_uncertainty(result: Assessment) -> str:
    before = belief_before(result).flux_std
    after = result.posterior.flux_std
    text = (
        f"The uncertainty of the basal heat flux falls from {number(before)} to "
        f"{number(after)} mW/m² ({1 - after / before:.1%} less)"
    )
    if result.existing:
        text += f", counting {count(len(result.existing), 'existing reading')} in both"
    if result.configurations > 1:
        worst = result.posterior.flux_std_worst
        text += f"; with the least favourable conductivities, to {number(worst)} mW/m²"
    return f"{text}."


def _target_uncertainty(result: Assessment) -> str:
    before = max(belief_before(result).target_std)
    after = max(result.posterior.target_std)
    return (
        "At the least known target, the temperature's uncertainty falls from "
        f"{number(before)} to {number(after)} K."
    )


def _criterion(result: Evaluation) -> str:
    text = f"Worst-case {CRITERIA[result.criterion.name]}: {number(result.criterion.worst)}"
    if not isinstance(result, Selection):
        return f"{text}."
    if result.method != "greedy":
        text += f"; the greedy method reaches {number(result.greedy.criterion)}"
        if result.greedy.boreholes != len(result.boreholes):
            text += f" with {count(result.greedy.boreholes, 'borehole')}"
    verdict = "proven optimal" if result.proven_optimal else "not proven optimal"
    return f"{text}. This design is {verdict}."


def _observability(result: Assessment) -> list[str]:
    beta = result.observability
    if result.configurations == 1:
        return [f"At the reference conductivities, the full-order β is {beta.reference:.4g}."]
    low, high = beta.bracket
    return [
        f"Over {result.configurations:,} sets of conductivities, β is {beta.min:.4g} at "
        f"worst and {beta.mean:.4g} on average; at the reference it is {beta.reference:.4g}.",
        f"The reduced model guarantees a worst case between {number(low)} and {number(high)}; "
        f"the full model gives {beta.full_order:.4g} there.",
    ]


def _borehole_table(result: Evaluation) -> Table:
    boreholes = result.boreholes
    columns = {}
    if result.cost:
        columns["Cost"] = [borehole.cost for borehole in boreholes]
    columns["Flux std without it (mW/m²)"] = [borehole.flux_std_without for borehole in boreholes]
    return _point_table(boreholes, columns)


def _reading_table(result: Inference) -> Table:
    columns = {
        "Measured (°C)": [reading.temperature for reading in result.readings],
        "Model (°C)": [reading.predicted for reading in result.readings],
        "Misfit (K)": [reading.misfit for reading in result.readings],
    }
    return _point_table(result.readings, columns)


def _point_table(points: tuple[Point, ...], columns: dict[str, list[float]]) -> Table:
    """Return a numbered row for each point: its name, its place, and its value in each column."""
    rows = []
    for index, point in enumerate(points):
        place = [metres(point.x), metres(point.y), metres(point.depth)]
        values = [number(column[index]) for column in columns.values()]
        rows.append([str(index + 1), point.name, *place, *values])
    return Table(["No.", "Name", "x (m)", "y (m)", "Depth (m)", *columns], rows)
