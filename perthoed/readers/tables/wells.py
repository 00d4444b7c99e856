"""From depths as wells record them, below the rig or the sea and along the hole, to places."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.readers import headers
from perthoed.readers.files import locate
from perthoed.readers.tables.choice import Chooser
from perthoed.readers.tables.detection import read_sheet
from perthoed.readers.tables.frame import Frame
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import COURSES
from perthoed.readers.tables.values import complete_rows, in_standard_units

# The columns that tie a depth below the kelly bushing to the ground or to sea level.
REFERENCES = ("kb", "kb_height", "ground", "floor")
LEVEL_NAMES = {"ground": "the ground", "kb": "the kelly bushing", "sea": "sea level"}
# In metres: the highest rig on land, and how far past its survey a well goes without a warning.
HIGHEST_RIG = 40.0
LONGEST_UNSURVEYED = 100.0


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
    # The study's heading for depths may be this table's, or the vertical one of the readings.
    depth = options.columns.get("depth")
    is_vertical = depth and headers.assume("depth", depth.heading).along_hole is False
    columns = {
        key: each for key, each in options.columns.items() if key != "depth" or not is_vertical
    }
    options = replace(options, sheet=None, columns=columns)
    chooser = Chooser(read_sheet(path, options, COURSES), options, COURSES)
    indices = {quantity: chooser.require(quantity) for quantity in chooser.pair}
    along = [
        index
        for index, heading in chooser.recognised.items()
        if heading.along_hole and heading.quantity == "depth"
    ]
    is_clear = len(along) == 1 and not chooser.is_named("depth")
    indices["depth"] = along[0] if is_clear else chooser.require("depth")
    frame = Frame(chooser, path, {key: (at, chooser.recognised[at]) for key, at in indices.items()})
    if frame.chosen["depth"][1].along_hole is False:
        raise InputError(f"{chooser.place}: a survey needs the measured depth, along the hole")
    read = {quantity: in_standard_units(frame, quantity) for quantity in indices}
    values = {quantity: column for quantity, (column, _) in read.items()}
    tilts = np.radians(values["inclination"] if "dip" not in values else 90 - abs(values["dip"]))
    values["azimuth"][tilts == 0] = 0.0  # an upright hole has none
    complete_rows(values, (), frame.rows, frame.source, skip=None)
    if "dip" in values and values["dip"][0] == 0:
        raise InputError(
            f"{frame.source}, row {frame.rows[0]}: a dip of 0 is horizontal; if the angles count "
            "from the vertical, call the column inclination"
        )
    bearings = np.radians(values["azimuth"])
    tangents = np.column_stack(
        [np.sin(tilts) * np.sin(bearings), np.sin(tilts) * np.cos(bearings), np.cos(tilts)]
    )
    wrong = (tilts < 0) | (tilts > np.radians(150)) | (values["depth"] < 0)
    if wrong.any():
        raise InputError(f"{frame.source}, row {frame.rows[wrong][0]}: no well takes this course")
    keys = np.array([*map(well_key, _names(chooser))])
    courses = {
        key: _course(values["depth"], tangents, np.flatnonzero(keys == key), frame)
        for key in np.unique(keys).tolist()
    }
    details = {quantity: ", ".join(u.name for u in found) for quantity, (_, found) in read.items()}
    notes = [*chooser.sheet.notes, *chooser.body.notes, *_about_north(chooser, indices["azimuth"])]
    return courses, [*notes, frame.describe(details)]


def _names(chooser: Chooser) -> list[str]:
    """Return each station's well. An empty cell, as merged ones leave, is the well above it."""
    column = chooser.find("name")
    if column is None:
        titled = re.search(r"(?im)^\W*well(?: ?name)?\s*[:=](.*)", "\n".join(chooser.body.remarks))
        return [titled[1].strip(" ,;\t") if titled else ""] * len(chooser.body.rows)
    names = [""]
    for cell in chooser.cells(column):
        names.append(str(cell) or names[-1])
    return names[1:]


def _about_north(chooser: Chooser, azimuths: int) -> list[str]:
    source = chooser.sheet.source
    text = " ".join([chooser.title(azimuths), *chooser.body.remarks]).lower()
    if re.search(r"\bgrid\b", text):
        return []
    if re.search(r"\btrue north|\(true\)", text):
        return [f"{source}: true north was taken as the map's north"]
    if "magnetic north" in text:
        raise InputError(f"{source}: counts from magnetic north; give azimuths from the map's")
    return []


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
    if len(courses) == 1 and ("" in courses or not any(keys)):
        if len(set(keys)) > 1:
            raise InputError(f"tables.survey: names no well, and {source} has several")
        courses = {keys[0]: next(iter(courses.values()))}
    offsets = np.column_stack([np.zeros((len(lengths), 2)), lengths])
    notes = []
    for key in sorted(courses.keys() & set(keys)):
        members = np.flatnonzero(keys == key)
        offsets[members] = courses[key].offsets(lengths[members])
        beyond = lengths[members].max() - courses[key].lengths[-1]
        if beyond > LONGEST_UNSURVEYED:
            notes.append(
                f"Warning: {source}: the well {names[members[0]]!r} is taken to go on straight for "
                f"{beyond:.0f} m past the end of its survey"
            )
    upright = sorted({name for name, key in zip(names, keys, strict=True) if key not in courses})
    if upright:
        listed = ", ".join(name or "(no name)" for name in upright[:8]) + ", ..." * (
            len(upright) > 8
        )
        notes.append(f"{source}: taken as vertical, as tables.survey does not list them: {listed}")
    return offsets, notes


def checked_rigs(
    columns: dict[str, FloatArray], rows: IntArray, source: str
) -> dict[str, FloatArray]:
    """Refuse a rig that cannot stand on its ground. A kb of 0 under the ground is a missing one."""
    if "floor" in columns:  # it lies within a metre of the kelly bushing
        kb = columns.get("kb", columns["floor"])
        columns = columns | {"kb": np.where(np.isnan(kb), columns["floor"], kb)}
    if "kb" not in columns or "ground" not in columns:
        return columns
    ground = columns["ground"]
    kb = np.where((columns["kb"] == 0) & (ground > 0), np.nan, columns["kb"])
    # Offshore, the ground is the sea's floor. Either figure may be rounded to a metre.
    wrong = (kb < ground - 1) | ((kb > ground + HIGHEST_RIG) & (ground > 0))
    if wrong.any():
        raise InputError(
            f"{source}, row {rows[wrong][0]}: the kelly bushing, at {kb[wrong][0]:g} m, does not "
            f"fit the ground, at {ground[wrong][0]:g} m; if it is a height above the ground, call "
            'the column "KB height"'
        )
    return columns | {"kb": kb}


def referred(
    depths: FloatArray, levels: np.ndarray, references: dict[str, FloatArray]
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Return vertical depths as depths below the ground, or else as elevations; NaN in the other.

    The third array lists those below a rig of unknown height, which count from the ground.
    """
    blank = np.full(len(depths), np.nan)
    kb, height, ground = (references.get(name, blank) for name in ("kb", "kb_height", "ground"))
    # The model's ground differs from the true one, so a depth below it serves best.
    height = np.where(np.isnan(height), kb - ground, height)
    from_rig = levels == "kb"
    by_elevation = (levels == "sea") | (from_rig & np.isnan(height) & ~np.isnan(kb))
    elevations = np.where(by_elevation, np.where(from_rig, kb, 0.0) - depths, np.nan)
    below = np.where(by_elevation, np.nan, depths - from_rig * np.nan_to_num(height))
    return below, elevations, np.flatnonzero(from_rig & ~by_elevation & np.isnan(height))
