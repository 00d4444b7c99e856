"""A map's cells as upright columns through the basin, and what is found down them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perthoed.basin.domain import Domain, Probes
from perthoed.geology.geometry import Geometry
from perthoed.geology.levels import depths_to_top, mapped_depths
from perthoed.maps.grid import centres
from perthoed.model.heat_problem import HeatProblem
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.numerics.batched import compiled
from perthoed.report.fields import Grid
from perthoed.study.schema import StudyFile

# Columns are worked on in tiles of about so many, which bounds the memory.
COLUMNS_IN_A_TILE = 4096
USUAL_ISOTHERMS = (100.0, 150.0)
# Isotherms are sought between these shares of a column, unless the mesh has planes of its own.
SHARES = np.linspace(0.0, 1.0, 65) ** 1.5
# A point on a plane lies in two cells, and takes twice as long to locate as one just above it.
ABOVE_PLANE = 1 - 1e-6


class Level(NamedTuple):
    """A depth in m or a layer's name, and how deep that lies in each column; NaN if nowhere."""

    name: float | str
    depths: FloatArray


class Sounding(NamedTuple):
    """Points down some columns. All ranks read `probes`, and each goes on with its own `rows`.

    The other attributes are of those rows.
    """

    probes: Probes
    rows: slice
    columns: IntArray
    depths: FloatArray
    inside: BoolArray


