"""Trained bases on disk, by the content of their models.

Each run writes to a folder of its own, named <key>.<random>, so runs need no lock to share a
cache. It appends the new vectors as training goes on, one file per rank, and then replaces
state.npz, which lists the complete files. A killed run thus leaves a training to resume. The
checksums of the .npz format reveal damage.
"""

import contextlib
import errno
import shutil
import time
import uuid
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray, fingerprint
from perthoed.processes import progress
from perthoed.reduction.full_order import FullModel
from perthoed.reduction.galerkin import ARRAYS, Galerkin
from perthoed.reduction.projection import Projection
from perthoed.reduction.signature import irregular, signature
from perthoed.reduction.space import Space
from perthoed.reduction.training import Rule, Training, train

# Part of every key: raise it when the files or the trained basis change.
FORMAT = 2
SECONDS_BETWEEN_SAVES = 1.5


class CachedTraining(NamedTuple):
    training: Training
    was_complete: bool  # in the cache
    notes: tuple[str, ...]  # on entries that were damaged or could not be written


def cache_key(model: FullModel, rule: Rule, entries: IntArray) -> str:
    """Return the name of the training of a model by a rule. Collective."""
    probe = irregular(entries)
    key = fingerprint(FORMAT, signature(model, probe), rule.key(model, probe))[:32]
    return model.ranks.broadcast(key)


def cached_training(
    model: FullModel, rule: Rule, folder: Path, entries: IntArray
) -> CachedTraining:
    """Load a training, resume one or run one. Collective.

    Args:
        model: The model to reduce.
        rule: What to train for.
        folder: The cache.
        entries: A number for each of this rank's entries that is the same on any number of ranks.
    """
    ranks = model.ranks
    key = cache_key(model, rule, entries)
    notes: tuple[str, ...] = ()
    training = None
    for entry in ranks.on_root(lambda: _entries(folder, key)):
        training, failures = _load(entry, key, model, entries)
        if training:
            break
        # Other runs share the entry, so it stays if the disk may be at fault.
        if any(failures):
            notes += (f"{entry}: this cache entry could not be read: {max(failures)}",)
            continue
        notes += (f"{entry}: this cache entry was damaged, and is rebuilt",)
        ranks.on_root(partial(shutil.rmtree, entry, ignore_errors=True))
    if training:
        finished = training.error is not None
        verb = "Loaded the reduced model" if finished else "Resuming the training"
        progress.say(f"{verb} from the cache: {training.projection.basis.dimension} basis vectors")
        if finished:
            return CachedTraining(training, True, notes)

    suffix = ranks.on_root(lambda: uuid.uuid4().hex[:12])
    writer = _Writer(folder / f"{key}.{suffix}", key, entries)
    training = training or rule.begin(model)
    train(training, rule, writer.save_if_due)
    writer.save(training)
    training.projection.range = Space(ranks, len(entries), model.product)  # frees its memory
    if ranks.on_root(writer.tidy):
        notes += (f"{folder}: the reduced model could not be cached: {writer.failure}",)
    return CachedTraining(training, False, notes)


def _entries(folder: Path, key: str) -> list[Path]:
    """Return the entries for a key: finished ones, then those that got furthest."""
    ranked = []
    for state in folder.glob(f"{key}.*/state.npz"):
        with contextlib.suppress(OSError):  # another run may just have removed it
            ranked.append(
                ((state.parent / "finished").exists(), state.stat().st_size, state.parent)
            )
    return [entry for *_, entry in sorted(ranked, reverse=True)]


