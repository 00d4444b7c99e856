"""The time that each part of a run takes."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from perthoed.results.parts import Seconds


class Stopwatch:
    def __init__(self) -> None:
        self._seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def timing(self, part: str) -> Iterator[None]:
        """Add the block's time to one of the fields of `Seconds`."""
        start = time.perf_counter()
        yield
        self._seconds[part] += time.perf_counter() - start

    @property
    def seconds(self) -> Seconds:
        return Seconds(**self._seconds)
