"""GOCAD's surfaces and point sets. Their vertices count as scattered points."""

import re
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.readers import remarks
from perthoed.readers.statements import Stated
from perthoed.readers.surfaces.points import arranged
from perthoed.readers.surfaces.surface import Surface, named_one, stated_by_unit
from perthoed.readers.units import LENGTHS, words


def matches(head: str) -> bool:
    return re.search(r"(?m)^GOCAD (TSurf|VSet|PLine)\b", head) is not None


def read(path: Path, text: str, horizon: str | None) -> Surface:
    objects = re.split(r"(?m)^GOCAD (?:TSurf|VSet|PLine)\b", text)[1:]
    found = [re.search(r"(?m)(?:^|\{)\s*name\s*:\s*([^}\n]*)", each) for each in objects]
    names = [name[1].strip() if name else "" for name in found]
    body = objects[named_one(path, names, horizon, "surfaces")]
    if not re.search(r"(?m)^END\s*$", body):
        raise InputError(f"{path}: the GOCAD surface has no END; is it truncated?")
    vertices = re.findall(r"(?m)^\s*P?VRTX\s+\S+\s+(\S+)\s+(\S+)\s+(\S+)", body)
    points = np.array(vertices, dtype=float).reshape(-1, 3)
    # The two sides of an upright fault share their x and y.
    data, _ = arranged(path, points[:, :2], points[:, 2], may_repeat=True)
    return Surface(data, tuple(_statements(path, body)))


def _statements(path: Path, body: str) -> list[Stated]:
    said = []
    if direction := re.search(r"(?mi)^\s*ZPOSITIVE\s+(\w+)", body):
        said.append(Stated(down=direction[1].lower() == "depth"))
    if line := re.search(r"(?m)^\s*AXIS_UNIT\s+(.*)", body):
        east, north, upright = re.findall(r'"[^"]*"|\S+', line[1])
        units = {LENGTHS.get(" ".join(words(unit))) for unit in (east, north)}
        if len(units) > 1 or None in units:
            raise InputError(f"{path}: AXIS_UNIT: x and y in {east} and {north} are not understood")
        said += [Stated(horizontal=units.pop()), stated_by_unit(upright, path)]
    system = re.findall(r"(?m)^\s*(?:PROJECTION|DATUM|NAME|#)\s.*", body)
    return said + [each for text in system for each in remarks.systems_in(text, path)]
