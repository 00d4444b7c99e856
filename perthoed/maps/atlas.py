"""Every map that a command draws. Everything here is collective."""

from dataclasses import replace

import numpy as np

from perthoed.design.outlook import Outlook
from perthoed.inversion.posterior import Posterior
from perthoed.maps import basal_flux, isotherm_depth, surface_heat_flow, temperature
from perthoed.maps.drawn import DrawnBasins
from perthoed.maps.foreseen import ForeseenErrors
from perthoed.numerics.arrays import FloatArray, root_mean_square
from perthoed.processes import progress
from perthoed.report.fields import Fields, Map
from perthoed.results.kinds import Assessment, noted
from perthoed.results.uncertainty import MapSummary

# Each has the functions `inferred` and `foreseen`, which return its maps.
QUANTITIES = (
    temperature,
    isotherm_depth,
    surface_heat_flow,
    basal_flux,
)
# From the 10 % to the 90 % quantile of a Gaussian.
DECILES_IN_STDS = 2.563


def map_posterior(posterior: Posterior, update: progress.Update) -> Fields:
    """Return what the observations tell: how hot, how deep, and how sure."""
    basins = DrawnBasins(posterior)
    maps = []
    for done, quantity in enumerate(QUANTITIES, start=1):
        update(done / (len(QUANTITIES) + 2), "")
        maps += quantity.inferred(basins)
    return Fields(basins.nodal(), tuple(maps), basal_flux.table(posterior))


def map_outlook(outlook: Outlook) -> Fields:
    """Return the errors before and after a design is drilled."""
    errors = ForeseenErrors(outlook)
    maps = [each for quantity in QUANTITIES for each in quantity.foreseen(errors)]
    return Fields(errors.nodal(), tuple(maps))


def with_maps[R: Assessment](result: R, fields: Fields) -> tuple[R, Fields]:
    """Return the result with a summary of each map, and the fields without the empty maps."""
    shown = []
    for each in fields.maps:
        if np.isnan(list(each.bands.values())).all():
            result = noted(
                result, f"Warning: the {each.title} is not mapped, as it is nowhere in the basin"
            )
        else:
            shown.append(each)
    return replace(result, maps=tuple(map(_summary, shown))), replace(fields, maps=tuple(shown))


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
    return root_mean_square(known) if len(known) else None