def _load(
    entry: Path, key: str, model: FullModel, entries: IntArray
) -> tuple[Training | None, list[str]]:
    """Return the training if all ranks can read it, and each rank's fault of the disk, or ""."""

    def read() -> Training:
        with np.load(entry / "state.npz") as file:
            state = dict(file)
        if state["key"] != key:
            raise ValueError("the entry belongs to other inputs")
        finished = "error" in state
        galerkin = Galerkin(model.coefficients, *(state[name] for name in ARRAYS))
        projection = Projection(model, galerkin.has_residuals)
        projection.galerkin = galerkin
        for name in ("basis",) if finished else ("basis", "range"):
            for segment in range(int(state["segments"])):
                paths = [entry / f"{name}-{segment}-{rank}.npz" for rank in range(state["ranks"])]
                getattr(projection, name).append(_my_entries(paths, entries))
        if projection.basis.dimension != projection.galerkin.dimension:
            raise ValueError("vectors are missing")
        bound = float(state["error"]) if finished else None
        return Training(
            projection,
            state["points"],
            state["bounds"],
            state["history"],
            int(state["draws"]),
            bound,
        )

    training = None
    failure = ""
    try:
        training = read()
    except MemoryError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        if isinstance(error, OSError) and error.errno not in (None, errno.ENOENT, errno.EINVAL):
            failure = error.strerror or str(error)
    is_whole = all(model.ranks.gather(training is not None))
    return training if is_whole else None, model.ranks.gather(failure)


def _my_entries(paths: list[Path], entries: IntArray) -> FloatArray:
    """Collect this rank's entries of some vectors from the files of the ranks that wrote them."""
    parts, places = [], []
    for path in paths:
        with np.load(path) as file:
            if np.array_equal(theirs := file["entries"], entries):
                vectors: FloatArray = file["vectors"]
                return vectors
            _, mine, stored = np.intersect1d(entries, theirs, True, return_indices=True)
            if len(mine) or not len(entries):
                parts.append(file["vectors"][:, stored])
                places.append(mine)
    if sum(map(len, places)) != len(entries):
        raise ValueError("entries are missing")
    return np.hstack(parts)[:, np.argsort(np.concatenate(places))]


class _Writer:
    """Saves a training as it grows. After a failure, such as a full disk, it gives up."""

    def __init__(self, entry: Path, key: str, entries: IntArray) -> None:
        self.failure: str | None = None
        self._entry, self._key, self._entries = entry, key, entries
        self._segments, self._saved = 0, {"basis": 0, "range": 0}
        self._due = time.monotonic() + SECONDS_BETWEEN_SAVES

    def save_if_due(self, training: Training) -> None:
        if training.projection.model.ranks.gather(time.monotonic() > self._due)[0]:
            start = time.monotonic()
            self.save(training)
            self._due = time.monotonic() + max(
                SECONDS_BETWEEN_SAVES, 10 * (time.monotonic() - start)
            )

    def save(self, training: Training) -> None:
        ranks = training.projection.model.ranks
        if self.failure is None:
            try:
                ranks.together(lambda: self._write_vectors(training))
                ranks.on_root(lambda: self._write_state(training))
            except OSError as error:
                self.failure = error.strerror or str(error)

    def tidy(self) -> bool:
        """Remove what is no longer needed, and return whether the model failed to be cached."""
        entries = list(self._entry.parent.glob(f"{self._key}.*"))
        if not any((entry / "finished").exists() for entry in entries):
            shutil.rmtree(self._entry, ignore_errors=True)
            return self.failure is not None
        for entry in entries:
            if not (entry / "finished").exists():
                shutil.rmtree(entry, ignore_errors=True)
        for path in self._entry.glob("range-*"):
            path.unlink(missing_ok=True)
        return False

    def _write_vectors(self, training: Training) -> None:
        if not self._segments:
            self._entry.mkdir(parents=True, exist_ok=True)
        for name in ("basis", "range") if training.error is None else ("basis",):
            space: Space = getattr(training.projection, name)
            new = [space.vector(index) for index in range(self._saved[name], space.dimension)]
            path = self._entry / f"{name}-{self._segments}-{space.ranks.rank}.npz"
            np.savez(
                path, entries=self._entries, vectors=np.reshape(new, (len(new), space.entries))
            )
            self._saved[name] = space.dimension
        self._segments += 1

    def _write_state(self, training: Training) -> None:
        state = {name: getattr(training.projection.galerkin, name) for name in ARRAYS}
        state |= {
            name: getattr(training, name) for name in ("points", "bounds", "history", "draws")
        }
        state |= {
            "key": self._key,
            "segments": self._segments,
            "ranks": training.projection.model.ranks.size,
        }
        if training.error is not None:
            state["error"] = training.error
        np.savez(self._entry / "next.npz", **state)
        (self._entry / "next.npz").replace(self._entry / "state.npz")
        if training.error is not None:
            (self._entry / "finished").touch()
