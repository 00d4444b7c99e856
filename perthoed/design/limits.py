"""What limits a design: the error that it would leave if one cause of error were removed."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from perthoed.criteria import CRITERIA
from perthoed.design.outlook import Outlook
from perthoed.numerics.arrays import FloatArray
from perthoed.results.worth import Limit, Limits
from perthoed.selection.forecast import Forecast, Stage
from perthoed.selection.foresight import Signal

# The noise counts as gone when the new measurements are this many times as precise.
NOISE_FACTOR = 10.0


def find_limits(outlook: Outlook) -> Limits:
    """Return the error of the study's subject without each cause. Collective."""
    problem = outlook.simulation.problem
    forecast = outlook.forecast
    model = forecast.foresight.model
    subject = CRITERIA[problem.study.selection.criterion].subject
    unknowns = np.eye(model.tangents.shape[2])

    def error(stage: Stage, known: FloatArray = unknowns[:0], is_resolved: bool = False) -> float:
        variance = _flux_variance if subject == "flux" else _target_variance
        resolved, unresolved = variance(outlook, stage, known)
        return float(np.sqrt(resolved + unresolved * (not is_resolved)))

    def without_sources(cause: str, names: list[str], is_basal: bool) -> Limit:
        known = model.axes[problem.unknowns.positions(*names)] @ unknowns[: model.linear]
        return Limit(cause=cause, layer=None, error=error(forecast.after, known, is_basal))

    block = problem.conductivities
    causes = [
        Limit(cause=block.name, layer=block.labels[entry], error=error(forecast.after, row[None]))
        for entry, row in zip(block.varying, unknowns[model.linear :], strict=True)
    ]
    basal = [source.block.name for source in problem.sources if source.is_basal]
    others = [
        source.block.name
        for source in problem.sources
        if not source.is_basal and source.block.prior.std.max() > 1e-9
    ]
    causes += [without_sources(name, [name], is_basal=False) for name in others]
    if subject == "flux":  # the polynomials are the subject itself
        causes += [without_sources(name, [name], is_basal=True) for name in basal[1:]]
    else:
        causes.append(without_sources("flux", basal, is_basal=True))
    for cause, other in _other_forecasts(outlook).items():
        causes.append(Limit(cause=cause, layer=None, error=error(other.after)))
    return Limits(
        subject=subject,
        before=error(forecast.before),
        after=error(forecast.after),
        causes=tuple(sorted(causes, key=attrgetter("error"))),
    )


def _other_forecasts(outlook: Outlook) -> dict[str, Forecast]:
    """Return the forecast with far less noise, and that without each kind of variation."""
    foresight = outlook.forecast.foresight
    ranks = outlook.simulation.ranks
    forecasts = {"noise": Forecast(foresight, outlook.boreholes, ranks, NOISE_FACTOR)}
    variation = outlook.posterior.variation
    if variation and foresight.signal:
        field, core_patterns = foresight.signal
        for kind in dict.fromkeys(variation.kinds.tolist()):
            others = variation.kinds != kind
            signal = Signal(field.of_causes(others), core_patterns[:, others])
            forecasts[kind] = Forecast(replace(foresight, signal=signal), outlook.boreholes, ranks)
    return forecasts


def _flux_variance(outlook: Outlook, stage: Stage, known: FloatArray) -> tuple[float, float]:
    """Return the flux's mean variance, and apart from it what no unknown stands for."""
    flux = outlook.simulation.problem.flux
    model = stage.forecast.foresight.model
    rows = flux.coordinates @ model.axes
    variance = stage.total_variance(lambda spread, _: rows @ spread[: model.linear], known)
    return variance, flux.unresolved


def _target_variance(outlook: Outlook, stage: Stage, known: FloatArray) -> tuple[float, float]:
    """Return the targets' mean variance, and apart from it what no unknown stands for."""
    simulation = outlook.simulation
    sensors, rest = stage.target_readout
    variance = stage.total_variance(lambda _, errors: sensors @ errors, known) / len(sensors)
    unresolved = simulation.unresolved[simulation.survey.target_rows]
    return variance + float(rest.mean()), float(unresolved.mean())
