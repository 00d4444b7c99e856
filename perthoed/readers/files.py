"""Open users' files: where they are, how large they may be, and how their text is encoded."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from perthoed.errors import InputError

# A name that starts so is that of a file in `built_in_meshes`.
BUILT_IN_PREFIX = "builtin:"
MAX_FILE_BYTES = 4 * 2**30
MAX_TEXT_BYTES = 2**30

_BYTE_ORDER_MARKS = (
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
            problem = "is not a file" if path.exists() else "no such file"
            raise InputError(f"{path}: {problem}")
        size = path.stat().st_size
    if not size:
        raise InputError(f"{path}: the file is empty")
    if size > limit:
        raise InputError(f"{path}: {size / 2**30:.1f} GiB is past the limit of {limit >> 30} GiB")
    return path


def read_text(name: str | Path) -> str:
    """Return a file's text, in whichever encoding fits."""
    return read_text_with_notes(name, None)[0]


def read_text_with_notes(
    name: str | Path, encoding: str | None, remedy: str = "set tables.encoding"
) -> tuple[str, tuple[str, ...]]:
    """Return a file's text, and a note if its encoding had to be guessed.

    A byte-order mark comes first, then `encoding`, then UTF-16 or UTF-8 if it fits, and last
    Windows-1252.
    """
    path = locate(name, MAX_TEXT_BYTES)
    notes = []
    with reading(path, "text"):
        data = path.read_bytes()
        encoding = _marked_encoding(data) or encoding or _unmarked_utf16(data)
        if encoding:
            text = _decoded(path, data, encoding)
        else:
            try:
                text = data.decode("utf-8")
            except UnicodeDecodeError:
                text = data.decode("cp1252", errors="replace")
                notes.append(f"{path}: read as Windows-1252; if names look wrong, {remedy}")
    if "\0" in text:
        raise InputError(f"{path}: holds binary data where text was expected")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a second byte-order mark; DOS's end of file
    return text.replace("\r\n", "\n").replace("\r", "\n"), tuple(notes)


def _decoded(path: Path, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: the encoding {encoding!r} is not known") from None
    except UnicodeError as error:
        raise InputError(f"{path}: is not text in {encoding} ({error})") from None


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """Tell UTF-16 by its zeros: in Latin text, every other byte is one."""
    head = data[:400]
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) <= 0.3 * len(head):
        return None
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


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
