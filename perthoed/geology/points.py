"""Points in the basin at which temperature is, or may be, read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.geology.geometry import Geometry
from perthoed.geology.mesh import Mesh
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.readers.tables import Column, Table, TableOptions, list_rows, read_table
from perthoed.study.schema import StudyFile
from perthoed.study.sections import Constraints, Sites, Tables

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
        heads: The x and y at which each point's well starts.
        depths: Below the local ground.
        costs: As listed, or NaN.
        temperatures: As listed or corrected, or NaN. For a heat flow, that in mW/m².
        stds: The readings' own errors, as listed, or NaN.
        cores: How many are listed, or NaN.
        kinds: As spelled in the table, and after correction as the study names them; or "".
        raw: Each value before its correction; NaN if it has no kind.
        hours: Since the mud's circulation ended, or NaN.
        circulation: How many hours that lasted, or NaN.
        is_titled_bht: Whether the heading speaks of bottom holes.
        came_corrected: Whether the table says that it needs no correction.
        has_kinds_error: Whether its std is that of its kind.
    """

    source: str
    rows: IntArray
    names: np.ndarray
    xyz: FloatArray
    heads: FloatArray
    depths: FloatArray
    costs: FloatArray
    temperatures: FloatArray
    stds: FloatArray
    cores: FloatArray
    kinds: np.ndarray
    raw: FloatArray
    hours: FloatArray
    circulation: FloatArray
    is_flow: BoolArray
    is_titled_bht: BoolArray
    came_corrected: BoolArray
    has_kinds_error: BoolArray

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: IntArray | BoolArray | list[int]) -> "Points":
        arrays = {name: value[which] for name, value in vars(self).items() if name != "source"}
        return replace(self, **arrays)

    @property
    def judged(self) -> IntArray:
        """The readings that summaries count: the temperatures, or the flows if there are none."""
        return np.flatnonzero(~self.is_flow | self.is_flow.all())

    def at_depths(self, depths: FloatArray) -> "Points":
        """Return the points, each moved up or down to a depth."""
        xyz = self.xyz.copy()
        xyz[:, 2] += self.depths - depths
        return replace(self, xyz=xyz, depths=depths)

    def sites(self) -> IntArray:
        """Return a label for each point, the same for points in one well."""
        return site_labels(self.heads)

    def prices(self, rates: Constraints) -> FloatArray:
        """Return the listed cost of each borehole, or else its cost at the study's rates."""
        by_rate = rates.cost_per_borehole + rates.cost_per_metre * self.depths
        unlisted = np.isnan(self.costs)
        has_rates = rates.cost_per_borehole or rates.cost_per_metre
        if unlisted.any() and not unlisted.all() and not has_rates:
            raise InputError(f"{self.source}, row {self.rows[unlisted][0]}: the cost is missing")
        return np.where(unlisted, by_rate, self.costs)


def site_labels(positions: FloatArray) -> IntArray:
    """Return a label for each x and y, the same for those in one well."""
    x, y = np.round(positions / SAME_SITE).T
    return np.unique(x + 1j * y, return_inverse=True)[1]


def drilled(points: Points) -> BoolArray:
    """Return which points are the deepest in their well, and so stand for its drilling."""
    deepest_first = np.argsort(-points.depths, kind="stable")
    _, first_in_well = np.unique(points.sites()[deepest_first], return_index=True)
    return np.isin(np.arange(len(points)), deepest_first[first_in_well])


def read_points(
    name: str | Path,
    study: StudyFile,
    geometry: Geometry,
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
    is_drilled: bool = False,
) -> tuple[Points, tuple[str, ...]]:
    """Return the points of a table, and what was guessed, assumed or skipped in reading it.

    A table with no required quantity lists sites: a row with no depth takes each of sites.depths.
    """
    options = replace(_table_options(study.tables), reads_kinds=study.readings is not None)
    if not is_drilled:
        options = replace(options, survey=None)  # planned boreholes are vertical
    table = read_table(name, options, geometry.crs, required, optional)
    depths = study.sites.depths if study.sites and not required else ()
    return place(_with_flows_apart(table), geometry.mesh, depths), table.notes


