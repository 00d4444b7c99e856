"""A result in plain words, for the terminal and the report alike."""

from perthoed.criteria import error_criterion
from perthoed.criteria.errors import ErrorCriterion
from perthoed.report import decision
from perthoed.report.fields import error_unit, is_settled
from perthoed.report.formats import listing, metres, number
from perthoed.results.kinds import Assessment, Evaluation, Inference, RehearsedEvaluation, Selection
from perthoed.results.uncertainty import MapSummary, Uncertainty
from perthoed.results.worth import Rehearsal
from perthoed.words import count


def criterion_of(result: Evaluation) -> ErrorCriterion:
    """Return the criterion of a design that was chosen for an expected error."""
    criterion = error_criterion(result.criterion.name)
    assert criterion is not None
    return criterion


def misfit_unit(result: Inference) -> str:
    """Return that of the readings which summaries count."""
    return "mW/m²" if all(reading.is_flow for reading in result.readings) else "K"


def heading(result: Assessment) -> str:
    if isinstance(result, Selection):
        return "Where to drill"
    if isinstance(result, RehearsedEvaluation):
        return "How this plan does in rehearsal"
    if isinstance(result, Evaluation):
        return "What this design would tell"
    return "How hot, how deep, how sure"


def assumption(result: Assessment) -> str:
    """Return what the uncertainties take the conductivities to be."""
    if result.study.takes_conductivities_as_known:
        return "with the conductivities taken as known"
    return "with the conductivities unknown"


def taken_as_known(result: Assessment) -> str:
    """Return a sentence on what no error bar covers."""
    study = result.study
    known = ["the priors"]
    if not study.rock_varies:
        known += ["the layers' shapes", "the ground's temperature"]
    elif not (study.variation and study.variation.fit and isinstance(result, Inference)):
        known.append("the sizes of the variation")
    if not study.noise.fit:
        known.append("the noise")
    uniform = "" if study.rock_varies else "each layer as uniform, and "
    return f"It takes {uniform}{listing(known)} as known, and all heat as conducted."


def answer(result: Assessment) -> list[str]:
    """Return the sentences that a decision needs, the main one first."""
    assert result.uncertainty is not None
    sentences = []
    if isinstance(result, RehearsedEvaluation):
        sentences += _rehearsal(result.rehearsal)
    if isinstance(result, Evaluation):
        sentences += [" ".join([_drilling(result), *_logs_and_cores(result)])]
    sentences += [*map(_mapped, main_maps(result)), *decision.sentences(result)]
    if isinstance(result, Inference):
        sentences.append(_inferred_flux(result))
    sentences.append(_flux_uncertainty(result, result.uncertainty))
    if result.targets:
        sentences.append(_target_uncertainty(result.uncertainty))
    if not result.study.takes_conductivities_as_known:
        sentences.append(_if_known(result.uncertainty))
    headline, *rest = decision.not_worth_it(result) + sentences
    return [headline, *_ordinary_variation(result), *rest]


def map_range(summary: MapSummary) -> str:
    """Return the values that a map spans, without their unit."""
    if summary.low is None or summary.high is None:
        return ""
    return " to ".join(dict.fromkeys((number(summary.low), number(summary.high))))


def main_maps(result: Assessment) -> list[MapSummary]:
    """Return the last level that is mapped, and the leading isotherm."""
    known = [each for each in result.maps if each.std_after is not None]
    levels = [each for each in known if each.file.startswith("temperature")]
    isotherms = [each for each in known if each.file.startswith("depth")]
    return [*levels[-1:], *isotherms[:1]]


def settled_chances(result: Assessment) -> list[str]:
    """Return a sentence for each level with chances that are 0 or 100 % everywhere."""
    sentences = []
    for each in result.maps:
        settled = [
            f"{chance.isotherm:g} °C is {chance.high:.0%}"
            for chance in each.chances
            if is_settled(chance.low, chance.high)
        ]
        if settled:
            chances = listing([f"the chance of {part}" for part in settled])
            sentences.append(f"For the {each.title}, {chances} everywhere.")
    return sentences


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
    opening = "This design has"
    if isinstance(result, Selection):
        opening = "The best design found has" if decision.not_worth_it(result) else "Drill"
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
    at_target = (
        f", and of {number(max(left.target_std))} K at that target" if left.target_std else ""
    )
    return (
        f"If the conductivities become known, an uncertainty of {number(left.flux_std)} mW/m² "
        f"would be left in the flux{at_target}."
    )


def _ordinary_variation(result: Assessment) -> list[str]:
    if (found := result.ordinary_variation) is None:
        return []
    return [
        f"In rock of ordinary variation, the {found.subject} would stay uncertain by "
        f"{number(found.error)} K: the other figures take each layer as uniform and just where it "
        "was mapped, since the study has no [variation]."
    ]


def _rehearsal(found: Rehearsal) -> list[str]:
    sentences = [
        f"In {found.truths} basins that the study allows, this plan left an error of "
        f"{number(found.true)} ± {found.true_std:.2g} K at the targets, where "
        f"{number(found.stated)} K is stated. The 90 % intervals held "
        f"{100 * found.coverage_90:.0f} ± {100 * found.coverage_90_std:.1f}% of the time."
    ]
    if found.wrong_calls_true is not None:
        sentences.append(
            f"Of the targets, {100 * found.wrong_calls_true:.1f} ± "
            f"{100 * (found.wrong_calls_true_std or 0):.1f}% were called wrongly, where "
            f"{found.wrong_calls_stated:.1%} is stated."
        )
    return sentences
