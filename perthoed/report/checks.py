"""How far a result can be trusted, in words: its fit, its validation and its search."""

import math

from perthoed.criteria import error_criterion
from perthoed.report.formats import listing, metres, number, valued
from perthoed.report.wording import assumption, criterion_of, misfit_unit
from perthoed.results.kinds import Assessment, Evaluation, Inference, Selection
from perthoed.results.parts import Optimality
from perthoed.results.uncertainty import HeldOutErrors
from perthoed.words import count

# A cause with less than this share of the variance is not named.
LEAST_SHARE = 0.005


def of_fit(result: Assessment) -> list[str]:
    """Return the sentences on how well an inference stands up to its own data."""
    if not isinstance(result, Inference) or result.inferred is None:
        return []
    fit = result.inferred.fit
    unit = misfit_unit(result)
    sentences = [
        f"The misfit is {number(fit.rms_misfit)} {unit} (RMS). χ² is {number(fit.chi_square)} for "
        f"{count(fit.degrees_of_freedom, 'measurement')}; a model that fits gives about one each."
    ]
    if found := result.validation:
        sentences.append(
            f"With each of the {found.wells:,} wells left out in turn, {_held(found, unit)}"
        )
        if deep := found.deep:
            sentences.append(
                f"With the {count(len(deep.readings), 'reading')} from {metres(deep.below)} m "
                f"down predicted from those above, {_held(deep, unit)}"
            )
    return sentences


def of_error(result: Assessment) -> list[str]:
    """Return a sentence on what the temperature's error is made of."""
    if (budget := result.error_budget) is None:
        return []
    causes = [
        f"{each.cause} {each.share:.0%}" for each in budget.causes if each.share > LEAST_SHARE
    ]
    return [f"The variance left in the {budget.subject} comes from: {listing(causes)}."]


def of_quality(result: Assessment) -> list[str]:
    """Return the sentences on how good the design is, and on the mesh's error."""
    sentences = []
    if isinstance(result, Evaluation) and (criterion := error_criterion(result.criterion.name)):
        value = valued(criterion, result.criterion.worst) + " (RMS)" * bool(criterion.unit)
        sentences.append(
            f"The {criterion.title} is expected to be {value}, {assumption(result)}"
            f"{search_verdict(result)}"
        )
        sentences += _agreement(result) + bound(result, is_wide=False)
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
        criterion = error_criterion(result.criterion.name)
        value = result.greedy.criterion
        reached = valued(criterion, value) if criterion else number(value)
        text += f"; the greedy method reaches {reached}"
        if result.greedy.boreholes != len(result.boreholes):
            text += f" with {count(result.greedy.boreholes, 'borehole')}"
    if result.optimality and not result.optimality.is_wide and not result.proven_optimal:
        return f"{text}."
    verdict = "proven optimal" if result.proven_optimal else "not proven optimal"
    return f"{text}. This design is {verdict}."


def bound(result: Assessment, is_wide: bool) -> list[str]:
    """Return the sentence on the best design's bound, if it is as wide or as narrow as that."""
    found: Optimality | None = result.optimality if isinstance(result, Selection) else None
    if not isinstance(result, Selection) or result.proven_optimal or not found:
        return []
    if found.is_wide != is_wide:
        return []
    within = f"; this one is within {found.gap:.1%} of that" if math.isfinite(found.gap) else ""
    text = (
        f"No allowed design leaves less than {valued(criterion_of(result), found.bound)}{within}. "
        "The bound is on this estimate of the error, for the listed candidates."
    )
    if is_wide:
        text += " It allows fractions of boreholes, so its wide gap need not mean a poor design."
    return [text]


def _agreement(result: Evaluation) -> list[str]:
    if not isinstance(result, Selection) or not result.independent_starts:
        return []
    values = result.independent_starts
    reached = result.criterion.worst
    ends = dict.fromkeys(valued(criterion_of(result), each) for each in (min(values), max(values)))
    text = f"{len(values)} searches from independent random starts end at {' to '.join(ends)}"
    if min(values) < 0.999 * reached:
        text += "; more selection.starts may find the best of those"
    return [f"{text}."]


def _held(found: HeldOutErrors, unit: str) -> str:

    def sizes(rms: float, median: float) -> str:
        return f"{number(rms)} {unit} (median {number(median)} {unit})"

    text = (
        f"the RMS error is {sizes(found.rms, found.median)}, and {found.coverage_90:.0%} of the "
        "readings lie in their 90 % intervals. A straight line with depth errs by "
        f"{sizes(found.baseline_rms, found.baseline_median)}"
    )
    baselines = {"the straight line": found.baseline_rms}
    if found.kriging_rms is not None and found.kriging_median is not None:
        baselines["kriging"] = found.kriging_rms
        text += f", and kriging by {sizes(found.kriging_rms, found.kriging_median)}"
    winners = [name for name, error in baselines.items() if error < found.rms]
    if winners:
        text += f": here {listing(winners)} {'do' if winners[1:] else 'does'} better than the model"
    return f"{text}."