def _with_flows_apart(table: Table) -> Table:
    """Give each heat flow a row of its own on the ground, after those of the temperatures."""
    if "heat_flow" not in table.columns:
        return table
    blank = np.full(len(table.rows), np.nan)
    columns = dict.fromkeys(("depth", "temperature", "std", "heat_flow_std"), blank) | table.columns
    has_flow = ~np.isnan(columns["heat_flow"])
    has_temperature = ~np.isnan(columns["temperature"])
    # A flow that stands beside each of a well's temperatures is still one value.
    keys = np.column_stack([columns["x"], columns["y"], columns["heat_flow"]])[has_flow]
    flows = np.flatnonzero(has_flow)[np.sort(np.unique(keys, axis=0, return_index=True)[1])]
    others = np.flatnonzero(has_temperature | ~has_flow)
    stds = np.where(has_temperature, np.nan, columns["std"])
    stds = np.where(np.isnan(columns["heat_flow_std"]), stds, columns["heat_flow_std"])
    table = replace(table, columns=columns).take(np.append(others, flows))
    is_flow = np.arange(len(table.rows)) >= len(others)
    of_flows = {"temperature": columns["heat_flow"][flows], "std": stds[flows], "z": np.nan}
    for name, values in (of_flows | dict.fromkeys(("depth", "east", "north"), 0.0)).items():
        if name in table.columns:
            table.columns[name][is_flow] = values
    return replace(table, columns=table.columns | {"is_flow": is_flow.astype(float)})


def _table_options(tables: Tables) -> TableOptions:
    return TableOptions(
        incomplete=tables.incomplete,
        decimal=tables.decimal,
        encoding=tables.encoding,
        sheet=tables.sheet,
        columns={
            quantity: Column(keys)
            if isinstance(keys, str)
            else Column(keys.column, keys.unit, keys.below)
            for quantity, keys in tables.columns.items()
        },
        crs=tables.crs,
        log_spacing=tables.log_spacing,
        wellheads=tables.wellheads,
        survey=tables.survey,
    )


def no_points(mesh: Mesh) -> Points:
    """Return an empty set of points."""
    return grid_sites(Sites(grid=(1, 1), depths=(0.0,)), mesh).take([])


def grid_sites(sites: Sites, mesh: Mesh) -> Points:
    """Return the candidates on a grid: depth runs fastest, then y, then x."""
    assert sites.grid is not None
    axes = []
    for (low, high), count in zip(mesh.extent[:2], sites.grid, strict=True):
        shares = np.linspace(sites.margin, 1 - sites.margin, count) if count > 1 else 0.5
        axes.append(low + (high - low) * shares)
    x, y = (axis.ravel() for axis in np.meshgrid(*axes, indexing="ij"))
    table = Table(
        source="",
        rows=np.zeros(len(x), dtype=np.int64),
        names=[""] * len(x),
        columns={"x": x, "y": y},
    )
    return place(table, mesh, sites.depths)


