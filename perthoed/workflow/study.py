"""A study of a basin, for scripts and notebooks. The command line is a client of this."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from perthoed.basin import MPI
from perthoed.errors import InputError
from perthoed.processes.ranks import Ranks, one_thread
from perthoed.readers.tables import data_frames
from perthoed.results.kinds import Check, Evaluation, Inference, RehearsedEvaluation, Selection
from perthoed.study.loading import LoadedStudy, hash_files
from perthoed.workflow import commands
from perthoed.workflow.inputs import open_study

if TYPE_CHECKING:
    import pandas

FilePath = str | os.PathLike[str]
type Table = FilePath | pandas.DataFrame


class Study:
    """A study file, ready to run. Each method does what the command of its name does.

    The study file is read and checked at once; the files that it names, by each method.
    Nothing is written but the cache, until a result is saved. A table, here or in the
    overrides, is a path, a pandas DataFrame or a GeoDataFrame.

    Args:
        source: A study file, a folder with study.toml, a result.json, or the name of a built-in
            study.
        overrides: Keys to change, as with --set, such as `{"selection.boreholes": 6}`.
        cache: The folder for reduced models. By default that of the command line.
        comm: An mpi4py communicator. All its ranks must make the same calls, and all get the
            result. By default this process works alone.

    Example:
        >>> coarse = {"basin.cells": [6, 6, 8], "sites.grid": [5, 5], "selection.boreholes": 6}
        >>> result = perthoed.Study("perth", overrides=coarse).select()
        >>> result.boreholes[0].depth
        1900.0
        >>> saved = result.save("results/coarse", plots=False)
    """

    def __init__(
        self,
        source: FilePath = "perth",
        overrides: Mapping[str, Any] | None = None,
        cache: FilePath | None = None,
        comm: Any = None,
    ) -> None:
        self._ranks = Ranks(MPI.COMM_SELF if comm is None else comm)
        self._cache = Path(cache or _default_cache()).expanduser().absolute()
        overrides = {key: self._stored(value, key) for key, value in (overrides or {}).items()}
        self._loaded = self._ranks.on_root(lambda: open_study(os.fspath(source), overrides))

    def __repr__(self) -> str:
        return f"Study({self._loaded.label!r})"

    def check(self, table: Table | None = None) -> Check:
        """Read everything, with any table of readings, and estimate the cost of `select`."""
        with self._running() as loaded:
            return commands.check(
                loaded, self._ranks, None if table is None else self._file(table, "check")
            )

    def select(self) -> Selection:
        """Choose boreholes."""
        with self._running() as loaded:
            return commands.select(loaded, self._ranks, self._cache)

    def evaluate(self, table: Table) -> Evaluation:
        """Score a design of your own, given a table with its x, y and depth."""
        with self._running() as loaded:
            return commands.evaluate(
                loaded, self._ranks, self._cache, self._file(table, "evaluate")
            )

    def rehearse(self, table: Table, truths: int = 100) -> RehearsedEvaluation:
        """Drill a design in drawn basins, and hold the stated error against the true one."""
        with self._running() as loaded:
            return commands.rehearse(
                loaded, self._ranks, self._cache, self._file(table, "rehearse"), truths
            )

    def infer(self, table: Table) -> Inference:
        """Estimate the heat flux, given a table with x, y, depth and temperature."""
        with self._running() as loaded:
            return commands.infer(loaded, self._ranks, self._cache, self._file(table, "infer"))

    def _file(self, table: Table, method: str) -> Path:
        file = self._stored(table, f"{method}()")
        if not isinstance(file, str | os.PathLike):
            raise InputError(
                f"{method}: the table must be a path or a DataFrame, not {type(table).__name__}"
            )
        return Path(file)

    def _stored(self, value: Any, label: str) -> Any:
        return self._ranks.on_root(lambda: data_frames.stored(value, self._cache / "tables", label))

    @contextmanager
    def _running(self) -> Iterator[LoadedStudy]:
        """Yield the study, with the hashes that its files have now."""
        loaded = self._loaded
        hashes = self._ranks.on_root(lambda: hash_files(loaded.study, loaded.label, recorded={}))
        with one_thread():
            yield replace(loaded, hashes=hashes)


def _default_cache() -> Path:
    base = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("PERTHOED_CACHE") or base / "perthoed")
