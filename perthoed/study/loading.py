"""Find a study, apply --set to it, and validate it."""

import difflib
import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from perthoed.errors import InputError
from perthoed.readers.files import file_hash, read_text
from perthoed.study import schema
from perthoed.study.schema import StudyFile

BUILT_IN = Path(__file__).parent / "built_in"
RESULT_FORMAT = 1
# The sections whose class is not named after them.
_CLASSES = {"study": "StudyFile", "layers": "Layer"}


@dataclass(frozen=True)
class LoadedStudy:
    """A valid study, with what messages call it and the hash of each file that it names."""

    study: StudyFile
    label: str
    hashes: dict[str, str]


def load_study(source: str | Path, overrides: Mapping[str, Any] | None = None) -> LoadedStudy:
    """Read a study file, a built-in study, or the study recorded in a result.json."""
    label, path, recorded = str(source), Path(source), dict[str, str]()
    names = sorted(file.stem for file in BUILT_IN.glob("*.toml"))
    if label in names and not path.is_file():
        path, folder = BUILT_IN / f"{label}.toml", Path.cwd()
    elif not path.exists():
        raise InputError(f"{label}: no such study file; the built-in ones are {', '.join(names)}")
    else:
        path = path / "study.toml" if path.is_dir() else path
        folder = path.parent
    text = read_text(path)
    try:
        if path.suffix.lower() == ".json":
            data, recorded = _from_result(json.loads(text), label)
        else:
            data = tomllib.loads(text)
    except (json.JSONDecodeError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{label}: not a valid study file: {error}") from None
    for key, value in (overrides or {}).items():
        _override(data, key, str(value) if isinstance(value, Path) else value)
    try:
        study = StudyFile.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        lines = dict.fromkeys(f"{label}: {_explain(item)}" for item in _causes(error.errors()))
        raise InputError("\n".join(lines)) from None
    hashes = {}
    for key, name in _files(study).items():
        try:
            hashes[name] = file_hash(name)
        except InputError as error:
            raise InputError(f"{label}: {key}: {error}") from None
        if recorded.get(name, hashes[name]) != hashes[name]:
            raise InputError(f"{label}: {key}: {name} has changed since this result was made")
    return LoadedStudy(study, label, hashes)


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


def _from_result(result: Any, label: str) -> tuple[dict[str, Any], dict[str, str]]:
    if not isinstance(result, dict) or not isinstance(result.get("study"), dict):
        raise InputError(f"{label}: a JSON study must be a result.json written by perthoed")
    if result.get("format") != RESULT_FORMAT:
        raise InputError(f"{label}: format {result.get('format')!r} needs a newer perthoed")
    return result["study"], dict(result.get("input_hashes", {}))


def _override(data: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
    table: Any = data
    try:
        for part in parents:
            table = table[int(part)] if isinstance(table, list) else table.setdefault(part, {})
        table[int(last) if isinstance(table, list) else last] = value
    except (AttributeError, IndexError, TypeError, ValueError):
        raise InputError(f"--set {key}: no such key; a layer's is like layers.0.name") from None
    if parents == ["sites"] and last in ("file", "grid"):
        table.pop("grid" if last == "file" else "file", None)


def _files(study: StudyFile) -> dict[str, str]:
    """Return the files that a study names, by key."""
    named: dict[str, Any] = {
        f"{section}.{key}": getattr(getattr(study, section), key, None)
        for section, keys in {
            "basin": ("top", "bottom", "mesh", "voxels"),
            "sites": ("file",),
            "selection": ("targets",),
            "constraints": ("existing", "exclude"),
        }.items()
        for key in keys
    }
    named |= {f"layers[{index}].base": layer.base for index, layer in enumerate(study.layers)}
    names = {key: getattr(value, "file", value) for key, value in named.items()}
    return {key: name for key, name in names.items() if isinstance(name, str)}


def _causes(problems: Sequence[Any]) -> list[Any]:
    """Drop the complaint that a list is too short when that is because an item was refused."""
    return [item for item in problems if item["type"] != "too_short"] or list(problems)


def _explain(problem: Mapping[str, Any]) -> str:
    parts = [part for part in problem["loc"] if not str(part).startswith("<")]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts)[1:]
    if problem["type"] == "extra_forbidden":
        section = next(part for part in ["study", *parts[:-1]][::-1] if isinstance(part, str))
        model = getattr(schema, _CLASSES.get(section, section.title()), schema.SurfaceFile)
        close = difflib.get_close_matches(parts[-1], model.model_fields, 1)
        hint = f"did you mean {close[0]}?" if close else f"use {', '.join(model.model_fields)}"
        return f"{key}: unknown key; {hint}"
    if problem["type"] == "missing":
        return f"{key}: is missing"
    if problem["type"] == "value_error":
        return f"{key}: {problem['ctx']['error']}".removeprefix(": ")
    cause = problem["msg"].replace("Input should", "must").replace("Tuple", "list")
    cause = cause.replace("valid tuple", "list").replace(" after validation", "")
    return f"{key}: {cause} (got {problem['input']!r:.60})"
