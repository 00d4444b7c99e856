"""What a numerical analyst wants to know of a result, in words."""

import math

from perthoed.criteria import CRITERIA, error_criterion
from perthoed.report.checks import bound, search_verdict
from perthoed.report.formats import number
from perthoed.results.kinds import Assessment, Evaluation, Inference


def sentences(result: Assessment) -> list[str]:
    found = []
    if isinstance(result, Evaluation) and not error_criterion(result.criterion.name):
        name = CRITERIA[result.criterion.name].title
        found.append(
            f"For known conductivities, the worst-case {name} is "
            f"{number(result.criterion.worst)}{search_verdict(result)}"
        )
    found += [*bound(result, is_wide=True), *_observability(result), _sizes(result)]
    if isinstance(result, Inference) and result.inferred:
        effective = result.inferred.effective_sample_size
        if math.isfinite(effective):
            found.append(f"The effective sample size is {effective:,.0f}.")
    return found


def _observability(result: Assessment) -> list[str]:
    beta = result.observability
    if result.configurations == 1:
        return [f"At the reference conductivities, the full-order β is {beta.reference:.4g}."]
    low, high = beta.bracket
    bounded = "a worst case" if result.reduced_basis.reading_error is None else "β at the worst set"
    bracket = f"guarantees {bounded} between {number(low)} and {number(high)}"
    return [
        f"Over {result.configurations:,} sets of conductivities, β is {beta.min:.4g} at "
        f"worst and {beta.mean:.4g} on average; at the reference it is {beta.reference:.4g}.",
        f"The reduced model {bracket}; the full model gives {beta.full_order:.4g} there."
        if low or result.reduced_basis.reading_error is None
        else f"At the worst set, the full model gives {beta.full_order:.4g}.",
    ]


def _sizes(result: Assessment) -> str:
    basis = result.reduced_basis
    mesh = f"The mesh has {result.dofs:,} nodes"
    if not basis.dimension:
        return f"{mesh}."
    text = (
        f"{mesh}, and the reduced model {basis.dimension} basis vectors. Its relative error is at "
        f"most {basis.error_bound:.1e}"
    )
    if basis.reading_error is None:
        return f"{text} on {result.study.reduction.checks:,} fresh sets of conductivities."
    return (
        f"{text} at the reference and the worst set of conductivities, and its readings are right "
        f"to {basis.reading_error:.2g} K (RMS over the prior)."
    )