@dataclass(frozen=True)
class Columns:
    """A column for each cell of a map, in rows from the south. Every method is collective.

    Attributes:
        shape: The map's rows, and the cells in each.
        ground: Its elevation; NaN off the basin.
        levels: Those whose temperature is mapped.
    """

    domain: Domain
    shape: tuple[int, int]
    positions: FloatArray
    ground: FloatArray
    thickness: FloatArray
    levels: tuple[Level, ...]

    def tiles(self) -> Iterator["Columns"]:
        """Yield strips of whole rows, from the south."""
        rows, cells = self.shape
        for strip in np.array_split(range(rows), min(rows, -(-rows * cells // COLUMNS_IN_A_TILE))):
            part = slice(strip[0] * cells, (strip[-1] + 1) * cells)
            yield Columns(
                self.domain,
                (len(strip), cells),
                self.positions[part],
                self.ground[part],
                self.thickness[part],
                tuple(Level(name, depths[part]) for name, depths in self.levels),
            )

    @property
    def mine(self) -> IntArray:
        """The columns that this rank works on."""
        return np.arange(len(self.ground))[self.domain.ranks.share(len(self.ground))]

    def gathered(self, values: FloatArray) -> FloatArray:
        """Return the values of all columns, given those of `mine`."""
        return np.concatenate(self.domain.ranks.gather(values))

    def level_at(self, depth: float) -> Level:
        return Level(depth, np.full(len(self.ground), depth))

    def at(
        self, depths: FloatArray, chosen: IntArray | slice = slice(None)
    ) -> tuple[Probes, BoolArray]:
        """Return the probes at a depth in each chosen column, and which lie in the basin."""
        points = np.column_stack([self.positions, self.ground - depths])
        return self.domain.probes(points[chosen])

    def depths_to(
        self, goals: Sequence[float], read: Callable[[Sounding], FloatArray]
    ) -> list[FloatArray]:
        """Return the least depth at which each of some fields reaches each goal, in `mine`.

        `read` gives the fields' values in this rank's part of a sounding, shape (columns, fields),
        and each result has that shape. A depth is infinite where the goal is not reached, and NaN
        off the basin.
        """
        mine = self.mine
        upper_depths = 0 * self.thickness[mine]
        sounding = self.sound(0 * self.thickness)
        upper = read(sounding)
        found = [np.where(upper >= goal, 0.0, np.inf) for goal in goals]
        # For each goal and column, how many of the fields have yet to reach it.
        missing = np.zeros((len(goals), len(mine)), dtype=np.int64)
        for depths, counts in zip(found, missing, strict=True):
            depths[~sounding.inside] = np.nan
            counts += np.isinf(depths).sum(axis=1)
        for share in self._shares()[1:]:
            chosen = np.flatnonzero(missing.any(axis=0))
            if not self.domain.ranks.sum(np.array([len(chosen)])).any():
                break
            sounding = self.sound(share * self.thickness, mine[chosen])
            lower = read(sounding)
            # A cavity is stepped over.
            if not sounding.inside.all():
                chosen = chosen[sounding.inside]
                lower = lower[sounding.inside]
            lower_depths = sounding.depths[sounding.inside]
            highest = lower.max(axis=1)
            for goal, depths, counts in zip(goals, found, missing, strict=True):
                for row in np.flatnonzero((highest >= goal) & (counts[chosen] > 0)):
                    column = chosen[row]
                    ends = (upper_depths[column], lower_depths[row])
                    counts[column] -= _pass(goal, upper[column], lower[row], ends, depths[column])
            upper[chosen] = lower
            upper_depths[chosen] = lower_depths
        return found

    def sound(self, depths: FloatArray, chosen: IntArray | None = None) -> Sounding:
        """Locate one depth in the columns that each rank chooses; by default in `mine`."""
        ranks = self.domain.ranks
        chosen = self.mine if chosen is None else chosen
        by_rank = ranks.gather(chosen)
        probes, inside = self.at(depths, np.concatenate(by_rank))
        start = sum(map(len, by_rank[: ranks.rank]))
        rows = slice(start, start + len(chosen))
        return Sounding(probes, rows, chosen, depths[chosen], inside[rows])

    def _shares(self) -> FloatArray:
        if self.domain.grid is None:
            return SHARES
        planes = self.domain.grid.planes[::-1]
        shares: FloatArray = (planes[0] - planes) / (planes[0] - planes[-1])
        return shares * ABOVE_PLANE


@compiled
def _pass(
    goal: float, upper: FloatArray, lower: FloatArray, ends: tuple[float, float], depths: FloatArray
) -> int:
    """Set the depth of the fields that reach a goal between two ends, and return how many do."""
    count = 0
    for field in range(len(depths)):
        if lower[field] >= goal and depths[field] > ends[1]:
            part = (goal - upper[field]) / (lower[field] - upper[field])
            depths[field] = ends[0] + part * (ends[1] - ends[0])
            count += 1
    return count


def map_columns(problem: HeatProblem, grid: Grid) -> Columns:
    """Return the columns under some cells. Collective."""
    positions = centres(grid)
    found = problem.basin.from_root(lambda geometry: _measure(problem.study, geometry, positions))
    return Columns(problem.basin.domain, grid.shape, positions, *found)


def isotherms(problem: HeatProblem, columns: Columns, state: FloatArray) -> tuple[float, ...]:
    """Return the study's isotherms, or else some that a state reaches in most columns."""
    stated = problem.study.maps.isotherms
    if stated is not None:
        return tuple(dict.fromkeys(stated))
    ends = []
    for share in (0.0, 1.0):
        probes, inside = columns.at(share * columns.thickness)
        if not inside.any():
            return ()
        ends.append(np.median(problem.temperatures(probes, state)[inside]))
    top, bottom = problem.ranks.broadcast(ends)
    within = tuple(each for each in USUAL_ISOTHERMS if top < each < bottom)
    return within or (float(round((top + bottom) / 2, -1 if bottom - top > 20 else 0)),)


def _measure(
    study: StudyFile, geometry: Geometry, positions: FloatArray
) -> tuple[FloatArray, FloatArray, tuple[Level, ...]]:
    ground = geometry.mesh.ground(positions)
    thickness = ground - geometry.mesh.floor(positions)
    depths = mapped_depths(study, thickness)
    levels = [Level(depth, np.full(len(positions), depth)) for depth in dict.fromkeys(depths)]
    names = [layer.name for layer in study.layers]
    for name in dict.fromkeys(study.maps.layers):
        levels.append(Level(name, depths_to_top(geometry, names.index(name), positions)))
    return ground, thickness, tuple(levels)
