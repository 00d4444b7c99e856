"""A result in plain words, for the terminal and the report alike."""

from perthoed.report import Record

CRITERIA = {
    "observability": "observability β (higher is better)",
    "state_observability": "state observability (higher is better)",
    "A": "A criterion (lower is better)",
    "D": "D criterion (lower is better)",
    "E": "E criterion (lower is better)",
    "prediction": "uncertainty of the targets' temperature, in K (lower is better)",
}


def number(value: float | None) -> str:
    """Format to three digits, without an exponent in the everyday range."""
    if value is None:
        return "∞"
    return f"{value:,.0f}" if 1000 <= abs(value) + 0.5 < 1e13 else f"{value:.3g}"


def metres(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def answer(record: Record) -> list[str]:
    """Return the sentences that a decision needs, the main one first."""
    posterior = record["posterior"]
    before = record.get("before") or record["prior"]
    fall = (
        f"The uncertainty of the basal heat flux falls from {number(before['flux_std'])} to "
        f"{number(posterior['flux_std'])} mW/m² "
        f"({1 - posterior['flux_std'] / before['flux_std']:.1%} less)"
    )
    if record["existing"]:
        fall += f", counting {count(len(record['existing']), 'existing reading')} in both"
    if record["configurations"] > 1:
        fall += (
            "; with the least favourable conductivities, to "
            f"{number(posterior['flux_std_worst'])} mW/m²"
        )
    sentences = [
        *(_flux(record) if record["command"] == "infer" else [_drilling(record)]),
        f"{fall}.",
    ]
    if record["targets"]:
        sentences.append(
            f"At the least known target, the temperature's uncertainty falls from "
            f"{number(max(before['target_std']))} to {number(max(posterior['target_std']))} K."
        )
    return sentences


def quality(record: Record) -> list[str]:
    """Return the sentences on how good the design is, and how sure that figure is."""
    beta, sentences = record["observability"], []
    if "criterion" in record:
        text = (
            f"Worst-case {CRITERIA[record['criterion']['name']]}: "
            f"{number(record['criterion']['worst'])}"
        )
        if record.get("method") not in (None, "greedy"):
            text += f"; the greedy method reaches {number(record['greedy']['criterion'])}"
            if (size := record["greedy"]["boreholes"]) != len(record["boreholes"]):
                text += f" with {count(size, 'borehole')}"
        if "method" in record:
            text += f". This design is {'' if record['proven_optimal'] else 'not '}proven optimal"
        sentences.append(f"{text}.")
    if record["configurations"] == 1:
        return [
            *sentences,
            f"At the reference conductivities, the full-order β is {beta['reference']:.4g}.",
        ]
    low, high = beta["bracket"]
    return [
        *sentences,
        f"Over {record['configurations']:,} sets of conductivities, β is {beta['min']:.4g} at "
        f"worst and {beta['mean']:.4g} on average; at the reference it is {beta['reference']:.4g}.",
        f"The reduced model guarantees a worst case between {number(low)} and {number(high)}; "
        f"the full model gives {beta['full_order']:.4g} there.",
    ]


def table(record: Record) -> tuple[list[str], list[list[str]]]:
    """Return the headings and rows of the table of boreholes or readings."""
    if record["command"] == "infer":
        extra = {"temperature": "Measured (°C)", "predicted": "Model (°C)", "misfit": "Misfit (K)"}
    else:
        extra = {"cost": "Cost"} if record["cost"] else {}
        extra["flux_std_without"] = "Flux std without it (mW/m²)"
    rows = [
        [str(index), point["name"], *(metres(point[key]) for key in ("x", "y", "depth"))]
        + [number(point[key]) for key in extra]
        for index, point in enumerate(record.get("boreholes") or record["readings"], start=1)
    ]
    return ["No.", "Name", "x (m)", "y (m)", "Depth (m)", *extra.values()], rows


def _drilling(record: Record) -> str:
    # Several readings in one well are one borehole, as deep as the deepest.
    holes = sorted(record["boreholes"], key=lambda hole: hole["depth"])
    depths = list({(hole["x"], hole["y"]): hole["depth"] for hole in holes}.values())
    distinct = sorted(set(depths), reverse=True)
    if len(distinct) == 1:
        how = f"{'each ' * (len(depths) > 1)}{metres(distinct[0])} m deep"
    elif len(distinct) == 2:
        how = " and ".join(f"{depths.count(d)} at a depth of {metres(d)} m" for d in distinct)
    else:
        how = f"from {metres(distinct[-1])} to {metres(distinct[0])} m deep"
    opening = "Drill" if record["command"] == "select" else "This design has"
    cost = f", at a cost of {number(record['cost'])}" if record["cost"] else ""
    return (
        f"{opening} {count(len(depths), 'borehole')} at the listed sites: {how} "
        f"({metres(sum(depths))} m in all){cost}."
    )


def _flux(record: Record) -> list[str]:
    posterior, spread = record["posterior"], record["posterior"]["spread"]
    sentences = [
        f"From {count(len(record['readings']), 'reading')}, the mean basal heat flux is "
        f"{posterior['mean'][0]:.1f} ± {posterior['covariance'][0][0] ** 0.5:.2g} mW/m² (one "
        "standard deviation, at the reference conductivities). "
        f"The misfit is {number(record['fit']['rms_misfit'])} K (RMS)."
    ]
    if record["configurations"] > 1:
        sentences.append(
            f"Over the ranges of conductivity, that mean runs from {spread['mean_min'][0]:.1f} to "
            f"{spread['mean_max'][0]:.1f} mW/m²."
        )
    return sentences
