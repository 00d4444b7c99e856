"""Points in the basin at which temperature is, or may be, read."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.arrays import BoolArray, FloatArray, IntArray
from perthoed.errors import InputError
from perthoed.geology.mesh import Mesh
from perthoed.readers.tables import Table, list_rows
from perthoed.study.schema import Constraints, Sites

# Points closer than this, in metres across the map, are in one well.
SAME_SITE = 1e-3


@dataclass(frozen=True)
class Points:
    """Points, and where they came from.

    Attributes:
        source: The table, or "" for a grid of sites.
        rows: Each point's row in the table.
        names: Each point's name, or "".
        xyz: Shape (points, 3); z is NaN beside the basin.
        depths: Below the local ground.
        costs: As listed, or NaN.
        temperatures: As listed, or NaN.
    """

    source: str
    rows: IntArray
    names: np.ndarray
    xyz: FloatArray
    depths: FloatArray
    costs: FloatArray
    temperatures: FloatArray

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: IntArray | BoolArray | list[int]) -> "Points":
        arrays = {name: value[which] for name, value in vars(self).items() if name != "source"}
        return replace(self, **arrays)

    def sites(self) -> IntArray:
        """Return a label for each point, the same for points in one well."""
        x, y = np.round(self.xyz[:, :2] / SAME_SITE).T
        return np.unique(x + 1j * y, return_inverse=True)[1]

    def prices(self, rates: Constraints) -> FloatArray:
        """Return the listed cost of each borehole, or else its cost at the study's rates."""
        by_rate = rates.cost_per_borehole + rates.cost_per_metre * self.depths
        unlisted = np.isnan(self.costs)
        if (
            unlisted.any()
            and not unlisted.all()
            and not (rates.cost_per_borehole or rates.cost_per_metre)
        ):
            raise InputError(f"{self.source}, row {self.rows[unlisted][0]}: the cost is missing")
        return np.where(unlisted, by_rate, self.costs)


def drilled(points: Points) -> BoolArray:
    """Return which points are the deepest in their well, and so stand for its drilling."""
    order = np.argsort(-points.depths, kind="stable")
    return np.isin(
        np.arange(len(points)), order[np.unique(points.sites()[order], return_index=True)[1]]
    )


def grid_sites(sites: Sites, mesh: Mesh) -> Points:
    """Return the candidates on a grid: depth runs fastest, then y, then x."""
    assert sites.grid is not None
    x, y = (
        low + (high - low) * (np.linspace(sites.margin, 1 - sites.margin, n) if n > 1 else 0.5)
        for (low, high), n in zip(mesh.extent, sites.grid, strict=False)
    )
    x, y = (axis.ravel() for axis in np.meshgrid(x, y, indexing="ij"))
    table = Table("", np.zeros(len(x), dtype=np.int64), [""] * len(x), {"x": x, "y": y})
    return place(table, mesh, sites.depths)


def place(table: Table, mesh: Mesh, depths: tuple[float, ...] = ()) -> Points:
    """Hang a table's points below the ground. A row with no depth takes each of `depths`."""
    blank = np.full(len(table.rows), np.nan)
    columns = dict.fromkeys(("depth", "cost", "temperature"), blank) | table.columns
    positions = np.column_stack([columns["x"], columns["y"]])
    ground = mesh.ground(positions)
    if "z" in columns:
        points, below = np.arange(len(ground)), ground - columns["z"]
    else:
        unset = np.isnan(columns["depth"])
        if unset.any() and not depths:
            raise InputError(
                f"{table.source}, row {table.rows[unset][0]}: has no depth, and sites.depths is "
                "not set"
            )
        points = np.repeat(np.arange(len(ground)), np.where(unset, len(depths), 1))
        below = columns["depth"][points]
        below[unset[points]] = np.tile(depths, np.count_nonzero(unset))
    return Points(
        table.source,
        table.rows[points],
        np.array(table.names, dtype=object)[points],
        np.column_stack([positions[points], ground[points] - below]),
        below,
        columns["cost"][points],
        columns["temperature"][points],
    )


def check_inside(
    points: Points, inside: BoolArray, extent: FloatArray, skip: bool, notes: list[str]
) -> None:
    """Count the points outside the basin; refuse listed ones unless they may be skipped."""
    if inside.all():
        return
    outside = points.take(~inside)
    (x, y, z), depth = outside.xyz[0], outside.depths[0]
    if np.isnan(z):
        (west, east), (south, north) = extent[:2]
        cause = (
            f"x = {x:.8g}, y = {y:.8g} is outside the basin (x {west:.8g} to {east:.8g}, y "
            f"{south:.8g} to {north:.8g})"
        )
        if abs(x) <= 360 and abs(y) <= 90 < np.abs(extent[:2]).max() / 100:
            cause += "; if these are degrees, call the columns longitude and latitude"
    else:
        cause = (
            f"the depth {depth:g} m is outside the basin, "
            f"{'above its ground' if depth < 0 else 'below its bottom'}"
        )
    if not points.source:
        if not inside.any():
            raise InputError(f"sites: every candidate is outside the basin; for one, {cause}")
        notes.append(
            f"sites: dropped {len(outside)} of {len(points)} candidates that lie outside the basin"
        )
    elif skip and inside.any():
        notes.append(
            f"{points.source}: left out as outside the basin: {list_rows(np.unique(outside.rows))}"
        )
    else:
        hint = '; set tables.outside = "skip" to leave such rows out' * bool(inside.any())
        raise InputError(f"{points.source}, row {outside.rows[0]}: {cause}{hint}")


def check_separate(groups: list[Points]) -> None:
    """Refuse two readings in one well, whose noise would be the same."""
    seen: dict[tuple[float, float], str] = {}
    for points in groups:
        for row, (x, y) in zip(points.rows, np.round(points.xyz[:, :2] / SAME_SITE), strict=True):
            here = f"{points.source}, row {row}"
            if (x, y) in seen:
                raise InputError(
                    f"{here}: is at the same site as {seen[x, y]}; several readings in one well "
                    "need noise.independent_variance above 0"
                )
            seen[x, y] = here
