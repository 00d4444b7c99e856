"""Read and write result.json."""

import contextlib
import functools
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from perthoed.errors import InputError
from perthoed.readers.companions import file_hash, file_hash_of_0_1
from perthoed.readers.files import read_text
from perthoed.results.kinds import (
    RESULT_FORMAT,
    Assessment,
    Evaluation,
    Inference,
    RehearsedEvaluation,
    Selection,
)

RESULT_FILE = "result.json"

_KINDS: dict[str, type[Assessment]] = {
    "select": Selection,
    "evaluate": Evaluation,
    "rehearse": RehearsedEvaluation,
    "infer": Inference,
}

_adapter: Callable[[type], TypeAdapter[Any]] = functools.cache(TypeAdapter)  # slow to build


def as_json(part: Any) -> dict[str, Any]:
    """Return a result, or a part of one, as the plain values that the file holds."""
    values: dict[str, Any] = _adapter(type(part)).dump_python(part, mode="json")
    return values


def write_json(path: Path, values: dict[str, Any]) -> None:
    text = json.dumps(_without_infinity(values), indent=1, ensure_ascii=False)
    path.write_text(text + "\n", "utf-8")


def write_result(folder: Path, result: Assessment) -> None:
    write_json(folder / RESULT_FILE, as_json(result))


def read_result(path: Path) -> Assessment:
    """Read the result.json of this release or of an earlier one."""
    document = _read_document(path)
    command = document.get("command")
    if not isinstance(command, str) or command not in _KINDS:
        raise InputError(f"{path}: command: must be one of {', '.join(_KINDS)}, not {command!r}")
    try:
        result: Assessment = _adapter(_KINDS[command]).validate_python(document)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"]))
        raise InputError(f"{path}: {key}: {problem['msg']}") from None
    return result


def read_recorded_study(path: Path) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the keys of the study that made a result, and the hash of each file that it read."""
    document = _read_document(path)
    hashes = dict(document.get("input_hashes", {}))
    if str(document.get("versions", {}).get("perthoed")).startswith("0.1."):
        for name, digest in hashes.items():
            with contextlib.suppress(InputError):  # a missing file is reported with its key
                if digest == file_hash_of_0_1(name):
                    hashes[name] = file_hash(name)
    return document["study"], hashes


def _read_document(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get("study"), dict):
        raise InputError(f"{path}: must be a result.json written by perthoed")
    if document.get("format") != RESULT_FORMAT:
        raise InputError(f"{path}: format {document.get('format')!r} needs a newer perthoed")
    return document


def _without_infinity(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_infinity(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_infinity(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
