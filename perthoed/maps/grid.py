"""The cells of the maps, and the depths of the temperature's cube."""

import math

import numpy as np

from perthoed.errors import StudyError
from perthoed.geology.horizon import cell_centres
from perthoed.numerics.arrays import FloatArray
from perthoed.report.fields import Grid
from perthoed.study.sections import Maps

# Along the basin's longer side, and up to so many times as many where the rock varies finely.
CELLS = 50
MOST_REFINEMENT = 3
CELLS_IN_A_LENGTH = 2
# Cells times depths, of which the cube has up to about so many besides the study's.
MOST_VALUES = 5e7
CUBE_DEPTHS = 50
# The cube has so many steps down to the depth that wells reach, and so many below it.
DRILLED_DEPTH = 5000.0
UPPER_STEPS = 20
LOWER_STEPS = 6


def map_grid(keys: Maps, footprint: FloatArray, correlation_length: float | None = None) -> Grid:
    """Return the cells that a study states, or else some that resolve the rock's variation."""
    sides = np.ptp(footprint, axis=1)
    if keys.cell_size is None:
        wanted = CELLS_IN_A_LENGTH * sides.max() / (correlation_length or math.inf)
        # In steps, so that a slightly different fit gives maps of the same cells.
        refinement = np.clip(math.ceil(2 * wanted / CELLS) / 2, 1, MOST_REFINEMENT)
        return even_grid(footprint, round(refinement * CELLS))

    counts = np.round(sides / keys.cell_size)
    if counts.min() < 2:
        raise StudyError(
            f"maps.cell_size: {keys.cell_size:g} m is too large for a basin that is "
            f"{sides.min():,.0f} m across; give at most {sides.min() / 2:g} m"
        )
    most = MOST_VALUES / (CUBE_DEPTHS + len(keys.depths) + len(keys.layers))
    if counts.max() > most or counts.prod() > most:
        least = _round_step(math.sqrt(sides.prod() / most) * 1.01)
        raise StudyError(
            f"maps.cell_size: {keys.cell_size:g} m gives more than {most:,.0f} cells; it is in "
            f"metres, and {least:g} would do"
        )
    corner = footprint[:, 0]
    bounds = np.column_stack([corner, corner + keys.cell_size * counts])
    return Grid(bounds, (int(counts[1]), int(counts[0])))


def even_grid(footprint: FloatArray, cells: int) -> Grid:
    """Return nearly square cells that fill a footprint, so many along its longer side."""
    sides = np.ptp(footprint, axis=1)
    east, north = (max(2, round(cells * side / sides.max())) for side in sides)
    return Grid(footprint, (north, east))


def centres(grid: Grid) -> FloatArray:
    """Return the x and y of each cell, in rows from the south."""
    return cell_centres(grid.bounds, list(grid.shape[::-1]))


def cube_depths(thickness: FloatArray, mapped: list[float]) -> FloatArray:
    """Return round depths down to the bottom of the thickest column, and the mapped ones."""
    deepest = float(np.nan_to_num(thickness).max()) * (1 + 1e-9)
    if not deepest:
        return np.zeros(1)
    upper_step = _round_step(min(deepest, DRILLED_DEPTH) / UPPER_STEPS * (1 - 1e-6))
    lower_step = _round_step(max((deepest - DRILLED_DEPTH) / LOWER_STEPS, 2 * upper_step))
    upper = np.arange(0, min(deepest, DRILLED_DEPTH), upper_step)
    lower = np.arange(DRILLED_DEPTH, deepest, lower_step)
    return np.unique([*upper, *lower, *(depth for depth in mapped if depth <= deepest)])


def _round_step(least: float) -> float:
    """Return the smallest round number that is at least so large."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * each for each in (1, 2, 2.5, 5, 10) if decade * each >= least)
