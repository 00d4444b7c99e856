"""Find a study, apply overrides to it, and validate it."""

import copy
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from perthoed.errors import InputError
from perthoed.readers.companions import file_hash
from perthoed.readers.files import read_text_with_notes
from perthoed.study.problems import explain
from perthoed.study.schema import StudyFile
from perthoed.study.values import SurfaceFile, ZoneFile

BUILT_IN = Path(__file__).parent / "built_in"


@dataclass(frozen=True)
class LoadedStudy:
    """A valid study.

    Attributes:
        label: What messages call it.
        hashes: Of each file that it names.
        notes: What was assumed in reading it.
        recorded: The hashes in the result that it was taken from, if it was.
    """

    study: StudyFile
    label: str
    hashes: dict[str, str]
    is_built_in: bool = False
    notes: tuple[str, ...] = ()
    recorded: Mapping[str, str] = field(default_factory=dict)


def load_study(source: str | Path, overrides: Mapping[str, Any] | None = None) -> LoadedStudy:
    """Read a study in TOML: a file, a folder with a study.toml, or the name of a built-in one."""
    label = str(source)
    path, folder = _find_study(label)
    text, notes = read_text_with_notes(path, None, remedy="save it as UTF-8")
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError("\n".join([f"{label}: not a valid study file: {error}", *notes])) from None
    loaded = validate_study(data, label, folder, overrides, recorded_hashes={})
    return replace(loaded, is_built_in=path.parent == BUILT_IN, notes=notes)


def validate_study(
    data: dict[str, Any],
    label: str,
    folder: Path,
    overrides: Mapping[str, Any] | None,
    recorded_hashes: Mapping[str, str],
) -> LoadedStudy:
    """Apply overrides to a study's keys, check them, and hash its files. No argument is changed.

    Args:
        data: The keys, nested as in a study file.
        label: What messages call the study.
        folder: Where relative paths start.
        overrides: Values by keys such as "layers.0.name". They may hold paths, tuples, and NumPy
            scalars and arrays.
        recorded_hashes: Of the files that must not have changed, by name.
    """
    for key, value in (overrides or {}).items():
        data = _with_override(data, key, _plain(value))
    try:
        study = StudyFile.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        raise InputError("\n".join(f"{label}: {line}" for line in explain(error))) from None
    hashes = hash_files(study, label, recorded_hashes)
    return LoadedStudy(study, label, hashes, recorded=recorded_hashes)


def parse_overrides(assignments: Sequence[str]) -> dict[str, Any]:
    """Parse each section.key=VALUE. A bare word is a string, as shells strip the quotes."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment}: expected section.key=VALUE")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError as error:
            if text[0] in "[{\"'":
                raise InputError(f"--set {key}: {text} is not a TOML value: {error}") from None
            overrides[key] = text
    return overrides


def _find_study(source: str) -> tuple[Path, Path]:
    """Return the study's file, and the folder in which its relative paths start."""
    path = Path(source)
    names = sorted(file.stem for file in BUILT_IN.glob("*.toml"))
    if source in names and not path.is_file():
        return BUILT_IN / f"{source}.toml", Path.cwd()
    if not path.exists():
        raise InputError(f"{source}: no such study file; the built-in ones are {', '.join(names)}")
    if path.is_dir():
        path = path / "study.toml"
    return path, path.parent


def _plain(value: Any) -> Any:
    """Return a value as TOML would give it."""
    # NumPy's scalars and arrays are told by this method, so that loading needs no NumPy.
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


def _with_override(data: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    """Return the keys with one of them set. The tables on the way to it are copies."""
    *parents, last = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
    changed = dict(data)
    table: Any = changed
    try:
        for part in parents:
            slot = _slot(table, part)
            inner = table[slot] if isinstance(table, list) else table.get(slot, {})
            table[slot] = copy.copy(inner)
            table = table[slot]
        table[_slot(table, last)] = value
    except (AttributeError, IndexError, TypeError, ValueError):
        raise InputError(f"{key}: no such key to set; a layer's is like layers.0.name") from None
    # Sites come from a file or from a grid, so setting one drops the other.
    if parents == ["sites"] and last in ("file", "grid"):
        table.pop("grid" if last == "file" else "file", None)
    return changed


def _slot(table: Any, part: str) -> Any:
    """Return a part of a key as the index of a list, or as the name in a table."""
    return int(part) if isinstance(table, list) else part


def hash_files(study: StudyFile, label: str, recorded: Mapping[str, str]) -> dict[str, str]:
    """Return the hash of each file that a study names; refuse one that differs from the record."""
    hashes = {}
    for key, name in _named_files(study).items():
        try:
            hashes[name] = file_hash(name)
        except InputError as error:
            raise InputError(f"{label}: {key}: {error}") from None
        if name in recorded and recorded[name] != hashes[name]:
            raise InputError(
                f"{label}: {key}: {name} has changed since this result was made, or a file that "
                "completes it has"
            )
    return hashes


def _named_files(study: StudyFile) -> dict[str, str]:
    """Return the files that a study names, by key."""
    values = {
        "basin.top": study.basin.top,
        "basin.bottom": study.basin.bottom,
        "basin.surface_temperature": study.basin.surface_temperature,
        "basin.mesh": study.basin.mesh,
        "basin.voxels": study.basin.voxels,
        "sites.file": study.sites.file if study.sites else None,
        "selection.targets": study.selection.targets,
        "constraints.existing": study.constraints.existing,
        "constraints.exclude": study.constraints.exclude,
        "constraints.include": study.constraints.include,
        "tables.wellheads": study.tables.wellheads,
        "tables.survey": study.tables.survey,
    }
    for index, layer in enumerate(study.layers):
        values[f"layers[{index}].base"] = layer.base
    files = {}
    for key, value in values.items():
        if isinstance(value, SurfaceFile | ZoneFile):
            files[key] = value.file
        elif isinstance(value, str):
            files[key] = value
    return files
