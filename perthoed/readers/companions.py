"""The files that complete a file, and a hash that covers them all."""

import hashlib
import re
from pathlib import Path

from perthoed.readers.files import locate, reading

# A coordinate system; a raster's place, statistics and mask; the parts of a Shapefile.
_SIDECARS = (".prj", ".tfw", ".tifw", ".tiffw", ".wld", ".aux.xml", ".msk", ".shx", ".dbf", ".cpg")
# How XDMF names the files of its arrays, and a parallel VTU file its pieces.
_REFERENCES = re.compile(
    r"""Format=["']HDF["'][^>]*>\s*([^<]+):/|Format=["']Binary["'][^>]*>\s*([^<]+?)\s*<"""
    r"""|<Piece\s[^>]*Source=["']([^"']+)"""
)


def sidecar(path: Path, suffix: str) -> Path | None:
    """Return the file beside `path` with its stem or its name, and a suffix in any letter case."""
    for start in (path.stem, path.name):
        for ending in (suffix, suffix.upper(), suffix.title()):
            other = path.with_name(start + ending)
            if other != path and other.is_file():
                return other
    return None


def logs_in(folder: Path) -> list[Path]:
    with reading(folder, "a folder"):
        return sorted(file for file in folder.iterdir() if file.suffix.lower() == ".las")


def file_hash(name: str | Path) -> str:
    """Return the SHA-256 of a file's content, followed by that of the files that complete it."""
    if Path(name).is_dir() and (logs := logs_in(Path(name))):
        return _hash([part for log in logs for part in (log, *_companions(log))])
    path = locate(name)
    return _hash([path, *_companions(path)])


def file_hash_of_0_1(name: str | Path) -> str:
    """Return the hash that perthoed 0.1 recorded, which covers one companion at most."""
    path = locate(name)
    other = path.with_suffix(".h5" if path.suffix == ".xdmf" else ".prj")
    return _hash([path, other] if other != path and other.is_file() else [path])


def _companions(path: Path) -> list[Path]:
    found = [other for suffix in _SIDECARS if (other := sidecar(path, suffix))]
    with reading(path, "a file"), path.open("rb") as file:
        head = file.read(2000)
        if b"<Xdmf" in head or b"PUnstructuredGrid" in head:
            text = (head + file.read()).decode(errors="replace")
            names = {"".join(groups) for groups in _REFERENCES.findall(text)}
            found += [other for name in sorted(names) if (other := path.parent / name).is_file()]
    return found


def _hash(paths: list[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        with reading(path, "a file"), path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()
