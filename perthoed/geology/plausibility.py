"""Warnings about values that look like the wrong unit, or that the method cannot bear."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from perthoed.geology.points import Points
from perthoed.numerics.arrays import FloatArray
from perthoed.study.schema import StudyFile

MOST_CONDUCTIVITY = 0.3
MOST_HORIZONS = 0.15
# Of the variation, as a share of the greatest depth.
SHORTEST_LENGTH = 0.5


class _Check(NamedTuple):
    name: str
    value: float
    usual: tuple[float, float]
    unit: str
    suspect: str  # the units in which an unusual value may have been given


def doubts(
    study: StudyFile, extent: FloatArray, tables: list[Points], ground: FloatArray
) -> Iterator[str]:
    """Yield one line for each value that real basins do not have. `ground` is in °C."""
    if study.noise.model == "gaussian" and not study.noise.independent_variance:
        yield (
            "noise: the gaussian model with no independent_variance lets readings cancel each "
            "other's noise almost wholly, so the results will be far too confident"
        )
    yield from _filled_in(study)
    yield from _beyond_first_order(study, tables)
    for check in _checks(study, extent, tables, ground):
        low, high = check.usual
        if check.value < low or check.value > high:
            yield (
                f"{check.name} is {check.value:g} {check.unit}, which is unusual; "
                f"is the unit wrong ({check.suspect})?"
            )


def _filled_in(study: StudyFile) -> Iterator[str]:
    """Say what each layer has taken from the table of rocks."""
    for index, layer in enumerate(study.layers):
        values = []
        for key in layer.filled_in:
            ends = (f"{each:.4g}" for each in np.ravel(getattr(layer, key)))
            values.append(f"{key} {' to '.join(ends)}")
        if values:
            yield f"layers[{index}] takes from its rock {', '.join(values)}"
        if (
            "porosity" in layer.filled_in
            and layer.porosity
            and "conductivity" not in layer.filled_in
        ):
            yield (
                f"layers[{index}].conductivity is taken as that of the grains, as its rock has "
                "pores; if it is that of the whole rock, set porosity = 0"
            )


def _beyond_first_order(study: StudyFile, tables: list[Points]) -> Iterator[str]:
    """Warn of a variation that strains its column responses; docs/performance.md has figures."""
    keys = study.variation
    if keys is None:
        return
    sizes = {"variation.horizons": (keys.horizons, MOST_HORIZONS)}
    sizes["variation.conductivity"] = (keys.conductivity, MOST_CONDUCTIVITY)
    for index, layer in enumerate(study.layers):
        sizes[f"layers[{index}].variation"] = (layer.variation or 0.0, MOST_CONDUCTIVITY)
    for key, (size, most) in sizes.items():
        if size > most:
            yield (
                f"Warning: {key} is {size:g}, and past {most:g} that is much for a first-order "
                "model, so the error bars may not hold; perthoed rehearse tests them"
            )
    deepest = max([0.0, *study.maps.depths, *(np.fmax.reduce(each.depths) for each in tables)])
    if keys.correlation_length < SHORTEST_LENGTH * deepest:
        yield (
            f"Warning: variation.correlation_length is {keys.correlation_length:g} m, far less "
            f"than the depth of {deepest:,.0f} m. Heat flows round such small departures, so the "
            "error bars may not hold. The length is in m, not km"
        )


def _checks(
    study: StudyFile, extent: FloatArray, tables: list[Points], ground: FloatArray
) -> Iterator[_Check]:
    width = np.ptp(extent[:2], axis=1).max()
    thickness = np.ptp(extent[2])
    yield _Check("the basin's width", width, (400, 1e7), "m", "km or degrees")
    yield _Check("the basin's thickness", thickness, (100, 2e5), "m", "km or feet")
    if study.flux.mean:
        yield _Check("flux.mean", study.flux.mean, (5, 1000), "mW/m²", "W/m² or heat flow units")
    yield _Check("flux.std", max(study.flux.std), (0.1, 1000), "mW/m²", "W/m²")
    temperature = ground[np.abs(ground).argmax()]
    yield _Check("basin.surface_temperature", temperature, (-60, 60), "°C", "kelvin or °F")
    if study.basin.lapse_rate:
        yield _Check("basin.lapse_rate", study.basin.lapse_rate, (0.5, 15), "K/km", "K/m")
    if length := study.flux.correlation_length:
        yield _Check("flux.correlation_length", length, (width / 300, 1e9), "m", "km")
    if study.noise.correlated_variance:
        yield _Check("noise.range", study.noise.range, (min(100, width / 10), 1e9), "m", "km")
    spacing = study.constraints.min_spacing
    if spacing:
        yield _Check("constraints.min_spacing", spacing, (min(20, width / 100), 1e9), "m", "km")
    yield from _layer_checks(study)
    usual_depths = (min(15, thickness / 100), 13_000)
    for points in tables:
        name = f"{_label(points)}: the greatest depth"
        yield _Check(name, np.fmax.reduce(points.depths), usual_depths, "m", "km or feet")


def _layer_checks(study: StudyFile) -> Iterator[_Check]:
    for index, layer in enumerate(study.layers):
        key = f"layers[{index}]"
        for bound in set(layer.bounds):
            yield _Check(f"{key}.conductivity", bound, (0.1, 15), "W/(m·K)", "mW/(m·K)")
        production = layer.heat_bounds[1]
        if production:
            yield _Check(f"{key}.heat_production", production, (1e-3, 50), "µW/m³", "W/m³")


def _label(points: Points) -> str:
    return points.source or "sites.depths"
