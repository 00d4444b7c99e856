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
from collections.abc import Iterable, Iterator, Sequence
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
        self.path = path
        self.names = names
        self._outdated = outdated

    def check(self) -> None:
        """Refuse a folder that cannot be written, or that holds someone else's file of our name."""
        upwards = (self.path, *self.path.absolute().parents)
        nearest = next(part for part in upwards if os.path.lexists(part))
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"--out {self.path}: {nearest} is not a folder that can be written")
        self._refuse_foreign(self.names)

    @contextlib.contextmanager
    def staging(self) -> Iterator[Path]:
        """Yield a folder to write to. If the block succeeds, its files are published together."""
        prefix = f"{STAGING}-{os.uname().nodename}-"
        self._remove_abandoned(prefix)
        staged = self.path / f"{prefix}{os.getpid()}"
        try:
            staged.mkdir(parents=True)
            yield staged
            self._publish(staged)
        except OSError as error:
            raise OSError(error.errno, error.strerror or str(error), str(self.path)) from error
        finally:
            shutil.rmtree(staged, ignore_errors=True)

    def _remove_abandoned(self, prefix: str) -> None:
        """Remove the staging folders that killed runs left."""
        for staged in self.path.glob(f"{prefix}*"):
            suffix = staged.name.removeprefix(prefix)
            if not suffix.isdecimal():
                continue
            process = int(suffix)
            if process == os.getpid() or not psutil.pid_exists(process):
                shutil.rmtree(staged, ignore_errors=True)

    def _publish(self, staged: Path) -> None:
        # result.json goes last, so that whoever waits for it finds the rest.
        files = sorted(staged.iterdir(), key=lambda file: file.suffix == ".json")
        hashes = {file.name: _hash(file, flush=True) for file in files}
        with _locked(self.path):
            self._refuse_foreign(hashes)
            unreplaced = [self.path / name for name in self._outdated if name not in hashes]
            stale = [file for file in unreplaced if _is_ours(file)]
            (staged / MANIFEST).write_text(json.dumps(self._manifest_with(hashes), indent=1))
            for name in (MANIFEST, *hashes):
                (staged / name).replace(self.path / name)
            for file in stale:
                file.unlink()

    def _manifest_with(self, hashes: dict[str, str]) -> dict[str, list[str]]:
        manifest = _read_manifest(self.path)
        for name, digest in hashes.items():
            manifest[name] = [digest]
            # Both versions are listed, so that a kill between two renames disowns neither.
            current = self.path / name
            if current.exists():
                manifest[name].append(_hash(current))
        return manifest

    def _refuse_foreign(self, names: Iterable[str]) -> None:
        for name in names:
            file = self.path / name
            if os.path.lexists(file) and not _is_ours(file):
                raise InputError(
                    f"{file}: perthoed did not write this file, or it was edited "
                    "since, and will not overwrite it; move it, or choose another --out"
                )


def was_edited(file: Path) -> bool:
    """Return whether the manifest beside a file disowns it. With no manifest, nothing tells."""
    manifest = _read_manifest(file.parent)
    return bool(manifest) and _hash(file) not in manifest.get(file.name, ())


def _is_ours(file: Path) -> bool:
    if file.is_symlink() or not file.is_file():
        return False
    return _hash(file) in _read_manifest(file.parent).get(file.name, ())


def _read_manifest(folder: Path) -> dict[str, list[str]]:
    try:
        return dict(json.loads((folder / MANIFEST).read_text()))
    except (OSError, TypeError, ValueError):
        return {}


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _hash(path: Path, flush: bool = False) -> str:
    with path.open("rb") as file:
        if flush:
            os.fsync(file.fileno())  # a full disk may show only now
        return hashlib.file_digest(file, "sha256").hexdigest()
