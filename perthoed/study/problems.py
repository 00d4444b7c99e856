"""Say what pydantic found wrong in a study, by the study's own keys."""

import difflib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from perthoed.study import schema
from perthoed.study.layers import Core
from perthoed.study.readings import ReadingKind
from perthoed.study.values import NamedColumn, SurfaceFile, ZoneFile

# The sections whose class is not named after them.
_CLASSES = {"study": "StudyFile", "layers": "Layer"}


def explain(error: ValidationError) -> list[str]:
    """Return one line for each problem, with its key and its cause."""
    problems = error.errors()
    # A list also counts as too short when one of its items was refused.
    causes = [problem for problem in problems if problem["type"] != "too_short"] or problems
    return list(dict.fromkeys(map(_explain_one, causes)))


def _explain_one(problem: Mapping[str, Any]) -> str:
    # A part such as "<list>" is the branch of a union, not a key.
    parts = [part for part in problem["loc"] if not str(part).startswith("<")]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts)[1:]
    if problem["type"] == "extra_forbidden":
        return f"{key}: unknown key; {_suggest_key(parts)}"
    if problem["type"] == "missing":
        return f"{key}: is missing"
    if problem["type"] == "value_error":
        return f"{key}: {problem['ctx']['error']}".removeprefix(": ")
    cause = problem["msg"].replace("Input should", "must").replace("Tuple", "list")
    cause = cause.replace("valid tuple", "list").replace(" after validation", "")
    return f"{key}: {cause} (got {problem['input']!r:.60})"


def _suggest_key(parts: list[Any]) -> str:
    *parents, unknown = parts
    section = next((part for part in reversed(parents) if isinstance(part, str)), "study")
    model = getattr(schema, _CLASSES.get(section, section.title()), SurfaceFile)
    if section in ("exclude", "include"):
        model = ZoneFile
    elif parents[:1] == ["readings"]:
        model = ReadingKind
    elif section == "cores":
        model = Core
    elif "columns" in parents:
        model = NamedColumn
    close = difflib.get_close_matches(unknown, model.model_fields, 1)
    if close:
        return f"did you mean {close[0]}?"
    return f"use {', '.join(model.model_fields)}"
