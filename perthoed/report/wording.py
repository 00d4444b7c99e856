"""A result in plain words, for the terminal and the report alike."""

import math

from perthoed.criteria import error_criterion
from perthoed.criteria.errors import ErrorCriterion
from perthoed.report.fields import error_unit
from perthoed.results.kinds import Assessment, Evaluation, Inference, Selection
from perthoed.results.uncertainty import MapSummary, Uncertainty

WIDE_GAP = 0.2


def number(value: float) -> str:
    """Format to three digits, without an exponent in the everyday range."""
    return f"{value:,.0f}" if 1000 <= abs(value) + 0.5 < 1e13 else f"{value:.3g}"


def metres(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def span(bounds: tuple[float, float]) -> str:
    """Return a range, or the one value that it holds."""
    return " to ".join(f"{value:g}" for value in sorted(set(bounds)))


def count(amount: int, noun: str) -> str:
    return f"1 {noun}" if amount == 1 else f"{amount:,} {noun}s"


def criterion_of(result: Evaluation) -> ErrorCriterion:
    """Return the criterion of a design that was chosen for an expected error."""
    criterion = error_criterion(result.criterion.name)
    assert criterion is not None
    return criterion


def heading(result: Assessment) -> str:
    if isinstance(result, Selection):
        return "Where to drill"
    if isinstance(result, Evaluation):
        return "What this design would tell"
    return "How hot, how deep, how sure"


def assumption(result: Assessment) -> str:
    """Return what the uncertainties take the conductivities to be."""
    if result.study.takes_conductivities_as_known:
        return "with the conductivities taken as known"
    return "with the conductivities unknown"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def answer(result: Assessment) -> list[str]:
    """Return the sentences that a decision needs, the main one first."""
    assert result.uncertainty is not None
    sentences = []
    if isinstance(result, Evaluation):
        sentences += [" ".join([_drilling(result), *_logs_and_cores(result)])]
    sentences += _temperatures(result)
    if isinstance(result, Inference):
        sentences.append(_inferred_flux(result))
    sentences.append(_flux_uncertainty(result, result.uncertainty))
    if result.targets:
        sentences.append(_target_uncertainty(result.uncertainty))
    if not result.study.takes_conductivities_as_known:
        sentences.append(_if_known(result.uncertainty))
    return sentences


def checks(result: Assessment) -> list[str]:
    """Return the sentences on how well an inference stands up to its own data."""
    if not isinstance(result, Inference) or result.inferred is None:
        return []
    fit = result.inferred.fit
    sentences = [
        f"The misfit is {number(fit.rms_misfit)} K (RMS). χ² is {number(fit.chi_square)} for "
        f"{count(fit.degrees_of_freedom, 'measurement')}; a model that fits gives about one each."
    ]
    if found := result.validation:
        sentences.append(
            f"With each of the {found.wells:,} wells left out in turn, the error is "
            f"{number(found.rms)} K (RMS; median {number(found.median)} K), and "
            f"{found.coverage_90:.0%} of the readings lie in their 90 % intervals. A straight "
            f"line with depth errs by {number(found.baseline_rms)} K (median "
            f"{number(found.baseline_median)} K)."
        )
    return sentences


def quality(result: Assessment) -> list[str]:
    """Return the sentences on how good the design is, and on the mesh's error."""
    sentences = []
    if isinstance(result, Evaluation) and (criterion := error_criterion(result.criterion.name)):
        sentences.append(
            f"The error of {criterion.title} is expected to be {number(result.criterion.worst)} "
            f"{criterion.unit} (RMS), {assumption(result)}{search_verdict(result)}"
        )
        sentences += _optimality(result)
    if result.mesh_error:
        sentences.append(
            f"The mesh's error at the readings is about {result.mesh_error.rms:.2g} K (RMS, from "
            "a mesh of half the resolution)."
        )
    return sentences


def search_verdict(result: Evaluation) -> str:
    """Return the end of a sentence that gives the criterion's value."""
    if not isinstance(result, Selection):
        return "."
    text = ""
    if result.method != "greedy":
        text += f"; the greedy method reaches {number(result.greedy.criterion)}"
        if result.greedy.boreholes != len(result.boreholes):
            text += f" with {count(result.greedy.boreholes, 'borehole')}"
    if result.optimality and not result.proven_optimal:
        return f"{text}."
    verdict = "proven optimal" if result.proven_optimal else "not proven optimal"
    return f"{text}. This design is {verdict}."


def map_range(summary: MapSummary) -> str:
    """Return the values that a map spans, without their unit."""
    if summary.low is None or summary.high is None:
        return ""
    return " to ".join(dict.fromkeys((number(summary.low), number(summary.high))))


def _temperatures(result: Assessment) -> list[str]:
    """Return a sentence on the last level that is mapped, and one on the leading isotherm."""
    known = [each for each in result.maps if each.std_after is not None]
    levels = [each for each in known if each.file.startswith("temperature")]
    isotherms = [each for each in known if each.file.startswith("depth")]
    return [_mapped(each) for each in (*levels[-1:], *isotherms[:1])]


def _mapped(summary: MapSummary) -> str:
    assert summary.std_after is not None
    after = f"{number(summary.std_after)} {error_unit(summary.unit)}"
    if summary.std_before is None:
        return (
            f"The {summary.title} is {map_range(summary)} {summary.unit} across the basin, give "
            f"or take {after}."
        )
    return (
        f"The uncertainty of the {summary.title} goes from {number(summary.std_before)} to {after}."
    )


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


def _logs_and_cores(result: Evaluation) -> list[str]:
    sites = result.study.sites
    sentences = []
    if sites and sites.log_spacing:
        sentences.append(f"Each borehole is read every {metres(sites.log_spacing)} m.")
    if sites and sites.cores:
        cores = [borehole.cores for borehole in result.boreholes if borehole.cores]
        taken = f"{count(sum(cores), 'core')} in {count(len(cores), 'borehole')}"
        sentences.append(f"The design has {taken}." if cores else "The design has no cores.")
    return sentences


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


def _inferred_flux(result: Inference) -> str:
    assert result.inferred is not None
    flux = result.inferred.mean_flux
    return (
        f"From {count(len(result.readings), 'reading')}, the mean basal heat flux is "
        f"{flux.mean:.1f} ± {flux.std:.2g} mW/m² (one standard deviation; 90 % between "
        f"{flux.q05:.1f} and {flux.q95:.1f}), {assumption(result)}."
    )


def _flux_uncertainty(result: Assessment, uncertainty: Uncertainty) -> str:
    before = uncertainty.before.flux_std
    after = uncertainty.after.flux_std
    verb = "falls" if after <= before else "rises"
    change = f"{abs(1 - after / before):.0%} {'less' if after <= before else 'more'}"
    text = (
        f"{assumption(result).capitalize()}, the uncertainty of the basal heat flux {verb} from "
        f"{number(before)} to {number(after)} mW/m² ({change})"
    )
    counted = []
    if result.existing:
        counted.append(count(len(result.existing), "existing reading"))
    cores = sum(len(layer.cores) for layer in result.study.layers)
    if cores and isinstance(result, Evaluation):
        counted.append(count(cores, "core"))
    return f"{text}, counting {' and '.join(counted)} in both." if counted else f"{text}."


def _target_uncertainty(uncertainty: Uncertainty) -> str:
    return (
        "At the least known target, the temperature's uncertainty goes from "
        f"{number(max(uncertainty.before.target_std))} to "
        f"{number(max(uncertainty.after.target_std))} K."
    )


def _if_known(uncertainty: Uncertainty) -> str:
    left = uncertainty.with_known_conductivities
    at_target = f" and {number(max(left.target_std))} K" if left.target_std else ""
    return (
        f"If the conductivities become known, {number(left.flux_std)} mW/m²{at_target} would be "
        "left."
    )


def _optimality(result: Evaluation) -> list[str]:
    if not isinstance(result, Selection) or result.proven_optimal or not result.optimality:
        return []
    found = result.optimality
    unit = criterion_of(result).unit
    within = f"; this one is within {found.gap:.1%} of that" if math.isfinite(found.gap) else ""
    text = (
        f"No allowed design leaves less than {number(found.bound)} {unit}{within}. The bound is on "
        "this estimate of the error, for the listed candidates."
    )
    if found.gap > WIDE_GAP:
        text += " It allows fractions of boreholes, so a wide gap need not mean a poor design."
    return [text]
