"""Every map that a command draws. Everything here is collective."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from perthoed.design.outlook import Outlook
from perthoed.inversion.posterior import Posterior
from perthoed.maps import basal_flux, isotherm_depth, nodes, surface_heat_flow, temperature
from perthoed.maps.columns import Columns, Level, isotherms, map_columns
from perthoed.maps.drawn import DrawnBasins
from perthoed.maps.foreseen import ForeseenErrors
from perthoed.maps.grid import cube_depths, map_grid
from perthoed.model.strata import strata_at
from perthoed.numerics.arrays import FloatArray, root_mean_square
from perthoed.processes import progress
from perthoed.report.fields import Cube, Fields, Map
from perthoed.results.kinds import Assessment, noted
from perthoed.results.uncertainty import ChanceSummary, MapSummary

# Each has the functions `inferred` and `foreseen`, which return its maps.
QUANTITIES = (
    temperature,
    isotherm_depth,
    surface_heat_flow,
    basal_flux,
)
# From the 10 % to the 90 % quantile of a Gaussian.
DECILES_IN_STDS = 2.563


class Atlas:
    """The columns, the depths and the isotherms that all of a command's maps share."""

    def __init__(self, posterior: Posterior) -> None:
        self.problem = posterior.simulation.problem
        length = posterior.variation.sizes.correlation_length if posterior.variation else None
        self.grid = map_grid(self.problem.study.maps, self.problem.basin.domain.extent[:2], length)
        self.columns = map_columns(self.problem, self.grid)
        self.isotherms = isotherms(self.problem, self.columns, posterior.mean_state)
        mapped = [name for name, _ in self.columns.levels if not isinstance(name, str)]
        self.depths = cube_depths(self.columns.thickness, mapped)

    def planes(self, tile: Columns) -> list[Level]:
        """Return the cube's levels in some of the columns."""
        return [tile.level_at(depth) for depth in self.depths.tolist()]

    def joined(self, tiles: list[list[Map]]) -> tuple[tuple[Map, ...], Cube]:
        """Return the maps and the cube, given each tile's maps and then its `planes`."""
        whole = [_combined(strips, np.concatenate) for strips in zip(*tiles, strict=True)]
        count = len(whole) - len(self.depths)
        planes = _combined(whole[count:], lambda bands: np.array(bands, np.float32))
        strata = strata_at(self.problem, self.columns.positions)
        cube = Cube(
            grid=self.grid,
            depths=self.depths,
            bands=planes.bands,
            chances=planes.chances,
            ground=self.columns.ground.reshape(self.grid.shape),
            order=strata.order,
            bases=strata.bases.T.reshape(-1, *self.grid.shape),
        )
        return tuple(whole[:count]), cube


def map_posterior(posterior: Posterior, update: progress.Update) -> Fields:
    """Return what the observations tell: how hot, how deep, and how sure."""
    atlas = Atlas(posterior)
    strips = list(atlas.columns.tiles())
    tiles = []
    for done, tile in enumerate(strips):
        basins = DrawnBasins(posterior, tile, atlas.isotherms, len(atlas.columns.ground))
        update((done + 0.3) / len(strips), "")
        maps = [each for quantity in QUANTITIES for each in quantity.inferred(basins)]
        update((done + 0.6) / len(strips), "")
        tiles.append(maps + [temperature.inferred_on(basins, each) for each in atlas.planes(tile)])
    shown, cube = atlas.joined(tiles)
    measured = posterior.simulation.survey.main
    flux = basal_flux.table(posterior)
    return Fields(nodes.inferred(posterior, cube), shown, cube, measured, flux)


def map_outlook(outlook: Outlook) -> Fields:
    """Return the errors before and after a design is drilled."""
    atlas = Atlas(outlook.posterior)
    tiles = []
    for tile in atlas.columns.tiles():
        errors = ForeseenErrors(outlook, tile, atlas.isotherms)
        maps = [each for quantity in QUANTITIES for each in quantity.foreseen(errors)]
        tiles.append(maps + [temperature.expected_on(errors, each) for each in atlas.planes(tile)])
    shown, cube = atlas.joined(tiles)
    return Fields(nodes.foreseen(outlook, cube), shown, cube, outlook.simulation.survey.existing)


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


def _combined(maps: Sequence[Map], combine: Callable[[list[FloatArray]], FloatArray]) -> Map:
    """Return the leading map, with each band and each chance made of those of all."""
    first = maps[0]
    return replace(
        first,
        bands={name: combine([each.bands[name] for each in maps]) for name in first.bands},
        chances={goal: combine([each.chances[goal] for each in maps]) for goal in first.chances},
    )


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
        chances=tuple(
            ChanceSummary(
                file=shown.chance_map(isotherm).file,
                isotherm=isotherm,
                low=float(np.nanmin(chances)),
                high=float(np.nanmax(chances)),
            )
            for isotherm, chances in shown.chances.items()
        ),
    )


def _known(band: FloatArray | None) -> FloatArray:
    return np.empty(0) if band is None else band[~np.isnan(band)]


def _typical(stds: FloatArray | None) -> float | None:
    known = _known(stds)
    return root_mean_square(known) if len(known) else None
