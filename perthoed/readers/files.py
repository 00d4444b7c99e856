"""Open users' files: where they are, how large they may be, and how their text is encoded."""

import codecs
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from perthoed.errors import InputError
from perthoed.study.schema import BUILT_IN_PREFIX

MAX_FILE_BYTES = 4 * 2**30
MAX_TEXT_BYTES = 2**30
METRES = {"m": 1.0, "ft": 0.3048, "km": 1000.0}

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def built_in_meshes() -> Path:
    """Return the folder of the built-in geometry: inside a wheel, or beside a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "meshes" if (package / "meshes").is_dir() else package.parent / "meshes"


def locate(name: str | Path, limit: int = MAX_FILE_BYTES) -> Path:
    """Return the path of a file that exists, is not empty and is within the size limit."""
    path = Path(name)
    if str(name).startswith(BUILT_IN_PREFIX):
        path = built_in_meshes() / str(name).removeprefix(BUILT_IN_PREFIX)
    with reading(path, "a file"):
        if not path.is_file():
            raise InputError(f"{path}: {'is not a file' if path.exists() else 'no such file'}")
        size = path.stat().st_size
    if not size:
        raise InputError(f"{path}: the file is empty")
    if size > limit:
        raise InputError(f"{path}: {size / 2**30:.1f} GiB is past the limit of {limit >> 30} GiB")
    return path


def sidecar(path: Path, suffix: str = ".prj") -> Path | None:
    """Return the file beside `path` that has its stem and this suffix, if there is one."""
    other = path.with_suffix(suffix)
    return other if other != path and other.is_file() else None


def file_hash(name: str | Path) -> str:
    """Return the SHA-256 of a file's content, followed by that of the files that complete it."""
    path, digest = locate(name), hashlib.sha256()
    data = sidecar(path, ".h5" if path.suffix == ".xdmf" else ".prj")
    for part in (path, data) if data else (path,):
        with reading(part, "a file"), part.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def read_text(name: str | Path, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """Decode by the byte-order mark, else as UTF-16 or UTF-8 if it fits, else as Windows-1252."""
    path = locate(name, MAX_TEXT_BYTES)
    with reading(path, "text"):
        data = path.read_bytes()
        marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
        head = data[:400]
        if marked or encoding:
            text = data.decode(marked or str(encoding))
        elif max(even := head[::2].count(0), odd := head[1::2].count(0)) > 0.3 * len(head):
            text = data.decode("utf-16-be" if even > odd else "utf-16-le")
        else:
            try:
                text = data.decode("utf-8")
            except UnicodeDecodeError:
                text = data.decode("cp1252", errors="replace")
                if notes is not None:
                    notes.append(
                        f"{path}: read as Windows-1252; if names look wrong, set tables.encoding"
                    )
    if "\0" in text:
        raise InputError(f"{path}: holds binary data where text was expected")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def reading(path: str | Path, kind: str) -> Iterator[None]:
    """Blame the file for whatever a parser raises: libraries fail in many ways on damaged input."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read as {kind}: {error.strerror or error}") from error
    except (Exception, SystemExit) as error:
        cause = str(error) or type(error).__name__
        raise InputError(f"{path}: cannot be read as {kind}; is it damaged? ({cause})") from error