def place(table: Table, mesh: Mesh, depths: tuple[float, ...] = ()) -> Points:
    """Hang a table's points below the ground. A row with no depth takes each of `depths`."""
    blank = np.full(len(table.rows), np.nan)
    columns = dict.fromkeys(("depth", "z", "cost", "temperature", "std", "cores"), blank)
    columns |= dict.fromkeys(("hours", "circulation"), blank)
    flags = ("is_flow", "is_titled_bht", "came_corrected")
    columns |= dict.fromkeys(("east", "north", *flags), np.zeros(len(blank))) | table.columns
    heads = np.column_stack([columns["x"], columns["y"]])
    positions = heads + np.column_stack([columns["east"], columns["north"]])
    ground = mesh.ground(positions)
    below = columns["depth"]
    if (positions != heads).any():  # a depth counts from the ground at the head
        below = below + np.nan_to_num(ground - mesh.ground(heads))
    below = np.where(np.isnan(columns["z"]), below, ground - columns["z"])

    unset = np.isnan(columns["depth"]) & np.isnan(columns["z"])
    if unset.any() and not depths:
        raise InputError(
            f"{table.source}, row {table.rows[unset][0]}: has no depth, and sites.depths is not set"
        )
    entries = np.repeat(np.arange(len(unset)), np.where(unset, len(depths), 1))  # one per point
    below = below[entries]
    below[unset[entries]] = np.tile(depths, int(unset.sum()))
    return Points(
        source=table.source,
        rows=table.rows[entries],
        names=np.array(table.names, dtype=object)[entries],
        xyz=np.column_stack([positions[entries], ground[entries] - below]),
        heads=heads[entries],
        depths=below,
        costs=columns["cost"][entries],
        temperatures=columns["temperature"][entries],
        stds=columns["std"][entries],
        cores=columns["cores"][entries],
        kinds=np.array(table.kinds or [""] * len(blank), dtype=object)[entries],
        raw=blank[entries],
        hours=columns["hours"][entries],
        circulation=columns["circulation"][entries],
        is_flow=columns["is_flow"][entries] > 0,
        is_titled_bht=columns["is_titled_bht"][entries] > 0,
        came_corrected=columns["came_corrected"][entries] > 0,
        has_kinds_error=np.zeros(len(entries), dtype=bool),
    )


def check_inside(
    points: Points, inside: BoolArray, extent: FloatArray, skip: bool
) -> tuple[str, ...]:
    """Return a note on the points outside the basin; refuse listed ones unless `skip` is set."""
    if inside.all():
        return ()
    outside = points.take(~inside)
    cause = _why_outside(outside.xyz[0], outside.depths[0], extent)
    if not points.source:
        if not inside.any():
            raise InputError(f"sites: every candidate is outside the basin; for one, {cause}")
        return (
            f"sites: dropped {len(outside)} of {len(points)} candidates that lie outside the basin",
        )
    if skip and inside.any():
        rows = list_rows(np.unique(outside.rows))
        return (f"{points.source}: left out as outside the basin: {rows}",)
    hint = '; set tables.outside = "skip" to leave such rows out' if inside.any() else ""
    raise InputError(f"{points.source}, row {outside.rows[0]}: {cause}{hint}")


def _why_outside(point: FloatArray, depth: float, extent: FloatArray) -> str:
    x, y, z = point
    if not np.isnan(z):
        side = "above its ground" if depth < 0 else "below its bottom"
        return f"the depth {depth:g} m is outside the basin, {side}"
    (west, east), (south, north) = extent[:2]
    cause = (
        f"x = {x:.8g}, y = {y:.8g} is outside the basin (x {west:.8g} to {east:.8g}, y "
        f"{south:.8g} to {north:.8g})"
    )
    could_be_degrees = abs(x) <= 360 and abs(y) <= 90
    basin_is_in_metres = np.abs(extent[:2]).max() > 9000
    if could_be_degrees and basin_is_in_metres:
        cause += "; if these are degrees, call the columns longitude and latitude"
    return cause


def check_separate(groups: list[Points], have_own_error: list[BoolArray]) -> None:
    """Refuse several readings in one well, unless each has an error of its own."""
    seen: dict[tuple[float, float], tuple[str, bool, bool]] = {}
    for points, flags in zip(groups, have_own_error, strict=True):
        sites = map(tuple, np.round(points.heads / SAME_SITE))
        for row, site, has_own, std in zip(points.rows, sites, flags, points.stds, strict=True):
            here = f"{points.source}, row {row}"
            there, had_own, was_zero = seen.get(site, ("", True, False))
            if there and not (has_own and had_own):
                remedy = "need noise.independent_variance above 0, or a std above 0 each"
                if std == 0 or was_zero:
                    remedy = "cannot have a std of 0; give a std above 0, or leave the cell empty"
                raise InputError(
                    f"{here}: is at the same site as {there}; several readings in one well {remedy}"
                )
            seen[site] = here, has_own, std == 0
