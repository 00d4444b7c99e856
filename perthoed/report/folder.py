"""The folder that receives results: files appear whole, and nobody else's file is replaced.

Everything is written to a hidden folder inside it, and then renamed into place. A manifest
holds the hash of each file that perthoed wrote, so an edited file counts as the user's.
"""

import contextlib
import fcntl
import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import psutil

from perthoed.errors import InputError

MANIFEST = ".perthoed.json"
STAGING = ".perthoed-staging"


class OutputFolder:
    """A folder for results.

    Args:
        path: It is made when the results are ready.
        names: The files that will be written.
        outdated: Files of an earlier run that would mislead if they stayed beside those.
    """

    def __init__(self, path: Path, names: Sequence[str], outdated: Sequence[str] = ()) -> None:
        self.path, self._names, self._outdated = path, names, outdated

    def check(self) -> None:
        """Refuse a folder that cannot be written, or that holds someone else's file of our name."""
        nearest = next(
            part for part in (self.path, *self.path.absolute().parents) if os.path.lexists(part)
        )
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"--out {self.path}: {nearest} is not a folder that can be written")
        self._refuse_foreign(self._names)

    @contextlib.contextmanager
    def staging(self) -> Iterator[Path]:
        """Yield a folder to write to. If the block succeeds, its files are published together."""
        prefix = f"{STAGING}-{os.uname().nodename}-"
        for left in self.path.glob(f"{prefix}*"):  # by runs that were killed
            process = left.name.removeprefix(prefix)
            if process.isdecimal() and (
                int(process) == os.getpid() or not psutil.pid_exists(int(process))
            ):
                shutil.rmtree(left, ignore_errors=True)
        staged = self.path / f"{prefix}{os.getpid()}"
        try:
            staged.mkdir(parents=True)
            yield staged
            self._publish(staged)
        except OSError as error:
            raise OSError(error.errno, error.strerror or str(error), str(self.path)) from error
        finally:
            shutil.rmtree(staged, ignore_errors=True)

    def _publish(self, staged: Path) -> None:
        # result.json goes last, so that whoever waits for it finds the rest.
        new = {
            path.name: _hash(path, flush=True)
            for path in sorted(staged.iterdir(), key=lambda p: p.suffix == ".json")
        }
        descriptor = os.open(self.path, os.O_RDONLY)
        try:
            with contextlib.suppress(OSError):  # some cluster file systems have no locks
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            self._refuse_foreign(list(new))
            stale = [name for name in self._outdated if name not in new and self._is_ours(name)]
            # Both versions are listed, so that a kill between two renames disowns neither.
            known = self._manifest()
            for name, digest in new.items():
                current = self.path / name
                known[name] = [digest, _hash(current)] if current.exists() else [digest]
            (staged / MANIFEST).write_text(json.dumps(known, indent=1))
            for name in (MANIFEST, *new):
                (staged / name).replace(self.path / name)
            for name in stale:
                (self.path / name).unlink()
        finally:
            os.close(descriptor)

    def _manifest(self) -> dict[str, list[str]]:
        try:
            return dict(json.loads((self.path / MANIFEST).read_text()))
        except (OSError, TypeError, ValueError):
            return {}

    def _is_ours(self, name: str) -> bool:
        path = self.path / name
        return (
            path.is_file()
            and not path.is_symlink()
            and _hash(path) in self._manifest().get(name, ())
        )

    def _refuse_foreign(self, names: Sequence[str]) -> None:
        for name in names:
            if os.path.lexists(self.path / name) and not self._is_ours(name):
                raise InputError(
                    f"{self.path / name}: perthoed did not write this file, or it was edited "
                    "since, and will not overwrite it; move it, or choose another --out"
                )


def _hash(path: Path, flush: bool = False) -> str:
    with path.open("rb") as file:
        if flush:
            os.fsync(file.fileno())  # a full disk may show only now
        return hashlib.file_digest(file, "sha256").hexdigest()
