"""The few collective operations that perthoed needs, with or without MPI."""

import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, cast

import numpy as np

from perthoed.errors import ConvergenceError, InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.processes.children import environment_kept

Task = Callable[[FloatArray], FloatArray]


class Ranks:
    """The processes that share one job. All of them must make the same calls in the same order.

    Args:
        comm: An mpi4py communicator, or None for this process alone.
    """

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def sum(self, local: FloatArray) -> FloatArray:
        """Return the sum of one array per rank."""
        if self.size == 1:
            return local
        total = np.empty(local.shape)
        self.comm.Allreduce(np.ascontiguousarray(local, dtype=np.float64), total)
        return total

    def gather[T](self, local: T) -> list[T]:
        """Return every rank's value, in rank order, on every rank."""
        return [local] if self.size == 1 else self.comm.allgather(local)

    def share(self, count: int, rank: int | None = None) -> slice:
        """Return a rank's contiguous part of `count` items; by default this rank's."""
        rank = self.rank if rank is None else rank
        return slice(count * rank // self.size, count * (rank + 1) // self.size)

    def split(self, function: Task, rows: FloatArray) -> FloatArray:
        """Return `function(rows)`, with each rank computing its share of the rows."""
        mine = rows[self.share(len(rows))]
        parts = self.gather(function(mine) if len(mine) else None)
        return np.concatenate([part for part in parts if part is not None])

    def map[T, R](self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """Return `function` of every item, in order, dealing the items out over the ranks."""
        parts = self.gather([function(item) for item in items[self.rank :: self.size]])
        return [parts[index % self.size][index // self.size] for index in range(len(items))]

    def together[T](self, function: Callable[[], T]) -> T:
        """Call `function` on each rank. If it refuses its input on one, all ranks raise."""
        try:
            result, failure = function(), None
        except (InputError, OSError) as error:
            failure = error
        if self.size > 1:
            # MPI waits by spinning, which would take a core from the rank that is still at work.
            arrival = self.comm.Ibarrier()
            while not arrival.Test():
                time.sleep(1e-3)
        for raised in self.gather(failure):
            if raised is not None:
                raise raised
        return result

    def on_root[T](self, function: Callable[[], T]) -> T:
        """Call `function` on the root alone, and return or raise the same on all ranks."""
        return self.broadcast(self.together(function if self.is_root else lambda: None))

    def directed[T](self, director: Callable[..., T], *tasks: Task) -> T:
        """Run `director` on the root, and return or raise the same on all ranks.

        It receives each task as a function that `split`s its rows over the ranks. So one rank
        takes every decision, and round-off cannot lead the others astray.
        """

        def order(index: int, rows: FloatArray) -> FloatArray:
            self.broadcast((index, rows))
            return self.split(tasks[index], rows)

        result = failure = None
        if self.is_root:
            try:
                result = director(*(partial(order, index) for index in range(len(tasks))))
            except ConvergenceError as error:
                failure = error
            self.broadcast(())
        else:
            while ordered := cast(tuple[int, FloatArray], self.broadcast(None)):
                self.split(tasks[ordered[0]], ordered[1])
        if raised := self.broadcast(failure):
            raise raised
        return self.broadcast(result)

    def broadcast[T](self, value: T | None) -> T:
        """Return the root's value on every rank."""
        return cast(T, value if self.size == 1 else self.comm.bcast(value))


SERIAL = Ranks()


def one_thread() -> AbstractContextManager[Any]:
    """Keep BLAS to one thread inside a block: our matrices are too small for more to help."""
    with environment_kept():
        from threadpoolctl import threadpool_limits

    return cast(AbstractContextManager[Any], threadpool_limits(1))
