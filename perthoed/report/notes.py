"""A result's notes as people read them: the warnings apart, and like notes merged."""

import re
from collections import Counter, defaultdict
from pathlib import PurePath

from perthoed.results.kinds import Result

WARNING = "Warning"
# Nothing else holds if the data contradict the model.
GRAVEST = "contradict the model"
LAYER_KEY = re.compile(r"layers\[(\d+)\](?:\.(\w+))?")
NUMBER = re.compile(r"(\d+(?:[.,]\d+)*%?)")


def warnings(result: Result) -> list[str]:
    """Return the warnings, the gravest leading."""
    found = [_plain(note, result) for note in result.notes if note.startswith(WARNING)]
    return sorted(found, key=lambda note: GRAVEST not in note)


def routine(result: Result) -> list[str]:
    """Return the other notes. Those that differ just in subject and figures become one."""
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for note in result.notes:
        if not note.startswith(WARNING):
            text = _plain(note, result)
            message = text.partition(": ")[2]
            groups[tuple(NUMBER.split(message)[::2]) if message else (text,)].append(text)
    return [_merged(group) for group in groups.values()]


def _merged(notes: list[str]) -> str:
    if len(set(notes)) == 1:
        return notes[0]
    subjects, _, messages = zip(*(note.partition(": ") for note in notes), strict=True)
    pieces = [NUMBER.split(message) for message in messages]
    differs = [len(set(column)) > 1 for column in zip(*pieces, strict=True)]
    shared = "".join("…" if odd else text for text, odd in zip(pieces[0], differs, strict=True))
    members = []
    for subject, own in zip(subjects, pieces, strict=True):
        figures = ", ".join(text for text, odd in zip(own, differs, strict=True) if odd)
        members.append(f"{subject} ({figures})" if figures else subject)
    return f"{', '.join(members)}: {shared}"


def _plain(note: str, result: Result) -> str:
    """Call layers by their names, and files by as little of their paths as tells them apart."""
    paths = [PurePath(name) for name in result.input_hashes]
    namesakes = Counter(path.name for path in paths)
    for path in paths:
        if namesakes[path.name] == 1:
            note = note.replace(str(path), path.name)
            note = re.sub(rf"\S*/(?={re.escape(path.name)})", "", note)  # a relative path

    def by_name(key: re.Match[str]) -> str:
        if int(key[1]) >= len(result.study.layers):  # a file's name, then
            return key[0]
        name = result.study.layers[int(key[1])].name
        return f"the {key[2].replace('_', ' ')} of {name}" if key[2] else name

    for index, layer in enumerate(result.study.layers):
        note = note.replace(f"layers[{index}] ({layer.name})", f"layers[{index}]")
    return LAYER_KEY.sub(by_name, note)
