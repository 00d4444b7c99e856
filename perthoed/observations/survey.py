"""The points at which a run reads the temperature, located in the distributed mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perthoed.basin.domain import Domain, Probes
from perthoed.geology.points import Points, check_inside, site_labels
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.results import parts
from perthoed.selection.candidates import Candidates, single_readings


@dataclass(frozen=True)
class Survey:
    """The points that lie in the basin.

    Attributes:
        main: The candidates, the given boreholes or the readings.
        existing: The readings that count in every design.
        targets: The points whose temperature matters.
        probes: Have a row for each point of those three in turn, and then of `logs`.
        notes: On the points that lie outside.
        logs: The readings above the bottom of new boreholes.
        log_blocks: The rows of each main point's log, filled up with `NO_ROW`.
        cores: Which layers each main point's borehole cores, if any does.
    """

    main: Points
    existing: Points
    targets: Points
    probes: Probes
    notes: tuple[str, ...]
    logs: Points
    log_blocks: IntArray
    cores: BoolArray | None = None

    @property
    def main_rows(self) -> IntArray:
        return np.arange(len(self.main))

    @property
    def existing_rows(self) -> IntArray:
        return len(self.main) + np.arange(len(self.existing))

    @property
    def target_rows(self) -> IntArray:
        return len(self.main) + len(self.existing) + np.arange(len(self.targets))

    @property
    def log_rows(self) -> IntArray:
        return len(self.positions) - len(self.logs) + np.arange(len(self.logs))

    @property
    def core_counts(self) -> IntArray:
        """How many layers each main point's borehole cores."""
        if self.cores is None:
            return np.zeros(len(self.main), dtype=np.int64)
        return np.count_nonzero(self.cores, axis=1)

    @cached_property
    def positions(self) -> FloatArray:
        """The x and y at which the well of each row of `probes` starts."""
        return np.vstack([points.heads for points in self._tables])

    @property
    def places(self) -> FloatArray:
        """The x and y of each row of `probes` itself."""
        return self.xyz[:, :2]

    @cached_property
    def anchors(self) -> FloatArray:
        """The x and y at which each row meets the rock's variation: its well's deepest point."""
        wells = self.sites.copy()
        wells[self.target_rows] = len(wells) + self.target_rows  # a target is in no well
        deepest_first = np.argsort(-self.depths, kind="stable")
        labels, first = np.unique(wells[deepest_first], return_index=True)
        return self.places[deepest_first[first]][np.searchsorted(labels, wells)]

    @cached_property
    def depths(self) -> FloatArray:
        return np.concatenate([points.depths for points in self._tables])

    @cached_property
    def temperatures(self) -> FloatArray:
        """The temperature of each row of `probes`; NaN where none was measured."""
        return np.concatenate([points.temperatures for points in self._tables])

    @cached_property
    def stds(self) -> FloatArray:
        """The own error of each row of `probes`; NaN where its table gives none."""
        return np.concatenate([points.stds for points in self._tables])

    @cached_property
    def xyz(self) -> FloatArray:
        return np.vstack([points.xyz for points in self._tables])

    @cached_property
    def kinds(self) -> np.ndarray:
        """The kind of each row that was measured and has one; "" for the others."""
        return np.concatenate([points.kinds for points in self._tables])

    @cached_property
    def is_flow(self) -> BoolArray:
        """Whether each row is a surface heat flow, and no temperature."""
        return np.concatenate([points.is_flow for points in self._tables])

    @cached_property
    def has_kinds_error(self) -> BoolArray:
        """Whether each row's std is that of its kind."""
        return np.concatenate([points.has_kinds_error for points in self._tables])

    @property
    def _tables(self) -> tuple[Points, ...]:
        return self.main, self.existing, self.targets, self.logs

    @cached_property
    def sites(self) -> IntArray:
        """A label for each row of `probes`, the same down one well."""
        return site_labels(self.positions)

    def points(self, rows: IntArray) -> Points:
        """Return the points of some rows, which are all main or all existing."""
        if len(rows) and rows[0] < len(self.main):
            return self.main.take(rows)
        return self.existing.take(rows - len(self.main))

    def readings(self, rows: IntArray, costs: FloatArray | None = None) -> Candidates:
        """Return some rows as candidates of one reading each."""
        return single_readings(rows, self.sites[rows], costs, self.positions[rows])


def locate(
    domain: Domain, main: Points, existing: Points, targets: Points, skip_outside: bool
) -> Survey:
    """Find the points in the mesh, and drop or refuse those outside it. Collective."""
    tables = (main, existing, targets)
    probes, inside = domain.probes(np.vstack([points.xyz for points in tables]))
    by_table = np.split(inside, [len(main), len(main) + len(existing)])
    notes: tuple[str, ...] = ()
    for points, part in zip(tables, by_table, strict=True):
        notes += check_inside(points, part, domain.extent, skip_outside)
    main, existing, targets = (
        points.take(part) for points, part in zip(tables, by_table, strict=True)
    )
    probes = probes.take(np.flatnonzero(inside))
    no_logs = np.empty((len(main), 0), dtype=np.int64)
    return Survey(main, existing, targets, probes, notes, main.take([]), no_logs)


def listed(points: Points, prefix: str) -> tuple[parts.Point, ...]:
    """Return points as a result lists them. Those with no name get the prefix and a number."""
    rows = zip(points.names, points.xyz.tolist(), points.depths.tolist(), strict=True)
    return tuple(
        parts.Point(name=name or f"{prefix}{number}", x=x, y=y, z=z, depth=depth)
        for number, (name, (x, y, z), depth) in enumerate(rows, start=1)
    )
