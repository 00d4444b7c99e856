"""From depths as wells record them, below the rig or the sea and along the hole, to places."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray, IntArray
from perthoed.errors import InputError
from perthoed.readers.files import locate
from perthoed.readers.tables.choice import Chooser
from perthoed.readers.tables.detection import read_sheet
from perthoed.readers.tables.frame import Frame
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import COURSES
from perthoed.readers.tables.values import complete_rows, in_standard_units

# The columns that tie a depth below the kelly bushing to the ground or to sea level.
REFERENCES = ("kb", "kb_height", "ground")
LEVEL_NAMES = {"ground": "the ground", "kb": "the kelly bushing", "sea": "sea level"}


@dataclass(frozen=True)
class Course:
    """A well's survey: the length along the hole at each station, and the unit tangent there.

    The tangents' entries are east, north and down.
    """

    lengths: FloatArray
    tangents: FloatArray

    def offsets(self, lengths: FloatArray) -> FloatArray:
        """Return how far east, north and down some points are, by minimum curvature.

        Past its last station the well goes on straight.
        """
        stations = np.union1d(self.lengths, lengths[np.isfinite(lengths)])
        tangents = self._tangents_at(stations)
        turns = _angles(tangents[:-1], tangents[1:])
        # An arc's chord lies along the sum of its two tangents.
        scales = np.diff(stations) / 2 * np.sinc(turns / 2 / np.pi) / np.cos(turns / 2)
        chords = scales[:, None] * (tangents[:-1] + tangents[1:])
        places = np.vstack([np.zeros(3), np.cumsum(chords, axis=0)])
        places -= places[np.searchsorted(stations, 0.0)]
        return np.column_stack([np.interp(lengths, stations, axis) for axis in places.T])

    def _tangents_at(self, lengths: FloatArray) -> FloatArray:
        """Between two stations the tangent turns evenly."""
        position = np.interp(lengths, self.lengths, np.arange(len(self.lengths)))
        before = position.astype(int)
        after = np.minimum(before + 1, len(self.lengths) - 1)
        share = position - before
        half_turns = _angles(self.tangents[before], self.tangents[after]) / np.pi
        start = ((1 - share) * np.sinc((1 - share) * half_turns))[:, None] * self.tangents[before]
        end = (share * np.sinc(share * half_turns))[:, None] * self.tangents[after]
        return (start + end) / np.sinc(half_turns)[:, None]


def _angles(first: FloatArray, second: FloatArray) -> FloatArray:
    return 2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=1) / 2, 1.0))


def well_key(name: object) -> str:
    return " ".join(str(name).casefold().split())


def read_courses(name: str | Path, options: TableOptions) -> tuple[dict[str, Course], list[str]]:
    """Return each well's course, by `well_key` of its name or by "", and notes on the table."""
    path = locate(name)
    columns = {key: value for key, value in options.columns.items() if key != "depth"}
    options = replace(options, sheet=None, columns=columns)
    chooser = Chooser(read_sheet(path, options, COURSES), options, COURSES)
    indices = {quantity: chooser.require(quantity) for quantity in chooser.pair}
    along = [index for index, heading in chooser.recognised.items() if heading.along_hole]
    indices["depth"] = along[0] if len(along) == 1 else chooser.require("depth")
    frame = Frame(chooser, path, {key: (at, chooser.recognised[at]) for key, at in indices.items()})
    if frame.chosen["depth"][1].along_hole is False:
        raise InputError(f"{chooser.place}: a survey needs the measured depth, along the hole")
    read = {quantity: in_standard_units(frame, quantity) for quantity in indices}
    values = {quantity: column for quantity, (column, _) in read.items()}
    complete_rows(values, (), frame.rows, frame.source, skip=False)

    tilts = np.radians(values["inclination"] if "dip" not in values else 90 - abs(values["dip"]))
    bearings = np.radians(values["azimuth"])
    tangents = np.column_stack(
        [np.sin(tilts) * np.sin(bearings), np.sin(tilts) * np.cos(bearings), np.cos(tilts)]
    )
    wrong = (tilts < 0) | (tilts > np.radians(150)) | (values["depth"] < 0)
    if wrong.any():
        raise InputError(f"{frame.source}, row {frame.rows[wrong][0]}: no well takes this course")
    column = chooser.find("name")
    keys = np.array(
        [""] * len(tilts) if column is None else [*map(well_key, chooser.cells(column))]
    )
    courses = {
        key: _course(values["depth"], tangents, np.flatnonzero(keys == key), frame)
        for key in np.unique(keys).tolist()
    }
    details = {quantity: ", ".join(u.name for u in found) for quantity, (_, found) in read.items()}
    return courses, [*chooser.sheet.notes, *chooser.body.notes, frame.describe(details)]


def _course(lengths: FloatArray, tangents: FloatArray, rows: IntArray, frame: Frame) -> Course:
    rows = rows[np.argsort(lengths[rows], kind="stable")]
    turns = _angles(tangents[rows[:-1]], tangents[rows[1:]])
    wrong = (turns > np.radians(170)) | ((np.diff(lengths[rows]) == 0) & (turns > 1e-9))
    if wrong.any():
        raise InputError(
            f"{frame.source}, row {frame.rows[rows[1:]][wrong][0]}: the well turns back, or has "
            "two directions at one depth; does the table mix several wells?"
        )
    if lengths[rows[0]] > 0:  # it starts upright
        return Course(np.append(0.0, lengths[rows]), np.vstack([(0, 0, 1), tangents[rows]]))
    return Course(lengths[rows], tangents[rows])


def deviations(
    courses: dict[str, Course], names: list[str], lengths: FloatArray, source: str
) -> tuple[FloatArray, list[str]]:
    """Return each reading's offset east, north and down from its well's head, and notes."""
    keys = np.array([well_key(name) for name in names])
    if "" in courses and len(courses) == 1:
        if len(set(keys)) > 1:
            raise InputError(f"tables.survey: names no well, and {source} has several")
        courses = {keys[0]: courses[""]}
    offsets = np.column_stack([np.zeros((len(lengths), 2)), lengths])
    for key in courses.keys() & set(keys):
        offsets[keys == key] = courses[key].offsets(lengths[keys == key])
    upright = sorted({name for name, key in zip(names, keys, strict=True) if key not in courses})
    notes = []
    if upright:
        listed = ", ".join(name or "(no name)" for name in upright[:8]) + ", ..." * (
            len(upright) > 8
        )
        notes.append(f"{source}: taken as vertical, as tables.survey does not list them: {listed}")
    return offsets, notes


def referred(
    depths: FloatArray, levels: np.ndarray, references: dict[str, FloatArray]
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Return vertical depths as depths below the ground, or else as elevations; NaN in the other.

    The third array lists those below a rig of unknown height, which count from the ground.
    """
    blank = np.full(len(depths), np.nan)
    kb, height, ground = (references.get(name, blank) for name in REFERENCES)
    # The model's ground differs from the true one, so a depth below it serves best.
    height = np.where(np.isnan(height), kb - ground, height)
    from_rig = levels == "kb"
    by_elevation = (levels == "sea") | (from_rig & np.isnan(height) & ~np.isnan(kb))
    elevations = np.where(by_elevation, np.where(from_rig, kb, 0.0) - depths, np.nan)
    below = np.where(by_elevation, np.nan, depths - from_rig * np.nan_to_num(height))
    return below, elevations, np.flatnonzero(from_rig & ~by_elevation & np.isnan(height))
