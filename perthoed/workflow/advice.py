"""What limits a design, and what other campaigns would give, as the parts of a result."""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter

import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes import progress
from perthoed.results.kinds import Selection, attributes
from perthoed.results.worth import Alternative, Limit, Limits, ValuePoint
from perthoed.selection.campaign import Campaign
from perthoed.selection.expected_error import ExpectedError, subjects_of
from perthoed.selection.forecast import Draw, Forecast
from perthoed.selection.other_campaigns import substitutes, value_curve
from perthoed.workflow.setting import Setting, listed
from perthoed.workflow.surrogate import Surrogate
from perthoed.workflow.unknowns import FLUX_FIELD, FLUX_POLYNOMIALS, HEAT_PRODUCTION

# The noise counts as gone when the new measurements are this many times as precise.
NOISE_FACTOR = 10.0


def find_limits(setting: Setting, surrogate: Surrogate, forecast: Forecast) -> Limits:
    """Return what a forecast's whole design would leave without each cause. Collective."""
    unknowns = setting.unknowns
    is_flux = setting.study.selection.criterion not in ("temperature", "prediction")
    subjects = subjects_of(
        "flux" if is_flux else "temperature", forecast, surrogate.model.flux.coordinates
    )
    left_out = unavoidable_variance(setting, surrogate, is_flux)

    def error(
        known: Callable[[Draw], FloatArray] = lambda draw: draw.parameters[:0],
        sharper: float = 1.0,
        rest: float = left_out,
    ) -> float:
        return float(np.sqrt(forecast.variance_given(subjects, known, sharper) + rest))

    def parameters(positions: IntArray) -> Callable[[Draw], FloatArray]:
        return lambda draw: draw.parameters[positions]

    def conductivity(index: int) -> Callable[[Draw], FloatArray]:
        return lambda draw: draw.configuration[[index]]

    block = unknowns.configuration
    causes = [
        Limit(cause="conductivity", layer=block.labels[layer], error=error(conductivity(index)))
        for index, layer in enumerate(block.varying)
    ]
    if len(heat := unknowns.positions(HEAT_PRODUCTION)):
        causes.append(Limit(cause="heat production", layer=None, error=error(parameters(heat))))
    if not is_flux:
        flux = parameters(unknowns.positions(FLUX_POLYNOMIALS, FLUX_FIELD))
        causes.append(Limit(cause="flux", layer=None, error=error(flux, rest=0.0)))
    elif setting.field:
        field = parameters(unknowns.positions(FLUX_FIELD))
        causes.append(Limit(cause="flux field", layer=None, error=error(field, rest=0.0)))
    causes.append(Limit(cause="noise", layer=None, error=error(sharper=NOISE_FACTOR)))
    return Limits(
        subject="flux" if is_flux else "temperature",
        before=error(sharper=0.0),
        after=error(),
        causes=tuple(sorted(causes, key=attrgetter("error"))),
    )


def unavoidable_variance(setting: Setting, surrogate: Surrogate, of_flux: bool) -> float:
    """Return what the flux field's modes leave out, of the flux or of the targets' temperature."""
    if of_flux:
        return surrogate.model.flux.left_out
    return float(surrogate.unresolved[setting.survey.target_rows].mean())


def advised(
    result: Selection,
    setting: Setting,
    objective: ExpectedError,
    campaign: Campaign,
    design: list[int],
) -> Selection:
    """Return the result with its value curve and its boreholes' alternatives. Collective."""
    rules = campaign.rules
    with progress.stage("Weighing other campaigns"):
        curve = value_curve(objective, campaign, design)
        others = substitutes(objective, rules, design)
    value = [
        ValuePoint(
            budget=option.rules.budget if rules.has_budget else None,
            boreholes=len(option.design),
            cost=float(rules.costs[option.design].sum()),
            error=option.error,
        )
        for option in curve
    ]
    survey = setting.survey
    alternatives = []
    for other in others:
        row = int(campaign.allowed[other.candidate])
        (point,) = listed(survey.main.take([row]), "")
        alternatives.append(
            Alternative(
                **attributes(replace(point, name=survey.main.names[row])),
                replaces=result.boreholes[design.index(other.member)].name,
                cost=float(rules.costs[other.candidate]),
                cores=int(survey.core_counts[row]),
                error=other.error,
            )
        )
    return replace(result, value_curve=tuple(value), alternatives=tuple(alternatives))
