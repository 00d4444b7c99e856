"""A rank's rows of a grid, laid out so that each node has 26 neighbours."""

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5

from perthoed.geology.grid import Grid
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.processes.ranks import Ranks


class Strip:
    """Values have a row for each *panel*: the even or the odd columns of one row of the grid.

    No two columns of a panel are neighbours, so they are solved side by side. A panel is stored
    plane by plane. Around it lie zeros, and on either side of the strip lies one more row, for
    copies of another rank's. Every method is collective.

    Attributes:
        shape: Of an array of values.
        step: From a node to the one above it.
        own: The place of each of the rank's nodes, in the layout of `GridColumns`.
        colours: Of each panel, from 0 to 3. Neighbours of a lower one are swept before it.
        stages: The rank's panels in the order of a sweep. Borders are shared after each stage.
    """

    def __init__(self, grid: Grid, ranks: Ranks) -> None:
        self._comm = pkl5.Intracomm(ranks.comm)
        self._shares = [ranks.share(len(grid.y), rank) for rank in range(ranks.size)]
        share = self._shares[ranks.rank]
        rows = np.arange(share.start, share.stop)
        self.step = (len(grid.x) + 1) // 2 + 1
        self.shape = (2 * len(rows) + 4, (len(grid.z) + 1) * self.step)
        planes = len(grid.z) - 1
        self.own = self.place(*np.indices((planes, len(rows), len(grid.x)))).reshape(planes, -1)
        self.colours = (np.arange(self.shape[0]) + 2 * (share.start - 1)) % 4
        self.stages = [np.add.outer(2 * stage + 2, [0, 1]).ravel() for stage in _stages(rows)]

        self._south = self._north = MPI.PROC_NULL
        if len(rows):
            busy = [rank for rank, share in enumerate(self._shares) if share.stop > share.start]
            line = [MPI.PROC_NULL, *busy, MPI.PROC_NULL]
            self._south = line[line.index(ranks.rank) - 1]
            self._north = line[line.index(ranks.rank) + 1]

    def place(self, plane: IntArray, row: IntArray, column: IntArray) -> IntArray:
        """Return where nodes lie in the flattened values, with rows counted from the first own."""
        panel = 2 * (row + 1) + column % 2
        return panel * self.shape[1] + (plane + 1) * self.step + column // 2 + 1

    def share_borders(self, values: FloatArray) -> None:
        """Copy the rows on either side from the ranks that own them."""
        rows = values.reshape(-1, 2 * self.shape[1])
        self._comm.Sendrecv(rows[-2], self._north, recvbuf=rows[0], source=self._south)
        self._comm.Sendrecv(rows[1], self._south, recvbuf=rows[-1], source=self._north)

    def clear_borders(self, values: FloatArray) -> None:
        """Undo `share_borders`, so that an inner product counts each node once."""
        values.reshape(-1, 2 * self.shape[1])[[0, -1]] = 0.0

    def deal(self, places: IntArray, rows: FloatArray) -> tuple[IntArray, FloatArray]:
        """Send rows to the strips that have their places, which count from the grid's first row.

        Returns the places that this strip has, in increasing order, and their rows.
        """
        order = np.argsort(places)
        row_size = 2 * self.shape[1]
        parts = []
        for share in self._shares:
            first = share.start * row_size
            start, stop = np.searchsorted(places[order], [first, (share.stop + 2) * row_size])
            parts.append((places[order[start:stop]] - first, rows[order[start:stop]]))
        places, rows = map(np.concatenate, zip(*self._comm.alltoall(parts), strict=True))
        order = np.argsort(places, kind="stable")
        return places[order], rows[order]


def _stages(rows: IntArray) -> tuple[IntArray, IntArray]:
    """Order some rows so that each odd one comes just after both its neighbours.

    A sweep then gives the same on any number of ranks, and finds its neighbours in the cache.
    Even rows at the border come first, since another rank waits for them.
    """
    is_odd = rows % 2 == 1
    is_first = ~is_odd & np.isin(rows, [rows[:1], rows[-1:]])
    order = np.argsort(rows + 1.5 * is_odd)
    return np.flatnonzero(is_first), order[~is_first[order]]
