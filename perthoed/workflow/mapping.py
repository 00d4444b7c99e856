"""What the maps after inference and those of a design have in common."""

from dataclasses import replace

import numpy as np

from perthoed.numerics.arrays import FloatArray
from perthoed.report.fields import Map
from perthoed.results.kinds import Assessment, noted
from perthoed.results.uncertainty import MapSummary
from perthoed.study.schema import StudyFile
from perthoed.workflow.columns import Columns
from perthoed.workflow.models import BasinModel

USUAL_ISOTHERMS = (100.0, 150.0)
# From the 10 % to the 90 % quantile of a Gaussian.
DECILES_IN_STDS = 2.563


def isotherms(
    study: StudyFile, model: BasinModel, columns: Columns, state: FloatArray
) -> tuple[float, ...]:
    """Return the study's, or else some that a state reaches under most of the basin. Collective."""
    if study.maps.isotherms is not None:
        return tuple(dict.fromkeys(study.maps.isotherms))
    ends = []
    for share in (0.0, 1.0):
        probes, inside = columns.at(share * columns.thickness)
        if not inside.any():
            return ()
        ends.append(np.median(model.transform.temperature(model.read(probes, state)[inside])))
    top, bottom = model.heat.ranks.broadcast(ends)
    within = tuple(each for each in USUAL_ISOTHERMS if top < each < bottom)
    return within or (float(round((top + bottom) / 2, -1 if bottom - top > 20 else 0)),)


def with_maps[R: Assessment](result: R, maps: list[Map]) -> tuple[R, tuple[Map, ...]]:
    """Return the result with a summary of each map, and the maps that show anything."""
    shown = []
    for each in maps:
        if np.isnan(list(each.bands.values())).all():
            result = noted(
                result, f"Warning: the {each.title} is not mapped, as it is nowhere in the basin"
            )
        else:
            shown.append(each)
    return replace(result, maps=tuple(map(_summary, shown))), tuple(shown)


def _summary(shown: Map) -> MapSummary:
    bands = shown.bands
    values = _known(bands.get("mean", bands.get("q50")))
    after = bands.get("std", bands.get("std_after"))
    if after is None:
        after = (bands["q90"] - bands["q10"]) / DECILES_IN_STDS
    return MapSummary(
        file=shown.file,
        title=shown.title,
        unit=shown.unit,
        low=float(values.min()) if len(values) else None,
        high=float(values.max()) if len(values) else None,
        std_before=_typical(bands.get("std_before")),
        std_after=_typical(after),
    )


def _known(band: FloatArray | None) -> FloatArray:
    return np.empty(0) if band is None else band[~np.isnan(band)]


def _typical(stds: FloatArray | None) -> float | None:
    known = _known(stds)
    return float(np.sqrt(np.mean(known**2))) if len(known) else None
