"""Warnings about values that look like the wrong unit."""

from collections.abc import Iterator

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.geology.points import Points
from perthoed.study.schema import StudyFile


def doubts(study: StudyFile, extent: FloatArray, tables: list[Points]) -> Iterator[str]:
    """Yield one line for each value that real basins do not have."""
    width, thickness = np.ptp(extent[:2], axis=1).max(), np.ptp(extent[2])
    checks = [
        ("the basin's width", width, 400, 1e7, "m", "km or degrees"),
        ("the basin's thickness", thickness, 100, 2e5, "m", "km or feet"),
        ("flux.mean", study.flux.mean or 60, 5, 1000, "mW/m²", "W/m² or heat flow units"),
        ("flux.std", max(study.flux.std), 0.1, 1000, "mW/m²", "W/m²"),
        (
            "basin.surface_temperature",
            study.basin.surface_temperature,
            -60,
            60,
            "°C",
            "kelvin or °F",
        ),
    ]
    if study.noise.correlated_variance:
        checks.append(("noise.range", study.noise.range, min(100, width / 10), 1e9, "m", "km"))
    if spacing := study.constraints.min_spacing:
        checks.append(("constraints.min_spacing", spacing, min(20, width / 100), 1e9, "m", "km"))
    for index, layer in enumerate(study.layers):
        for value in set(layer.bounds):
            checks.append((f"layers[{index}].conductivity", value, 0.1, 15, "W/(m·K)", "mW/(m·K)"))
        if heat := layer.heat_production:
            checks.append((f"layers[{index}].heat_production", heat, 1e-3, 50, "µW/m³", "W/m³"))
    for points in tables:
        source = points.source or "sites.depths"
        checks.append(
            (
                f"{source}: the greatest depth",
                points.depths.max(),
                min(15, thickness / 100),
                13_000,
                "m",
                "km or feet",
            )
        )
        if not np.isnan(points.temperatures).any():
            excess = points.temperatures - study.basin.surface_temperature - 0.15 * points.depths
            if np.median(excess) > 100:
                yield (
                    f"{source}: the temperatures are very high for their depths; are they in "
                    "kelvin or °F, not °C?"
                )
    if study.noise.model == "gaussian" and not study.noise.independent_variance:
        yield (
            "noise: the gaussian model with no independent_variance lets readings cancel each "
            "other's noise almost wholly, so the results will be far too confident"
        )
    for name, value, low, high, unit, suspect in checks:
        if not low <= value <= high:
            yield f"{name} is {value:g} {unit}, which is unusual; is the unit wrong ({suspect})?"
