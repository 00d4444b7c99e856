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
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import psutil

from perthoed.errors import InputError

MANIFEST = ".perthoed.json"
STAGING = ".perthoed-staging"
LOCK = ".perthoed-lock"
# No run leaves its staging folder untouched for so long.
IDLE_SECONDS = 3600


class OutputFolder:
    """A folder for results.

    Args:
        path: It is made when the results are ready.
        names: The files that will be written.
        outdated: Patterns for the files of an earlier run that would mislead beside those.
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
            raise InputError(f"{self.path}: {nearest} is not a folder that can be written")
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
        """Remove the staging folders that killed runs left. `prefix` starts those of this host."""
        for staged in self.path.glob(f"{STAGING}-*"):
            suffix = staged.name.removeprefix(prefix)
            process = int(suffix) if suffix.isdecimal() else None
            has_ended = process and (process == os.getpid() or not psutil.pid_exists(process))
            # Another host's processes cannot be asked.
            if has_ended or _is_idle(staged):
                shutil.rmtree(staged, ignore_errors=True)

    def _publish(self, staged: Path) -> None:
        # result.json goes last, so that whoever waits for it finds the rest.
        files = sorted(staged.iterdir(), key=lambda file: file.suffix == ".json")
        hashes = {file.name: _hash(file, flush=True) for file in files}
        with _locked(self.path):
            self._refuse_foreign(hashes)
            earlier = [file for pattern in self._outdated for file in self.path.glob(pattern)]
            stale = [file for file in earlier if file.name not in hashes and _is_ours(file)]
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
                    "since, and will not overwrite it; move it, or choose another folder"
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


def _is_idle(folder: Path) -> bool:
    try:
        latest = max(path.lstat().st_mtime for path in (folder, *folder.iterdir()))
    except OSError:  # its run is at work in it
        return False
    return time.time() - latest > IDLE_SECONDS


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold a lock file, and remove it after. NFS locks just a file that is open for writing."""
    path = folder / LOCK
    while True:
        with path.open("a") as file:
            with contextlib.suppress(OSError):  # some cluster file systems have no locks
                fcntl.flock(file, fcntl.LOCK_EX)
            if not _is_still(file.fileno(), path):  # the last holder removed it
                continue
            try:
                yield
            finally:
                path.unlink(missing_ok=True)
            return


def _is_still(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError:
        return False


def _hash(path: Path, flush: bool = False) -> str:
    with path.open("rb") as file:
        if flush:
            os.fsync(file.fileno())  # a full disk may show only now
        return hashlib.file_digest(file, "sha256").hexdigest()
