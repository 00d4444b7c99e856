"""A LAS file's sections: the entries of its headers, and the fields of its data, all as text.

lasio splits the lines of the headers. Its reader of whole files is not used: it turns names into
numbers, keeps one run of several, and pours the data into the curves without counting a row.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from perthoed.errors import InputError
from perthoed.readers.rows import Row
from perthoed.words import count

_ROLES = {"v": "version", "w": "well", "c": "curves", "p": "parameters", "a": "data", "o": "other"}
_ROLES_IN_LAS_3 = {"definition": "curves", "parameter": "parameters", "data": "data"}
_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}")
_TIME = re.compile(r"\d{1,2}:\d\d(:[\d.]+)?")


class Entry(NamedTuple):
    """One line of a header. The mnemonic is in capitals."""

    mnemonic: str
    unit: str
    value: str
    description: str


@dataclass(frozen=True)
class Section:
    """The lines under one title.

    Attributes:
        role: One of `_ROLES`; or "" for the other data of LAS 3, such as cores.
        run: The index in its title, or "".
        uses: For data, the title of their curves' section, if it is given.
        lines: With their numbers in the file; no blank ones, and no comments.
    """

    title: str
    role: str
    run: str
    uses: str
    lines: list[tuple[int, str]] = field(default_factory=list)

    def entries(self, path: Path, is_old: bool = False) -> list[Entry]:
        """Return its entries. In LAS 1.2, which `is_old`, a well's values follow the colon."""
        from lasio.reader import read_header_line

        entries = []
        for number, line in self.lines:
            try:
                parts = read_header_line(line.strip(), section_name=self.role.title())
            except AttributeError:
                if self.role == "curves":
                    raise InputError(f"{path}, line {number}: names no curve") from None
                continue  # free text
            value, *more = re.split(r"(?:^|\s):", parts["value"], maxsplit=1)
            description = re.sub(r"\s*(\{.*|\|.*)$", "", ":".join([*more, parts["descr"]]))
            is_after = description and (
                re.search(r"\d", description) or not re.search(r"\d", value)
            )
            name = parts["name"].upper()
            if is_old and is_after and name not in ("STRT", "STOP", "STEP", "NULL"):
                value, description = description, value
            entries.append(Entry(name, parts["unit"].strip("[]()"), value.strip(), description))
        return entries

    def records(self, path: Path, curves: int, delimiter: str, is_wrapped: bool) -> Iterator[Row]:
        """Yield the fields of each sample, or refuse one that has too many or too few."""
        # All lines must agree: one alone may be cut short, and hold a decimal comma.
        if not delimiter and all(_is_split_by_commas(line, curves) for _, line in self.lines):
            delimiter = ","
        record = Row(0, [])
        for number, line in self.lines:
            fields = _fields(line, delimiter, curves - len(record.cells))
            record = Row(record.number or number, record.cells + fields)
            if len(record.cells) == curves:
                yield record
                record = Row(0, [])
            elif len(record.cells) > curves or not is_wrapped:
                break
        if record.cells:
            raise InputError(
                f"{path}, line {record.number}: has {count(len(record.cells), 'field')} for "
                f"{curves} curves; is it truncated, or does a value hold a space?"
            )


def split_sections(text: str) -> list[Section]:
    sections = [Section("", "other", "", "")]
    for number, line in enumerate(text.replace("\x1a", "").split("\n"), start=1):
        stripped = line.strip()
        if stripped.startswith("~"):
            sections.append(_titled(stripped[1:]))
        elif stripped and not stripped.startswith("#"):
            sections[-1].lines.append((number, line.strip(" \r")))  # a tab may end an empty field
    return sections


def _titled(line: str) -> Section:
    title, _, uses = (part.strip().lower() for part in line.partition("|"))
    run = re.search(r"\[(\d+)\]", title)
    role = _ROLES.get(title[:1], "other")
    if named := re.match(r"(\w+)_(definition|parameter|data)\b", title):
        role = _ROLES_IN_LAS_3[named[2]] if named[1] in ("log", "ascii", "curve") else ""
    return Section(title, role, run[1] if run else "", uses)


def _is_split_by_commas(line: str, wanted: int) -> bool:
    fields = [each.strip() for each in line.rstrip(",").split(",")]
    return len(fields) == wanted and not any(re.search(r"\s", each) for each in fields)


def _fields(line: str, delimiter: str, wanted: int) -> list[str]:
    if delimiter:
        (fields,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        if len(fields) > wanted and not fields[-1]:
            fields.pop()
        return [each.strip() for each in fields]
    fields = re.findall(r'"[^"]*"|\S+', line)
    if len(fields) < wanted:
        # Fixed columns leave no space before a wide negative number.
        fields = [part for each in fields for part in _run_on(each)]
    for index in reversed(range(1, len(fields))):
        if (
            len(fields) > wanted
            and _TIME.fullmatch(fields[index])
            and _DATE.fullmatch(fields[index - 1])
        ):
            fields[index - 1 : index + 1] = [" ".join(fields[index - 1 : index + 1])]
    return fields


def _run_on(text: str) -> list[str]:
    is_numbers = re.fullmatch(r"[-+\d.,]+", text) and not _DATE.fullmatch(text.replace(".", ","))
    return re.split(r"(?<=\d)(?=-)", text) if is_numbers else [text]
